import { randomBytes } from 'node:crypto';
import { setImmediate as turn } from 'node:timers/promises';
import { constants, deflateRawSync } from 'node:zlib';
import { stop, websocket } from 'drover';
import { expect, it, onTestFinished, vi } from 'vitest';
import { PerMessageDeflate, WebSocket } from 'ws';
import { gate } from '../../support/gate.js';
import { whenSteady } from '../../support/steady.js';
import { describeTransports, serve } from '../../support/transports.js';
import { handshake, openWebSocket } from '../../support/websocket.js';
import { observe, poll } from '../loop/observe.js';

const KIB = 1024;
const piece = Buffer.alloc(64 * KIB);
/** In pieces: more than the kernel's buffers hold. */
const FLOOD = 768;
const ping = Buffer.concat([Buffer.of(0x89, 0x80 | 125), Buffer.alloc(4 + 125)]);
const pings = Buffer.alloc(ping.length * 1000, ping);

describeTransports('WebSocket flow control', ({ serve }) => {
  const start = (options) => observe(serve, websocket, options);

  it('holds frames from pause to resume, past the idle timeout, while info runs', async () => {
    const server = await start({
      idleTimeout: 200,
      handle({ data }, socket) {
        socket.send(data);
        if (data === 'pause') socket.pause();
      },
      info(message, socket) {
        socket.send(message);
        socket.resume();
      },
    });
    const client = await openWebSocket(server);
    client.duplex.cork();
    for (const message of ['pause', 'a', 'b']) client.ws.send(message);
    client.duplex.uncork();
    await client.received(1);
    // A silent client that came later has timed out, so the paused one would have too.
    await openWebSocket(server, '/', { autoPong: false });
    expect((await server.ended()).type).toBe('timeout');
    server.inboxes[0].send('resume');
    expect(await client.received(4)).toEqual(['pause', 'resume', 'a', 'b']);
  });

  it('stops reading while handle is slow, and loses nothing', async () => {
    const { opened, open } = gate();
    let handled = 0;
    const server = await start({ handle: () => opened.then(() => handled++) });
    const stops = vi.spyOn(WebSocket.prototype, 'pause');
    onTestFinished(() => stops.mockRestore());
    const { ws } = await openWebSocket(server);
    for (let count = 0; count < FLOOD; count++) ws.send(piece);

    // The second frame has to wait, so the server stops reading. The rest stays with the client.
    await poll(() => stops.mock.calls.length).toBe(1);
    const unsent = await whenSteady(() => ws.bufferedAmount);
    expect(unsent).toBeGreaterThan(0);
    open();
    await poll(() => handled).toBe(FLOOD);
    expect(ws.bufferedAmount).toBe(0);
  });

  it('keeps drain waiting until the client reads', async () => {
    let sent = 0;
    let socket;
    async function open(opened) {
      socket = opened;
      for (; sent < FLOOD; sent++) {
        socket.send(piece);
        await socket.drain();
      }
    }
    const client = await openWebSocket(await start({ open, maxSendBuffer: 1e9 }));
    client.ws.pause();
    await poll(() => socket?.bufferedAmount).toBeGreaterThanOrEqual(piece.length);
    expect(await whenSteady(() => sent)).toBeLessThan(FLOOD);
    expect(socket.bufferedAmount).toBeGreaterThanOrEqual(piece.length);
    expect(socket.bufferedAmount).toBeLessThan(3 * piece.length);
    client.ws.resume();
    await client.received(FLOOD);
  });

  it('takes more tiny frames at once than an inbox holds messages', async () => {
    let handled = 0;
    const server = await start({ inbox: { maxMessages: 1 }, handle: async () => handled++ });
    const { duplex } = await handshake(server);
    duplex.write(Buffer.alloc(6 * 30_000, Buffer.of(0x81, 0x80, 0, 0, 0, 0)));
    await poll(() => handled).toBe(30_000);
  });

  it.each([
    ['messages', (server) => server.inboxes[0].send(piece)],
    ['pongs', (_, duplex) => duplex.write(pings)],
  ])('closes a client that reads none of its %s', async (_, provoke) => {
    const info = (message, socket) => socket.send(message);
    const server = await start({ maxSendBuffer: 256 * KIB, info });
    const { duplex } = await handshake(server);
    while (server.endings.length === 0) await turn(provoke(server, duplex));
    const error = { code: 'DROVER_SLOW_CLIENT' };
    expect(await server.ended()).toMatchObject({ type: 'error', error });
  });

  it('closes with 1008 when the inbox overflows', async () => {
    const server = await start({ inbox: { maxMessages: 2 }, info: () => turn() });
    const client = await openWebSocket(server);
    for (const message of 'abcd') server.inboxes[0].send(message);
    expect((await client.closed).code).toBe(1008);
    const error = { code: 'DROVER_INBOX_FULL' };
    expect(await server.ended()).toMatchObject({ type: 'error', error });
  });

  it.each([false, true])('sends past the buffer by drain, compress %s', async (compress) => {
    // Random bytes do not shrink, so they fill the kernel's buffers with compression too.
    const noise = randomBytes(piece.length);
    const paused = gate();
    let sent = 0;
    async function open(socket) {
      await paused.opened;
      for (; sent < 300; sent++) {
        socket.send(noise);
        await socket.drain();
      }
      return stop;
    }
    const server = await start({ compress, maxSendBuffer: 128 * KIB, open });
    const client = await openWebSocket(server, '/', { compress });
    client.ws.pause();
    paused.open();
    expect(await whenSteady(() => sent)).toBeLessThan(300);
    client.ws.resume();
    expect((await client.closed).code).toBe(1000);
    expect(client.messages).toHaveLength(300);
  });

  it('times out a client that sends but leaves drain waiting', async () => {
    async function open(socket) {
      while (socket.send(piece)) await socket.drain();
    }
    const server = await start({ idleTimeout: 100, open });
    const { duplex } = await handshake(server);
    duplex.write(Buffer.of(0x81, 0x80, 0, 0, 0, 0));
    expect((await server.ended()).type).toBe('timeout');
  });
});

