import { setTimeout as sleep } from 'node:timers/promises';
import { constants, deflateRawSync } from 'node:zlib';
import { stop, websocket } from 'drover';
import { expect, it, onTestFinished, vi } from 'vitest';
import { PerMessageDeflate } from 'ws';
import { gate } from '../../support/gate.js';
import { describeTransports, serve } from '../../support/transports.js';
import { handshake, openWebSocket } from '../../support/websocket.js';
import { observe, poll } from '../loop/observe.js';

const KIB = 1024;
const piece = Buffer.alloc(64 * KIB);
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
    await sleep(350);
    server.inboxes[0].send('resume');
    expect(await client.received(4)).toEqual(['pause', 'resume', 'a', 'b']);
  });

  it('stops reading a flood while handle is slow, and loses none of it', async () => {
    const { opened, open } = gate();
    let handled = 0;
    const server = await start({ handle: () => opened.then(() => handled++) });
    const { ws } = await openWebSocket(server);
    let written = 0;
    const sendNext = () => written < 512 && ws.send(piece, () => sendNext(written++));
    sendNext();
    await sleep(300);
    expect(written).toBeLessThan(400);
    open();
    await poll(() => handled).toBe(512);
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
    while (server.endings.length === 0) await sleep(0, provoke(server, duplex));
    const error = { code: 'DROVER_SLOW_CLIENT' };
    expect(await server.ended()).toMatchObject({ type: 'error', error });
  });

  it('closes with 1008 when the inbox overflows', async () => {
    const server = await start({ inbox: { maxMessages: 2 }, info: () => sleep(1) });
    const client = await openWebSocket(server);
    for (const message of 'abcd') server.inboxes[0].send(message);
    expect((await client.closed).code).toBe(1008);
    const error = { code: 'DROVER_INBOX_FULL' };
    expect(await server.ended()).toMatchObject({ type: 'error', error });
  });

  it.each([false, true])('sends past the buffer by drain, compress %s', async (compress) => {
    async function open(socket) {
      for (let count = 0; count < 200; count++) {
        socket.send(piece);
        await socket.drain();
      }
      return stop;
    }
    const server = await start({ compress, maxSendBuffer: 128 * KIB, open });
    const client = await openWebSocket(server, '/', { compress });
    client.ws.pause();
    await sleep(50);
    client.ws.resume();
    expect((await client.closed).code).toBe(1000);
    expect(client.messages).toHaveLength(200);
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
  await sleep(200);
  expect(inflations).toHaveBeenCalledTimes(2);
  open();
  await poll(() => handled).toBe(20);
});
