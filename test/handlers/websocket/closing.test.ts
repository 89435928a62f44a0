import { setTimeout as sleep } from 'node:timers/promises';
import { route, stop, websocket } from 'drover';
import { expect, it, vi } from 'vitest';
import { gate } from '../../support/gate.js';
import { describeTransports } from '../../support/transports.js';
import { handshake, openWebSocket } from '../../support/websocket.js';
import { observe, poll } from '../loop/observe.js';

const boom = new Error('boom');

describeTransports('closing a WebSocket', ({ serve }) => {
  const start = (options = {}) => observe(serve, websocket, options);

  it.each([
    ['closed', (client) => client.leave()],
    ['remote', (client) => client.ws.close()],
  ])('aborts req.signal, which frees a waiting callback (%s)', async (type, leave) => {
    const reasons = [];
    const handler = websocket({
      open: ({ req }) => sleep(60_000, undefined, { signal: req.signal }),
      terminate: (reason) => reasons.push(reason.type),
    });
    const server = await serve([route('/', handler)]);
    leave(await openWebSocket(server));
    await expect.poll(() => reasons, { timeout: 3000 }).toEqual([type]);
    expect(server.errors()).toEqual([]);
  });

  it('cuts a client that ends its half and reads no more', async () => {
    const [terminate, onComplete] = [vi.fn(), vi.fn()];
    const handler = websocket({
      open: (socket) => socket.send(Buffer.alloc(30_000_000)),
      terminate,
    });
    const routes = [route('/', handler)];
    const { duplex } = await handshake(
      await serve({ routes, onComplete, timeouts: { send: 200 } }),
    );
    duplex.pause().end();
    await expect.poll(() => onComplete, { timeout: 3000 }).toHaveBeenCalledOnce();
    await expect.poll(() => terminate).toHaveBeenCalledOnce();
  });

  it.each([
    ['stop', () => stop, { code: 1000, reason: '' }],
    ['an async stop', async () => stop, { code: 1000, reason: '' }],
    ['close', (socket) => socket.close(4001, 'adiós'), { code: 4001, reason: 'adiós' }],
  ])('by %s follows what was sent, and ends the handling', async (_, end, closed) => {
    const handled = [];
    const server = await start({
      init: () => 'state',
      handle({ data }, socket) {
        handled.push(socket);
        socket.send(data);
        return end(socket);
      },
    });
    const client = await openWebSocket(server);
    client.ws.send('first');
    client.ws.send('second');
    expect(await client.closed).toEqual(closed);
    expect(client.messages).toEqual(['first']);
    expect(await server.ended()).toEqual({ type: 'stop', state: 'state' });
    expect(handled.map((socket) => socket.send('late'))).toEqual([false]);
  });

  it.each([
    [[4000, 'bye'], { code: 4000, reason: 'bye' }],
    [[], { code: 1005, reason: '' }],
  ])('by the client with %o is answered and reported', async (args, closed) => {
    const server = await start({ handle: ({ data }, socket) => socket.send(data) });
    const client = await openWebSocket(server);
    client.ws.send('last words');
    client.ws.close(...args);
    expect(await client.closed).toEqual(closed);
    expect(client.messages).toEqual(['last words']);
    expect(await server.ended()).toMatchObject({ type: 'remote', ...closed });
  });

  it.each([false, true])('handles what came before the close, compress %s', async (compress) => {
    const server = await start({
      compress,
      init: () => [],
      handle: ({ data }, _, seen) => sleep(10).then(() => seen.push(data)),
      terminate: (_reason, _req, seen) => seen.push('terminate'),
    });
    const { ws } = await openWebSocket(server, '/', { compress });
    for (const message of ['a', 'b', 'c']) ws.send(message);
    ws.close(1000);
    const state = ['a', 'b', 'c', 'terminate'];
    expect(await server.ended()).toMatchObject({ type: 'remote', state });
  });

  it('by a dropped connection is reported as closed', async () => {
    const server = await start();
    (await openWebSocket(server)).leave();
    expect((await server.ended()).type).toBe('closed');
    expect(server.errors()).toEqual([]);
  });

  it.each([false, true])('is noticed while paused, compress %s', async (compress) => {
    const server = await start({
      compress,
      idleTimeout: 1000,
      handle: (_, socket) => socket.pause(),
    });
    const client = await openWebSocket(server, '/', { compress });
    for (const message of ['pause', 'held', 'unread']) {
      await new Promise((resolve) => client.ws.send(message, resolve));
      await sleep(10);
    }
    client.leave();
    expect((await server.ended()).type).toBe('closed');
  });

  it.each([
    ['an unknown opcode', 1002, ({ duplex }) => duplex.write(Buffer.of(0x83, 0x80, 0, 0, 0, 0))],
    ['an unmasked frame', 1002, ({ ws }) => ws.send('x', { mask: false })],
    ['bad UTF-8', 1007, ({ ws }) => ws.send(Buffer.of(0xff), { binary: false })],
    ['a large frame', 1009, ({ ws }) => ws.send('x'.repeat(1001), { compress: false })],
    ['a large message once inflated', 1009, ({ ws }) => ws.send('x'.repeat(100_000))],
  ])('for %s gives %i, to that socket only', async (_, code, misbehave) => {
    const handle = ({ data }, socket) => socket.send(data);
    const server = await start({ compress: true, maxFrameSize: 1000, handle });
    const bystander = await openWebSocket(server);
    const client = await openWebSocket(server, '/', { compress: true });
    misbehave(client);
    expect((await client.closed).code).toBe(code);
    expect(await server.ended()).toMatchObject({ type: 'error', error: expect.any(Error) });
    bystander.ws.send('x'.repeat(1000));
    expect(await bystander.received(1)).toEqual(['x'.repeat(1000)]);
    expect(server.errors()).toEqual([]);
  });

  it.each(['open', 'handle', 'info'])('when %s throws gives 1011, and logs it', async (name) => {
    const server = await start({ [name]: () => Promise.reject(boom) });
    const client = await openWebSocket(server);
    client.ws.send('frame');
    server.inboxes[0].send('message');
    expect(await client.closed).toEqual({ code: 1011, reason: 'Internal error' });
    expect(await server.ended()).toMatchObject({ type: 'crash', error: boom });
    expect(server.errors()).toEqual([boom]);
  });

  it('at listener.stop gives 1001, and waits for terminate but not for a mute client', async () => {
    let cleaned = 0;
    const server = await start({ terminate: () => sleep(30).then(() => cleaned++) });
    const client = await openWebSocket(server);
    await handshake(server);
    await server.listener.stop({ timeout: 60_000 });
    expect(cleaned).toBe(2);
    expect(server.endings.map(({ type }) => type)).toEqual(['shutdown', 'shutdown']);
    expect((await client.closed).code).toBe(1001);
  });

  it('does not wait for a running callback, though terminate does', async () => {
    const { opened, open } = gate();
    const server = await start({ open: () => opened });
    const client = await openWebSocket(server);
    server.listener.stop();
    expect((await client.closed).code).toBe(1001);
    expect(server.endings).toEqual([]);
    open();
    expect((await server.ended()).type).toBe('shutdown');
  });

  it('comes after idleTimeout for a client that answers no ping', async () => {
    const server = await start({ idleTimeout: 60 });
    const client = await openWebSocket(server, '/', { autoPong: false });
    expect(await client.closed).toEqual({ code: 1000, reason: 'Idle timeout' });
    expect((await server.ended()).type).toBe('timeout');
  });

  it('does not come for a quiet client that answers, and handle sees no pongs', async () => {
    const frames = [];
    const server = await start({ idleTimeout: 200, handle: (frame) => frames.push(frame) });
    const { ws } = await openWebSocket(server);
    const pings = [];
    ws.on('ping', (data) => pings.push(data));
    await poll(() => pings.length).toBeGreaterThan(3);
    expect([server.endings, frames]).toEqual([[], []]);
  });
});
