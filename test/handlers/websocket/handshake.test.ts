import { once } from 'node:events';
import { group, HttpError, route, switchTo, websocket } from 'drover';
import { describe, expect, it } from 'vitest';
import { WebSocket } from 'ws';
import { gate } from '../../support/gate.js';
import { rawSocket } from '../../support/raw.js';
import { describeTransports, h2c, serve } from '../../support/transports.js';
import { handshake, openWebSocket, startHandshake } from '../../support/websocket.js';
import { observe, poll } from '../loop/observe.js';

describeTransports('a WebSocket handshake', ({ serve, isHttp2 }) => {
  const start = (options = {}, listener = {}) => observe(serve, websocket, options, listener);
  const accepted = isHttp2 ? 200 : 101;
  // A 426 needs an `upgrade` header, which HTTP/2 forbids.
  const refused = isHttp2 ? 400 : 426;

  it('refuses a plain request, without running init', async () => {
    const server = await start();
    const { status, headers } = await server.request('/');
    expect([status, headers.upgrade]).toEqual([refused, isHttp2 ? undefined : 'websocket']);
    expect(server.inboxes).toEqual([]);
  });

  it('gets the plain reply from a plain route', async () => {
    const server = await serve([route('/', (req) => req.reply(418, {}, 'plain'))]);
    expect(await handshake(server)).toMatchObject({ status: 418, text: 'plain' });
  });

  it.each([
    [{ 'sec-websocket-version': '8' }, refused, 'sec-websocket-version'],
    [{ 'sec-websocket-protocol': 'a b' }, 400, 'sec-websocket-protocol'],
    [{ 'sec-websocket-extensions': ';=' }, 400, 'sec-websocket-extensions'],
  ])('refuses %o, and names the header', async (headers, status, name) => {
    const reply = await handshake(await start({ compress: true }), '/', headers);
    expect(reply).toMatchObject({ status, text: expect.stringContaining(name) });
  });

  it('passes through middlewares, and carries what they and init stage', async () => {
    function guard(req) {
      if (req.header('authorization') !== 'Bearer good') throw new HttpError(401);
      req.setRespHeader('x-guard', 'passed');
    }
    const room = websocket({
      init: (req) => req.setRespCookie('seen', '1'),
      open: (socket) => socket.send(socket.req.bindings.room),
    });
    const server = await serve([group('/in', [guard], [route('/:room', room)])]);
    expect((await handshake(server, '/in/hall')).status).toBe(401);

    const headers = { authorization: 'Bearer good' };
    const client = await openWebSocket(server, '/in/hall', { headers });
    expect(client.headers['x-guard']).toBe('passed');
    expect(client.headers['set-cookie'][0]).toMatch(/^seen=1/);
    expect(await client.received(1)).toEqual(['hall']);
  });

  it.each([
    ['replies', (req) => req.reply(409), 409, 'normal'],
    ['switches', () => switchTo((req) => req.reply(410)), 410, 'normal'],
    ['refuses', () => Promise.reject(new HttpError(403)), 403, 'error'],
    ['crashes', () => JSON.parse('{'), 500, 'crash'],
  ])('does not upgrade when init %s', async (_, init, status, type) => {
    const server = await start({ init });
    expect((await handshake(server)).status).toBe(status);
    expect((await server.ended()).type).toBe(type);
    expect(server.errors()).toHaveLength(status === 500 ? 1 : 0);
  });

  it('does not upgrade when a hook changes the reply', async () => {
    const server = await start(
      {},
      { onResponse: (reply) => Object.assign(reply, { status: 429 }) },
    );
    expect((await handshake(server)).status).toBe(429);
    expect((await server.ended()).type).toBe('normal');
  });

  it('terminates without opening when the client leaves during init', async () => {
    const { opened, open } = gate();
    const server = await start({ init: () => opened, open: () => JSON.parse('{') });
    const { leave } = await startHandshake(server);
    const inbox = await server.firstInbox();
    leave();
    await poll(() => inbox.closed).toBe(true);
    open('state');
    expect(await server.ended()).toEqual({ type: 'closed', state: 'state' });
    expect(server.errors()).toEqual([]);
  });

  it('answers 503 when the listener stops during init', async () => {
    const { opened, open } = gate();
    const server = await start({ init: () => opened });
    const reply = handshake(server);
    await server.firstInbox();
    server.listener.stop();
    expect((await reply).status).toBe(503);
    open();
    expect((await server.ended()).type).toBe('shutdown');
  });

  it.each([
    ['v1, v2', 'v2'],
    ['v0, v1', 'v1'],
    ['V1', undefined],
  ])('offered the subprotocols %s, picks %s', async (offer, chosen) => {
    const open = (socket) => socket.send(String(socket.protocol));
    const server = await start({ protocols: ['v2', 'v1'], open });
    const headers = { 'sec-websocket-protocol': offer };
    const client = await openWebSocket(server, '/', { headers });
    expect(client.headers['sec-websocket-protocol']).toBe(chosen);
    expect(await client.received(1)).toEqual([String(chosen)]);
  });

  it('lets init pick the subprotocol', async () => {
    const init = (req) => req.setRespHeader('sec-websocket-protocol', 'b');
    const server = await start({ protocols: ['a'], init });
    const { headers } = await handshake(server, '/', { 'sec-websocket-protocol': 'a, b' });
    expect(headers['sec-websocket-protocol']).toBe('b');
  });

  it.each([
    [false, 'permessage-deflate', undefined],
    [true, 'permessage-deflate; client_max_window_bits', 'permessage-deflate'],
    [true, 'permessage-deflate; odd, permessage-deflate', 'permessage-deflate'],
    [true, 'permessage-deflate; server_max_window_bits=99, x-other', undefined],
  ])('with compress %s, answers %s with %s', async (compress, offer, answer) => {
    const server = await start({ compress });
    const { status, headers } = await handshake(server, '/', { 'sec-websocket-extensions': offer });
    expect([status, headers['sec-websocket-extensions']]).toEqual([accepted, answer]);
  });

  it('lets in its own origin and no other', async () => {
    const server = await start();
    const own = { host: new URL(server.url).host, origin: server.url };
    expect((await handshake(server, '/', own)).status).toBe(accepted);
    expect((await handshake(server, '/', { origin: 'https://other.test' })).status).toBe(403);
    expect(server.inboxes).toHaveLength(1);
  });
});