it('inflates no further than a slow handle has come', async () => {
  const flushed = deflateRawSync(Buffer.alloc(1024 * KIB), { finishFlush: constants.Z_SYNC_FLUSH });
  const payload = flushed.subarray(0, -4);
  const head = Buffer.of(0xc2, 0x80 | 126, payload.length >> 8, payload.length & 0xff, 0, 0, 0, 0);
  const frame = Buffer.concat([head, payload]);
  const inflations = vi.spyOn(PerMessageDeflate.prototype, 'decompress');
  onTestFinished(() => inflations.mockRestore());

  const { opened, open } = gate();
  let handled = 0;
  const handle = () => opened.then(() => handled++);
  const server = await observe(serve, websocket, { compress: true, handle });
  const offer = { 'sec-websocket-extensions': 'permessage-deflate' };
  (await handshake(server, '/', offer)).duplex.write(Buffer.alloc(frame.length * 20, frame));

  await poll(() => inflations.mock.calls.length).toBeGreaterThan(1);
  expect(await whenSteady(() => inflations.mock.calls.length)).toBe(2);
  open();
  await poll(() => handled).toBe(20);
});

describeTransports('tiny WebSocket messages', ({ serve }) => {
  it.each([false, true])('all arrive if the sender awaits drain, compress %s', async (compress) => {
    async function open(socket) {
      for (let count = 0; count < 5000 && socket.send('a'); count++) await socket.drain();
      return stop;
    }
    const server = await observe(serve, websocket, { compress, maxSendBuffer: 128 * KIB, open });
    const client = await openWebSocket(server, '/', { compress });
    expect([(await client.closed).code, client.messages.length]).toEqual([1000, 5000]);
  });
});
