import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { handler, reverseProxy, route, router, startClear, toFetch } from 'drover';
import { expect, it, onTestFinished } from 'vitest';
import { serverTls } from '../../support/certificates.js';
import { rawExchange } from '../../support/raw.js';
import { describeTransports, https1, serve } from '../../support/transports.js';
import { proxyTo, upstream } from './support.js';

describeTransports('what a proxy sends on', ({ serve, secure }) => {
  it('has the method, path, query, headers and body as they came', async () => {
    const { url } = await upstream();
    const { request } = await proxyTo(serve, url);
    const body = gzipSync('moo');
    const headers = { 'content-encoding': 'gzip', authorization: 'Bearer a', cookie: 'a=1; b=2' };
    const target = '/a%2Fb/%2B%40;c/?q=%7e+&r=[1]&&';
    expect((await request(target, { method: 'PATCH', body, headers })).json()).toMatchObject({
      method: 'PATCH',
      url: target,
      headers: { ...headers, host: new URL(url).host, 'content-length': String(body.length) },
      body: body.toString('latin1'),
    });
  });

  it.each(['GET', 'DELETE'])(
    'frames the body of a %s, so that it is no request',
    async (method) => {
      const smuggled = 'GET /admin HTTP/1.1\r\nhost: a\r\n\r\n';
      const server = await proxyTo(serve, (await upstream()).url);
      const headers = server.connect ? {} : { 'transfer-encoding': 'chunked' };
      const reply = await server.request('/', { method, body: [smuggled], headers });
      expect(reply.json().body).toBe(smuggled);
    },
  );

  it('has no body, and Latin-1 in a header, as they came', async () => {
    const { request } = await proxyTo(serve, (await upstream()).url, { headers: { a: 'é' } });
    const { headers } = (await request('/', { method: 'POST' })).json();
    expect(headers).toMatchObject({ a: 'é', 'content-length': '0' });
    expect((await request('/', { body: ['a'] })).json().headers.a).toBe('é');
  });

  const claims = {
    host: 'shop.test:81',
    forwarded: 'for=192.0.2.9',
    'x-real-ip': '192.0.2.9',
    'x-forwarded-for': '192.0.2.9, 192.0.2.1',
    'x-forwarded-proto': secure ? 'http' : 'https',
    'x-forwarded-host': 'outer.test:82',
    'x-forwarded-prefix': '/x',
    x_forwarded_for: '192.0.2.9',
  };
  async function forwarded(trustProxy) {
    const { request } = await proxyTo(serve, (await upstream()).url, {}, { trustProxy });
    const { host, connection, ...headers } = (await request('/', { headers: claims })).json()
      .headers;
    return headers;
  }

  it("replaces a stranger's forwarded headers", async () => {
    expect(await forwarded(false)).toEqual({
      'x-forwarded-for': '127.0.0.1',
      'x-forwarded-proto': secure ? 'https' : 'http',
      'x-forwarded-host': 'shop.test:81',
      'x-forwarded-port': '81',
    });
  });

  it('passes on only as much as a trusted proxy vouches for', async () => {
    expect(await forwarded('loopback')).toEqual({
      'x-forwarded-for': '192.0.2.1',
      'x-forwarded-proto': claims['x-forwarded-proto'],
      'x-forwarded-host': 'outer.test:82',
      'x-forwarded-port': '82',
    });
  });
});

it('drops hop-by-hop headers, and lets connection name none of its own (RFC 9110 7.6.1)', async () => {
  const { url } = await upstream();
  const { request } = await proxyTo(serve, url, { headers: { 'x-user': 'ann' } });
  const headers = {
    connection: 'X-Hop, x-user, x-forwarded-for, content-length, host',
    'x-hop': '1',
    'keep-alive': 'timeout=9',
    'proxy-authorization': 'Basic YTpi',
    te: 'trailers',
    upgrade: 'h2c',
  };
  const seen = (await request('/', { method: 'DELETE', body: 'abc', headers })).json();
  expect(Object.keys(seen.headers).sort().join(' ')).toBe(
    'connection content-length host x-forwarded-for x-forwarded-host x-forwarded-port x-forwarded-proto x-user',
  );
  expect([seen.headers.connection, seen.body]).toEqual(['keep-alive', 'abc']);
});

const changes = {
  'X-Key': 7,
  Cookie: undefined,
  accept: null,
  host: 'a.test',
  'content-length': 1,
};

it.each([
  ['an object', changes],
  ['a function', () => changes],
  ['an async function', async (_req, headers) => ({ ...headers, ...changes })],
])('sets and removes headers from %s, but keeps the framing', async (_, headers) => {
  const { request } = await proxyTo(serve, (await upstream()).url, { headers });
  const sent = { cookie: 'a=1', accept: '*/*', 'x-key': 'forged', 'x-kept': '1' };
  const seen = (await request('/', { body: 'abc', headers: sent })).json();
  expect(seen).toMatchObject({
    headers: { 'x-key': '7', host: 'a.test', 'x-kept': '1' },
    body: 'abc',
  });
  expect([seen.headers.cookie, seen.headers.accept]).toEqual([undefined, undefined]);
});