describe('a WebSocket handshake on HTTP/1.1', () => {
  const echo = [route('/', websocket({ handle: ({ data }, socket) => socket.send(data) }))];

  it("satisfies ws's own client", async () => {
    const client = new WebSocket((await serve(echo)).url);
    await once(client, 'open');
    client.send('hello');
    expect(String((await once(client, 'message'))[0])).toBe('hello');
    client.close();
  });

  it('refuses a malformed key', async () => {
    const reply = await handshake(await serve(echo), '/', { 'sec-websocket-key': 'short' });
    expect(reply.status).toBe(400);
  });

  it("answers RFC 6455's sample key, and keeps a frame sent along with the head", async () => {
    const { socket, received } = await rawSocket((await serve(echo)).port);
    const head = [
      'GET / HTTP/1.1',
      'Host: localhost',
      'Connection: keep-alive, Upgrade',
      'Upgrade: WebSocket',
      'Sec-WebSocket-Version: 13',
      'Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==',
    ];
    socket.write(`${head.join('\r\n')}\r\n\r\n\x81\x82\0\0\0\0hi`, 'latin1');
    await poll(received).toContain('\r\n\r\n\x81\x02hi');
    expect(received()).toContain('s3pPLMBiTxaQ9kYGzzhZRbK+xOo=');
  });
});

it.each([
  [{ onMessage() {} }, /unknown option "onMessage"/],
  [{ protocols: ['a b'] }, /"protocols" must be/],
  [{ origins: ['https://example.com/'] }, /"origins" must be/],
  [{ origins: ['https://*.example.com'] }, /"origins" must be/],
  [{ origins: 'https://example.com' }, /"origins" must be/],
  [{ maxFrameSize: 2 ** 32 }, /"maxFrameSize" must be/],
  [{ idleTimeout: 0 }, /"idleTimeout" must be/],
])('websocket(%o) fails when it is built', (options, message) => {
  expect(() => websocket(options)).toThrow(message);
});

it('compares the :protocol of an HTTP/2 handshake without regard to case', async () => {
  const server = await observe(h2c.serve, websocket, {});
  expect((await handshake(server, '/', { ':protocol': 'WEBSOCKET' })).status).toBe(200);
});
