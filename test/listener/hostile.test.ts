import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import tls from 'node:tls';
import { route } from 'drover';
import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { serverTls } from '../support/certificates.js';
import { cancel, frame, GREETING, getRoot } from '../support/frames.js';
import { describeTransports } from '../support/transports.js';

const HTTP1 = Buffer.from(
  'POST / HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\n\r\n' +
    'GET / HTTP/1.1\r\nHost: a\r\n\r\n' +
    'GET / HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n',
);
const HTTP2 = Buffer.concat([
  GREETING,
  frame('SETTINGS', 1, 0),
  getRoot(1),
  getRoot(3),
  cancel(1),
  getRoot(5),
]);

const WAIT = 300;
const limits = {
  timeouts: {
    handshake: 5000,
    headers: WAIT,
    body: WAIT,
    send: WAIT,
    keepAlive: WAIT,
    linger: WAIT,
  },
  http2: { prefaceTimeout: WAIT, settingsTimeout: WAIT, idleTimeout: WAIT },
};

const openSockets = () =>
  process.getActiveResourcesInfo().filter((name) => name === 'TCPSocketWrap').length;

// A conversation that is cut short, damaged or replaced by noise, and how its client then behaves.
const attempt = fc.record({
  length: fc.nat(300),
  damage: fc.array(fc.tuple(fc.nat(200), fc.nat(255)), { maxLength: 2 }),
  noise: fc.oneof(fc.constant([]), fc.uint8Array({ maxLength: 200 })),
  pause: fc.nat(20),
  ending: fc.constantFrom('resetAndDestroy', 'destroy', 'end', 'stall'),
});

describeTransports('broken clients', ({ serve, secure, isHttp2 }) => {
  it('leave no socket, handler or error behind', async () => {
    const counts = { started: 0, ended: 0 };
    const handler = {
      async init(req) {
        counts.started += 1;
        await req.readBody();
        req.reply(200, {}, Buffer.alloc(100_000));
      },
      terminate() {
        counts.ended += 1;
      },
    };
    const { port, request, errors } = await serve({ routes: [route('_', handler)], ...limits });
    await vi.waitFor(() => expect(openSockets()).toBe(0));
    const stalled = [];

    async function run({ length, damage, noise, pause, ending }) {
      const bytes = Buffer.from(isHttp2 ? HTTP2 : HTTP1);
      for (const [at, byte] of damage) bytes[at] = byte;
      // Unreferenced, so that only the server's sockets are counted.
      const raw = connect({ port, host: '127.0.0.1', allowHalfOpen: true }).on('error', () => {});
      const ALPNProtocols = [isHttp2 ? 'h2' : 'http/1.1'];
      const options = { socket: raw, ca: serverTls.cert, servername: 'localhost', ALPNProtocols };
      const socket = secure ? tls.connect(options).on('error', () => {}) : raw;
      await once(socket, secure ? 'secureConnect' : 'connect');
      raw.unref();
      socket.write(Buffer.concat([bytes.subarray(0, length), Buffer.from(noise)]));
      await sleep(pause);
      stalled.push(socket);
      if (ending !== 'stall') (ending === 'end' ? socket : raw)[ending]();
    }
    await Promise.all(fc.sample(attempt, { seed: 7, numRuns: 150 }).map(run));

    await vi.waitFor(() => expect(openSockets()).toBe(0), { timeout: 10_000 });
    for (const socket of stalled) socket.destroy();
    await vi.waitFor(() => expect(counts.ended).toBe(counts.started));
    expect(counts.started).toBeGreaterThan(20);
    expect(errors()).toEqual([]);
    expect((await request('/')).status).toBe(200);
  });
});
