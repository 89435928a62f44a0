import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { handler, router, timeout, withLimits } from 'drover';
import { expect, it } from 'vitest';
import { readReply } from '../../support/clients.js';
import { gate } from '../../support/gate.js';
import { stalledAt } from '../../support/stall.js';
import { whenSteady } from '../../support/steady.js';
import { describeTransports, serve } from '../../support/transports.js';
import { poll, textSoFar } from '../loop/observe.js';
import { proxyTo, rawUpstream, upstream } from './support.js';

const MIB = 1024 * 1024;
const EVENTS = { 'content-type': 'text/event-stream' };
const codes = (server) => server.errors().map(({ code }) => code);

/** Writes as fast as the stream takes it, up to 256 MiB, and returns a function that counts the MiB. */
function flood(stream) {
  let written = 0;
  const piece = Buffer.alloc(MIB);
  const write = () => written++ < 256 && stream.write(piece);
  stream.on('drain', write);
  write();
  return () => written;
}

describeTransports('what a proxy replies', ({ serve }) => {
  it('is the status, the headers and the body as encoded, on one connection', async () => {
    const body = gzipSync('moo '.repeat(1000));
    const headers = { 'content-encoding': 'gzip', 'set-cookie': ['a=1', 'b=2'], etag: '"7"' };
    const { url, sockets } = await upstream((request, response) => {
      const hop = { connection: 'x-hop', 'x-hop': '1', 'content-length': body.length };
      response.writeHead(Number(request.url.slice(1)), { ...headers, ...hop }).end(body);
    });
    const { request } = await proxyTo(serve, url, {}, { compress: true });
    const reply = await request('/404', { headers: { 'accept-encoding': 'br, gzip' } });
    expect(reply).toMatchObject({ status: 404, headers, body });
    expect(reply.headers['x-hop']).toBeUndefined();

    const head = await request('/200', { method: 'HEAD' });
    expect(head.headers['content-length']).toBe(String(body.length));
    for (const status of [204, 304, 201]) {
      expect((await request(`/${status}`, { body: 'a' })).status).toBe(status);
    }
    expect(sockets).toHaveLength(1);
  });

  it('streams both ways at once, with hints and trailers', async () => {
    const { url, sockets } = await upstream((request, response) => {
      response.writeEarlyHints({ link: '</a.css>; rel=preload' });
      response.writeHead(200, { trailer: 'x-sum' }).flushHeaders();
      request.on('end', () => response.addTrailers({ 'x-sum': '2' })).pipe(response);
    });
    const server = await proxyTo(serve, url);
    const exchange = server.start('/', { method: 'POST' });
    exchange.request.flushHeaders?.();
    const { stream, trailers } = await exchange.response;
    const received = textSoFar(stream);
    exchange.request.write('one');
    await poll(received).toBe('one');
    exchange.request.end('two');
    await once(stream, 'end');
    expect([received(), trailers()]).toEqual(['onetwo', { 'x-sum': '2' }]);
    expect(exchange.informed).toMatchObject([{ status: 103 }]);

    const large = Buffer.alloc(3 * MIB, 'moo');
    expect((await server.request('/', { body: large })).body.equals(large)).toBe(true);
    expect(sockets).toHaveLength(1);
  });

  it('takes a reply no faster than the client does, and drops it when the client leaves', async () => {
    let written = () => 0;
    const { url, sockets } = await upstream((_, response) => {
      written = flood(response);
    });
    const server = await proxyTo(serve, url);
    const { leave } = await server.open('/');
    expect(await stalledAt(() => written())).toBeLessThan(64);
    leave();
    await poll(() => sockets[0].destroyed).toBe(true);
    expect(server.errors()).toEqual([]);
  });

  it('takes a body no faster than the upstream does', async () => {
    const server = await proxyTo(serve, (await upstream(() => {})).url);
    expect(await stalledAt(flood(server.start('/', { method: 'POST' }).request))).toBeLessThan(64);
  });

  it.each(['GET', 'POST'])('cancels a %s whose client leaves before the reply', async (method) => {
    const arrived = gate();
    const { url, sockets } = await upstream(arrived.open);
    const server = await proxyTo(serve, url);
    const { request, leave } = server.start('/', { method, hasBody: method === 'POST' });
    if (method === 'GET') request.end();
    else request.write('half');
    const seen = await arrived.opened;
    leave();
    await poll(() => sockets[0].destroyed).toBe(true);
    expect([seen.complete, sockets.length, server.errors()]).toEqual([method === 'GET', 1, []]);
  });

  it('answers an expectation, and refuses a body over the limit', async () => {
    const { url, sockets } = await upstream();
    const middlewares = [withLimits({ maxBodySize: 10 }), router, handler];
    const server = await proxyTo(serve, url, {}, { middlewares });
    expect((await server.request('/', { body: 'x'.repeat(11) })).status).toBe(413);
    expect(sockets.filter(({ bytesRead }) => bytesRead > 0)).toEqual([]);
    expect((await server.request('/', { body: ['x'.repeat(10), 'x'] })).status).toBe(413);

    const headers = { expect: '100-continue', 'content-length': 3 };
    const { request, response } = server.start('/', { method: 'POST', headers });
    await once(request, 'continue');
    request.end('abc');
    const seen = (await readReply(await response)).json();
    expect([seen.body, seen.headers.expect]).toEqual(['abc', undefined]);
  });

  it('is an early refusal, while the client is still sending', async () => {
    const { url, sockets } = await upstream((_, response) => response.writeHead(401).end('No'));
    const server = await proxyTo(serve, url);
    const { request, response } = server.start('/', { method: 'POST' });
    request.write('half');
    expect(await readReply(await response)).toMatchObject({ status: 401, text: 'No' });
    await poll(() => sockets[0].destroyed).toBe(true);
  });

  it('is cut if the upstream breaks off', async () => {
    const { url, sockets } = await upstream((_, response) => response.write('half'));
    const server = await proxyTo(serve, url);
    const reply = await server.open('/');
    sockets[0].destroy();
    await expect(readReply(reply)).rejects.toThrow();
    expect(codes(server)).toEqual(['DROVER_BAD_GATEWAY']);
  });

  it('keeps a quiet event stream open, and ends it when the listener stops', async () => {
    const opened = gate();
    const { url, sockets } = await upstream((_, response) => {
      response.writeHead(200, EVENTS).flushHeaders();
      opened.open(response);
    });
    const server = await proxyTo(serve, url, { timeout: 400 });
    const { stream } = await server.open('/');
    const received = textSoFar(stream);
    await sleep(500);
    (await opened.opened).write('data: a\n\n');
    await poll(received).toBe('data: a\n\n');
    await Promise.all([once(stream, 'end'), server.listener.stop({ timeout: 600_000 })]);
    await poll(() => sockets[0].destroyed).toBe(true);
    expect(server.errors()).toEqual([]);
  });
});

