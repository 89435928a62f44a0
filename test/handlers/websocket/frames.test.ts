import { setTimeout as sleep } from 'node:timers/promises';
import { createTopics, websocket } from 'drover';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Receiver } from 'ws';
import { FrameCache } from '../../../src/handlers/websocket/frames.js';
import { forAll } from '../../support/property.js';
import { describeTransports } from '../../support/transports.js';
import { openWebSocket } from '../../support/websocket.js';
import { observe, poll } from '../loop/observe.js';

const echo = ({ data }, socket) => socket.send(data);
const digest = (data) => (typeof data === 'string' ? data : `bytes ${data.toString('base64')}`);

describeTransports('WebSocket frames', ({ serve }) => {
  const start = (options) => observe(serve, websocket, options);

  it.each([false, true])('echoes every length of text and bytes, compress %s', async (compress) => {
    const client = await openWebSocket(await start({ compress, handle: echo }), '/', { compress });
    const sizes = [0, 1, 125, 126, 65_535, 65_536, 3, 1024 * 1024];
    const sent = [...sizes.flatMap((size) => ['x'.repeat(size), Buffer.alloc(size, 7)]), 'é😀'];
    for (const message of sent) client.ws.send(message);
    expect((await client.received(sent.length)).map(digest)).toEqual(sent.map(digest));
  });

  it('compresses on the wire', async () => {
    const server = await start({ compress: true, handle: echo });
    const client = await openWebSocket(server, '/', { compress: true });
    let bytes = 0;
    client.duplex.on('data', (chunk) => {
      bytes += chunk.length;
    });
    client.ws.send('x'.repeat(100_000));
    await client.received(1);
    expect(bytes).toBeLessThan(1000);
  });

  it('hands over typed frames, joins fragments and answers pings', async () => {
    const frames = [];
    const server = await start({
      open: (socket) => socket.ping('mine'),
      handle: (frame) => frames.push(frame),
    });
    const { ws } = await openWebSocket(server);
    const pongs = [];
    ws.on('pong', (data) => pongs.push(String(data)));
    await poll(() => frames).toHaveLength(1);
    ws.send('frag', { fin: false });
    ws.ping('yours');
    ws.send('ment');
    ws.send(Buffer.of(1));
    await poll(() => frames).toEqual([
      { type: 'pong', data: Buffer.from('mine') },
      { type: 'ping', data: Buffer.from('yours') },
      { type: 'text', data: 'fragment' },
      { type: 'binary', data: Buffer.of(1) },
    ]);
    await poll(() => pongs).toEqual(['yours']);
  });

  it('runs open, messages and frames one at a time, in order of arrival', async () => {
    async function step(name, socket) {
      socket.send(`start ${name}`);
      await sleep(10);
      socket.send(`end ${name}`);
    }
    const server = await start({
      init: (_req, _opts, inbox) => sleep(5, inbox.send('message')),
      open: (socket) => step('open', socket),
      info: step,
      handle: ({ data }, socket) => step(data, socket),
    });
    const client = await openWebSocket(server);
    client.ws.send('one');
    client.ws.send('two');
    const order = ['open', 'message', 'one', 'two'];
    expect(await client.received(8)).toEqual(order.flatMap((at) => [`start ${at}`, `end ${at}`]));
  });

  it('broadcasts to compressed and plain sockets, among messages of their own', async () => {
    const topics = createTopics();
    const server = await start({
      compress: true,
      init: (_req, _opts, inbox) => topics.subscribe('all', inbox),
      info: (message, socket) => socket.send(message),
    });
    const clients = [];
    for (const compress of [false, false, true, false]) {
      clients.push(await openWebSocket(server, '/', { compress }));
    }
    const long = 'long '.repeat(100);
    topics.publish('all', long);
    for (const [index, inbox] of server.inboxes.entries()) inbox.send(`own ${index}`);
    topics.publish('all', 'last');
    for (const [index, client] of clients.entries()) {
      expect(await client.received(3)).toEqual([long, `own ${index}`, 'last']);
    }
  });

  it.each([false, true])('sends bytes as they were at the call, compress %s', async (compress) => {
    function open(socket) {
      const bytes = new Uint8Array(200);
      for (const data of [bytes, bytes, bytes.buffer, new DataView(bytes.buffer, 199)]) {
        bytes.fill(bytes[0] + 1);
        socket.send(data);
      }
    }
    const client = await openWebSocket(await start({ compress, open }), '/', { compress });
    const filled = [1, 2, 3].map((value) => Buffer.alloc(200, value));
    expect(await client.received(4)).toEqual([...filled, Buffer.of(4)]);
  });

  it.each([
    [(socket) => socket.send({ a: 1 }), /JSON.stringify/],
    [(socket) => socket.ping('é'.repeat(63)), /at most 125 bytes/],
    [(socket) => socket.close(1006), /not 1006/],
    [(socket) => socket.close(1000, 'é'.repeat(62)), /at most 123 bytes/],
  ])('names what cannot be sent (%#)', async (open, message) => {
    const server = await start({ open });
    expect((await (await openWebSocket(server)).closed).code).toBe(1011);
    expect((await server.ended()).error.message).toMatch(message);
  });
});

it('frames any run of messages so that ws reads them back', () => {
  const payload = fc.oneof(
    fc.string({ unit: 'binary', size: 'medium' }),
    fc.uint8Array({ size: 'large' }),
  );
  const cache = new FrameCache();
  forAll(
    [fc.array(payload, { minLength: 1 })],
    (payloads) => {
      const read = [];
      const receiver = new Receiver().on('message', (data, isBinary) => {
        read.push(isBinary ? new Uint8Array(data) : data.toString());
      });
      const twice = payloads.flatMap((each) => [each, each]);
      receiver.write(cache.join(twice.map((each) => cache.message(each))));
      expect(read).toEqual(twice);
    },
    100,
  );
});