const joined = (req) => req.pathInfo.join('/');

it.each([
  ['', undefined, '/a/../b?c', '/b?c'],
  ['/base/', undefined, '/%2e%2e/%2E%2e/b', '/base/b'],
  ['/base', undefined, '/a..b/..c/...?d=/../', '/base/a..b/..c/...?d=/../'],
  ['/base', joined, '/caf%C3%A9/a%20b%23%0D%0A?c', '/base/caf%C3%A9/a%20b%23%0D%0A?c'],
  ['/base', () => '', '/a?b', '/base?b'],
  ['', () => '', '/a', '/'],
  ['', async () => '/x?y=1', '/a?b', '/x?y=1'],
  ['', () => '/x?', '/a?b', '/x'],
])('below "%s", with the path %s, asks for %s as %s', async (base, path, sent, expected) => {
  const { request } = await proxyTo(serve, (await upstream()).url + base, { path });
  expect((await request(sent)).json().url).toBe(expected);
});

it('sends the path that a middleware has set', async () => {
  const rewrite = (req) => {
    req.path = '/new';
  };
  const middlewares = [rewrite, router, handler];
  const { request } = await proxyTo(serve, (await upstream()).url, {}, { middlewares });
  expect((await request('/old%2B')).json().url).toBe('/new');
});

it.each([
  [undefined, '/..%2Fsecret'],
  [undefined, '/a%2f%2e%2e%2f.%2e'],
  [undefined, '/..\\secret'],
  [undefined, '/..;/secret'],
  [joined, '/..%2Fsecret'],
  [joined, '/%252e%252e/secret'],
  [joined, '/..%3Fa'],
  [joined, '/.%2E%09/secret'],
])("refuses to climb above the target's path: %s, %s", async (path, sent) => {
  const { url, sockets } = await upstream();
  const { request } = await proxyTo(serve, `${url}/public`, { path });
  expect([(await request(sent)).status, sockets]).toEqual([400, []]);
});

it('lets no request choose another server', async () => {
  const [target, other] = [await upstream(), await upstream()];
  const { host } = new URL(other.url);
  const { port } = await proxyTo(serve, target.url, {
    path: (req) => req.header('x-path', req.path),
  });
  for (const [path, header] of [
    [`${other.url}/a`, 'a: b'],
    [`//${host}/a`, 'a: b'],
    ['/', `x-path: ${other.url}/a`],
    ['/', `x-path: @${host}/a`],
  ]) {
    const head = `GET ${path} HTTP/1.1\r\nhost: ${host}\r\n${header}\r\nconnection: close\r\n\r\n`;
    expect(await rawExchange(port, head)).toMatch(/^HTTP\/1.1 200 .*"url":"\//s);
  }
  expect(other.sockets).toEqual([]);
});

it("checks an https upstream's certificate against the target, whatever the host header", async () => {
  const { url } = await https1.serve([route('/', (req) => req.reply(200, {}, req.host))]);
  const headers = { host: 'other.test' };
  const trusting = await proxyTo(serve, url, { headers, tls: { ca: serverTls.cert } });
  expect((await trusting.request('/')).text).toBe('other.test');

  for (const tls of [undefined, { ca: serverTls.cert, servername: 'other.test' }]) {
    expect((await (await proxyTo(serve, url, { tls })).request('/')).status).toBe(502);
  }
});

it('reaches a listener on a Unix socket by its url, and works under toFetch', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'Drover-proxy-'));
  const routes = [route('/base/a', async (req) => req.reply(200, {}, await req.readText()))];
  const listener = await startClear({ path: join(folder, 'http.sock'), routes });
  onTestFinished(() =>
    listener.stop({ timeout: 0 }).then(() => rmSync(folder, { recursive: true })),
  );
  const proxy = toFetch({ routes: [route('/a', reverseProxy(`${listener.url}/base`))] });
  const response = await proxy(new Request('http://app.test/a', { method: 'POST', body: 'moo' }));
  expect(await response.text()).toBe('moo');
});

it.each([
  ['localhost:3000', {}, 'the target must be an http or https URL'],
  [undefined, {}, 'the target must be an http or https URL'],
  ['http://a:b@127.0.0.1', {}, 'must not hold credentials'],
  ['http://127.0.0.1/?a', {}, 'must not have a query'],
  ['http://127.0.0.1', { tls: {} }, 'option "tls" needs an https target'],
  ['https://127.0.0.1', { tls: { key: 'no key' } }, 'option "tls" cannot be used'],
  ['http://127.0.0.1', { headers: { a: 'b\r\nc: d' } }, 'Header "a" must be'],
  ['http://127.0.0.1', { headers: new Headers() }, 'must give a plain object'],
  ['http://127.0.0.1', { timeout: 0 }, 'option "timeout" must be'],
])('refuses the target %s with %j at start-up', (target, options, message) => {
  expect(() => reverseProxy(target, options)).toThrow(message);
});