it('is a 502 that names no address if nothing listens', async () => {
  const { url, server: dead } = await upstream();
  const server = await proxyTo(serve, url);
  dead.close();
  for (const body of [undefined, 'a']) {
    const { text } = await server.request('/', { body });
    expect(text).toBe('{"type":"about:blank","title":"Bad Gateway","status":502}');
  }
  expect(server.errors()[0].cause.code).toBe('ECONNREFUSED');
});

it.each([
  ['nothing', ''],
  ['something other than HTTP', 'SSH-2.0\r\n'],
  ['an impossible status', 'HTTP/1.1 700 Odd\r\ncontent-length: 0\r\n\r\n'],
  ['two lengths', 'HTTP/1.1 200 OK\r\ncontent-length: 1\r\ntransfer-encoding: chunked\r\n\r\n'],
  ['a transfer coding', 'HTTP/1.1 200 OK\r\ntransfer-encoding: gzip, chunked\r\n\r\n0\r\n\r\n'],
  ['a 101', 'HTTP/1.1 101 OK\r\nconnection: upgrade\r\nupgrade: websocket\r\n\r\n'],
  ['a bare 101', 'HTTP/1.1 101 OK\r\n\r\n'],
  ['an endless head', `HTTP/1.1 200 OK\r\na: ${'b'.repeat(70_000)}\r\n\r\n`],
])('is a 502 if the upstream sends %s', async (_, bytes) => {
  const server = await proxyTo(serve, (await rawUpstream((socket) => socket.end(bytes))).url);
  expect([(await server.request('/')).status, codes(server)]).toEqual([
    502,
    ['DROVER_BAD_GATEWAY'],
  ]);
});

it.each([undefined, 'a', Buffer.alloc(32 * MIB)])(
  'is a 504 if the upstream is slow: %#',
  async (body) => {
    const server = await proxyTo(serve, (await upstream(() => {})).url, { timeout: 50 });
    expect((await server.open('/', { body })).status).toBe(504);
    expect(codes(server)).toEqual(['DROVER_GATEWAY_TIMEOUT']);
  },
);

