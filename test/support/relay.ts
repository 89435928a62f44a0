import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

const REMEMBERED = 65_536;

/**
 * A TCP relay, for one test, to a server that the test started on loopback. It can fail on cue, and
 * holds each answer back for `delay` ms.
 */
export async function startRelay(targetPort, delay = 0) {
  const links = new Set();
  let trap;
  let lookout;
  let answers = '';
  let downUntil = 0;

  function cut(downFor = 0) {
    downUntil = performance.now() + downFor;
    for (const { close } of links) close();
  }

  const server = createServer({ noDelay: true }, (near) => {
    if (performance.now() < downUntil) return near.destroy();
    const far = connect({ port: targetPort, host: '127.0.0.1', noDelay: true });
    const link = {
      silent: false,
      close() {
        links.delete(link);
        near.destroy();
        far.destroy();
      },
    };
    let sprung;
    links.add(link);
    for (const socket of [near, far]) socket.on('error', link.close).on('close', link.close);

    near.on('data', (data) => {
      if (link.silent) return;
      if (lookout?.pattern.test(data.toString('latin1'))) lookout.resolve();
      if (trap?.pattern.test(data.toString('latin1'))) [sprung, trap] = [trap, undefined];
      if (sprung && !sprung.deliver) sprung.spring();
      else far.write(data);
    });
    far.on('data', (data) => {
      answers = (answers + data.toString('latin1')).slice(-REMEMBERED);
      if (sprung) sprung.spring();
      else if (link.silent) return;
      else if (delay > 0) setTimeout(() => near.write(data), delay);
      else near.write(data);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    cut();
  });

  function setTrap(pattern, downFor, deliver) {
    return new Promise((resolve) => {
      trap = { pattern, deliver, spring: () => resolve(cut(downFor)) };
    });
  }

  return {
    port: server.address().port,
    connections: () => links.size,
    /** The end of what the server has sent, on all connections. */
    answers: () => answers,
    /** Breaks every connection, and refuses new ones for `downFor` ms. */
    cut,
    /** Delivers the next request that matches, and cuts in place of its answer. Resolves then. */
    loseAnswer: (pattern, downFor = 0) => setTrap(pattern, downFor, true),
    /** Cuts in place of delivering the next request that matches. Resolves then. */
    loseRequest: (pattern, downFor = 0) => setTrap(pattern, downFor, false),
    /** Resolves when the next request that matches passes through. */
    sees: (pattern) =>
      new Promise((resolve) => {
        lookout = { pattern, resolve };
      }),
    /** The present connections stay open, and carry nothing more. */
    goSilent() {
      for (const link of links) link.silent = true;
    },
  };
}
