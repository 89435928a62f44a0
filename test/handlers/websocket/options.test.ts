import { constants } from 'node:zlib';
import { websocket } from 'drover';
import { expect, it } from 'vitest';
import { describeTransports, serve } from '../../support/transports.js';
import { handshake, openWebSocket } from '../../support/websocket.js';
import { observe, poll } from '../loop/observe.js';

/** Takes a message that is JSON as options, and answers any other with its length. */
function obey({ data }, socket) {
  if (data[0] === '{') socket.setOptions(JSON.parse(data));
  socket.send(String(data.length));
}

/** Returns how many bytes the echo of a message takes on the wire. */
async function bytesOfEcho(client, message) {
  let bytes = 0;
  const count = (chunk) => {
    bytes += chunk.length;
  };
  client.duplex.on('data', count);
  const expected = client.messages.length + 1;
  client.ws.send(message);
  expect((await client.received(expected)).at(-1)).toBe(message);
  client.duplex.off('data', count);
  return bytes;
}

describeTransports('setOptions', ({ serve }) => {
  const start = (options) => observe(serve, websocket, { handle: obey, ...options });

  it.each([false, true])('raises maxFrameSize for one socket, compress %s', async (compress) => {
    const server = await start({ compress, maxFrameSize: 100 });
    const raised = await openWebSocket(server, '/', { compress });
    const other = await openWebSocket(server, '/', { compress });
    raised.ws.send('{"maxFrameSize":5000}');
    await raised.received(1);
    for (const { ws } of [raised, other]) ws.send('x'.repeat(5000));
    expect((await raised.received(2))[1]).toBe('5000');
    expect((await other.closed).code).toBe(1009);
  });

  it.each([false, true])('lowers maxFrameSize, compress %s', async (compress) => {
    const client = await openWebSocket(await start({ compress }), '/', { compress });
    client.ws.send('{"maxFrameSize":100}');
    await client.received(1);
    client.ws.send('x'.repeat(101));
    expect((await client.closed).code).toBe(1009);
  });

  it('shortens idleTimeout', async () => {
    const client = await openWebSocket(await start({}), '/', { autoPong: false });
    client.ws.send('{"idleTimeout":40}');
    expect(await client.closed).toEqual({ code: 1000, reason: 'Idle timeout' });
  });

  it('lengthens idleTimeout for one socket', async () => {
    const open = (socket) => socket.req.qs === 'long' && socket.setOptions({ idleTimeout: 60_000 });
    const server = await start({ idleTimeout: 40, open });
    const patient = await openWebSocket(server, '/?long', { autoPong: false });
    for (let round = 0; round < 2; round++) {
      await (await openWebSocket(server, '/', { autoPong: false })).closed;
    }
    patient.ws.send('abc');
    expect(await patient.received(1)).toEqual(['3']);
  });
});

it('setOptions turns compression off and on', async () => {
  let socket;
  const server = await observe(serve, websocket, {
    compress: true,
    open: (opened) => {
      socket = opened;
    },
    handle: ({ data }) => socket.send(data),
  });
  const client = await openWebSocket(server, '/', { compress: true });
  await poll(() => socket).toBeDefined();
  socket.setOptions({ compress: false });
  expect(await bytesOfEcho(client, 'x'.repeat(5000))).toBeGreaterThan(5000);
  socket.setOptions({ compress: true });
  expect(await bytesOfEcho(client, 'x'.repeat(5000))).toBeLessThan(100);
});

it('setOptions names an option that it cannot take', async () => {
  const server = await observe(serve, websocket, { handle: obey });
  (await openWebSocket(server)).ws.send('{"maxFrameSize":0}');
  expect((await server.ended()).error.message).toMatch(/^setOptions: option "maxFrameSize" must/);
});

it.each([
  [{}, 'client_max_window_bits', ''],
  [{}, 'server_no_context_takeover', '; server_no_context_takeover'],
  [
    { serverNoContextTakeover: false },
    'server_no_context_takeover',
    '; server_no_context_takeover',
  ],
  [{ serverNoContextTakeover: true }, '', '; server_no_context_takeover'],
  [{ clientNoContextTakeover: true }, '', '; client_no_context_takeover'],
  [{ serverMaxWindowBits: 12 }, '', '; server_max_window_bits=12'],
  [{ serverMaxWindowBits: 12 }, 'server_max_window_bits=10', '; server_max_window_bits=10'],
  [{ clientMaxWindowBits: 12 }, 'client_max_window_bits', '; client_max_window_bits=12'],
  [{ clientMaxWindowBits: 12 }, 'client_max_window_bits=10', '; client_max_window_bits=10'],
  [{ clientMaxWindowBits: 12 }, '', ''],
])(
  'compress %j answers the offer "%s" with "%s" (RFC 7692 7.1)',
  async (compress, offer, answer) => {
    const headers = { 'sec-websocket-extensions': `permessage-deflate${offer && `; ${offer}`}` };
    const reply = await handshake(await observe(serve, websocket, { compress }), '/', headers);
    expect(reply.headers['sec-websocket-extensions']).toBe(`permessage-deflate${answer}`);
  },
);

it.each([
  [{}, 200, true],
  [{}, 100, false],
  [{ threshold: 50 }, 100, true],
  [{ threshold: 500 }, 200, false],
  [{ serverNoContextTakeover: true, memLevel: 1, serverMaxWindowBits: 9 }, 200, true],
  [{ level: 0 }, 200, false],
  [{ strategy: constants.Z_RLE }, 200, true],
])('compress %j, for %i characters, shrinks them: %s', async (compress, length, shrinks) => {
  const handle = ({ data }, socket) => socket.send(data);
  const server = await observe(serve, websocket, { compress, handle });
  const client = await openWebSocket(server, '/', { compress: true });
  expect((await bytesOfEcho(client, 'x'.repeat(length))) < length).toBe(shrinks);
});

it('refuses a deflate setting that zlib cannot use, at start-up', () => {
  expect(() => websocket({ compress: { serverMaxWindowBits: 8 } })).toThrow(
    'option "compress.serverMaxWindowBits" must be a whole number from 9 to 15',
  );
});