it("does not count a slow client's time against the upstream", async () => {
  async function* slowly() {
    yield 'a';
    await sleep(700);
    yield 'b';
  }
  const { request } = await proxyTo(serve, (await upstream()).url, { timeout: 500 });
  expect((await request('/', { body: slowly() })).json().body).toBe('ab');
});

it.each([
  ['content-length: 9\r\n\r\nhalf', { timeout: 300 }],
  ['transfer-encoding: chunked\r\n\r\n4\r\nhalf\r\n', { idleTimeout: 50 }],
  ['connection: close\r\n\r\nhalf', { idleTimeout: 50 }],
])('is cut if the upstream stalls after %j', async (rest, options) => {
  const { url } = await rawUpstream((socket) => socket.write(`HTTP/1.1 200 OK\r\n${rest}`));
  const server = await proxyTo(serve, url, options);
  await expect(server.request('/')).rejects.toThrow();
  expect(codes(server)).toEqual(['DROVER_GATEWAY_TIMEOUT']);
});

it('cancels the request when a timeout middleware expires', async () => {
  const { url, sockets } = await upstream(() => {});
  const server = await proxyTo(serve, url, {}, { middlewares: [timeout(100), router, handler] });
  expect((await server.request('/')).status).toBe(503);
  await poll(() => sockets[0].destroyed).toBe(true);
  expect(codes(server)).toEqual(['DROVER_HANDLER_TIMEOUT']);
});

it.each([
  ['GET', 200],
  ['POST', 502],
])('on a kept connection that turns out closed, a %s gets %i', async (method, status) => {
  const used = new Set();
  const { url } = await rawUpstream((socket) => {
    if (used.has(socket)) socket.destroy();
    else socket.write('HTTP/1.1 200 OK\r\ncontent-length: 0\r\n\r\n');
    used.add(socket);
  });
  const { request } = await proxyTo(serve, url);
  await request('/');
  expect((await request('/', { method })).status).toBe(status);
});

it('does not take what an idle connection was sent for the next reply', async () => {
  const reply = (text) => `HTTP/1.1 200 OK\r\ncontent-length: 5\r\n\r\n${text}`;
  const { url, sockets } = await rawUpstream((socket) => socket.write(reply('asked')));
  const { request } = await proxyTo(serve, url);
  await request('/');
  sockets[0].write(reply('stray'));
  await whenSteady(() => sockets[0].bytesWritten);
  expect([(await request('/')).text, sockets.length]).toEqual(['asked', 2]);
});

it('opens a new connection for a POST once the upstream has closed the kept one', async () => {
  const { url, sockets } = await upstream();
  const { request } = await proxyTo(serve, url);
  await request('/');
  await once(sockets[0].end(), 'close');
  expect((await request('/', { body: 'a' })).json().body).toBe('a');
});

it('sends a request that kills its connection at most twice, however many are kept', async () => {
  const waiting = [];
  let fatal = 0;
  const { url } = await upstream((request, response) => {
    if (request.url === '/fatal') return ++fatal && request.socket.destroy();
    if (waiting.push(response) === 5) for (const each of waiting) each.end();
  });
  const { request } = await proxyTo(serve, url);
  await Promise.all(Array.from({ length: 5 }, () => request('/')));
  expect([(await request('/fatal')).status, fatal]).toEqual([502, 2]);
});

it.each([
  ['', 'UPSTREAM/a?b', 'PROXY/a?b'],
  ['', '/a', '/a'],
  ['', 'UPSTREAM0/a', 'UPSTREAM0/a'],
  ['/base', 'UPSTREAM/base/a', 'PROXY/a'],
  ['/base', '/base//other.test', 'PROXY//other.test'],
  ['/base', '/basement', '/basement'],
  ['/base', 'https://other.test/base/a', 'https://other.test/base/a'],
])('below "%s", gives the location %s as %s', async (base, sent, expected) => {
  const fill = (text) => text.replace('UPSTREAM', url).replace('PROXY', server.url);
  const { url } = await upstream((_, response) =>
    response.writeHead(302, { location: fill(sent) }).end(),
  );
  const server = await proxyTo(serve, url + base);
  expect((await server.request('/')).headers.location).toBe(fill(expected));
});
