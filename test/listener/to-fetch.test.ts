import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { gunzipSync, gzipSync } from 'node:zlib';
import { etag, fromFetch, handler, loop, route, router, toFetch, websocket } from 'drover';
import { Hono } from 'hono';
import { expect, it } from 'vitest';
import { gate } from '../support/gate.js';
import { whenSteady } from '../support/steady.js';
import { serve } from '../support/transports.js';

/** Gives `call(path, init)` for one handler on every path, with what was logged and measured. */
function host(handle, options) {
  const logs = [];
  const completed = [];
  const log = (fields, message) => logs.push(fields.err?.message ?? message);
  const fetchHandler = toFetch({
    routes: [route('/[...]', handle)],
    logger: { debug() {}, info() {}, warn: log, error: log },
    onComplete: (metrics) => completed.push(metrics),
    ...options,
  });
  const call = (path, init, ...extra) =>
    fetchHandler(
      new Request(new URL(path, 'https://app.test'), { duplex: 'half', ...init }),
      ...extra,
    );
  return { call, logs, completed };
}

const post = (body, headers) => ({ method: 'POST', body, headers });
const echo = async (req) => req.reply(200, {}, await req.readText());

it('gives the handler the request, and the host the reply', async () => {
  const { call, completed } = host(
    (req) => {
      req.setRespCookie('a', '1');
      req.setRespCookie('b', '2');
      req.replyJson(201, [req.method, req.uri(), req.header('x-name'), req.ip]);
    },
    { clientAddress: (_request, info) => info.address },
  );
  const init = { method: 'PUT', headers: { 'x-name': 'Zoë' } };
  const response = await call('https://app.test:8443/a/%7Eb?c=1#d', init, { address: '192.0.2.1' });
  expect(await response.json()).toEqual([
    'PUT',
    'https://app.test:8443/a/~b?c=1',
    'Zoë',
    '192.0.2.1',
  ]);
  expect([response.status, response.headers.getSetCookie()]).toEqual([201, ['a=1', 'b=2']]);
  expect(completed).toMatchObject([{ status: 201, route: '/[...]', aborted: false }]);
});

it('sends no body for 204, 304 and HEAD', async () => {
  const middlewares = [etag(), router, handler];
  const { call } = host((req) => void (req.path === '/' && req.reply(200, {}, 'abc')), {
    middlewares,
  });
  const head = await call('/', { method: 'HEAD' });
  const cached = await call('/', { headers: { 'if-none-match': head.headers.get('etag') } });
  const seen = [head, cached, await call('/none')].map(({ status, body }) => [status, body]);
  expect(seen).toEqual([
    [200, null],
    [304, null],
    [204, null],
  ]);
  expect(head.headers.get('content-length')).toBe('3');
});

it('decodes, limits and compresses as a listener does', async () => {
  const { call } = host(echo, { compress: true, limits: { maxBodySize: 1000 } });
  const headers = { 'content-encoding': 'gzip', 'accept-encoding': 'gzip' };
  const response = await call('/', post(gzipSync('é'.repeat(500)), headers));
  expect(gunzipSync(await response.arrayBuffer()).toString()).toBe('é'.repeat(500));
  expect((await call('/', post('x'.repeat(1001), { 'content-length': '5' }))).status).toBe(413);
});

it('streams both ways at once', async () => {
  const { call } = host(async (req) => {
    req.streamReply(200);
    for await (const chunk of req.readChunks())
      await req.streamBody(chunk.toString().toUpperCase());
  });
  const { readable, writable } = new TransformStream();
  const writer = writable.getWriter();
  const reader = (await call('/', post(readable))).body.getReader();
  for (const word of ['one', 'two']) {
    writer.write(new Uint8Array());
    writer.write(new TextEncoder().encode(word));
    expect(Buffer.from((await reader.read()).value).toString()).toBe(word.toUpperCase());
  }
  writer.close();
  expect((await reader.read()).done).toBe(true);
});

it('makes a reply no faster than it is read, and stops it when it is cancelled', async () => {
  let made = 0;
  const closed = gate();
  async function* endless() {
    try {
      for (; ; made++) yield Buffer.alloc(65_536);
    } finally {
      closed.open();
    }
  }
  const { call, completed } = host((req) => req.reply(200, {}, endless()));
  const { body } = await call('/');
  expect(await whenSteady(() => made)).toBeLessThan(5);
  await body.cancel();
  await closed.opened;
  expect(completed).toMatchObject([{ aborted: true }]);
});

it('stops reading a body that is too large, and leaves it to the host', async () => {
  let pulled = 0;
  let cancelled = false;
  const body = new ReadableStream({
    pull: (controller) => controller.enqueue(new Uint8Array(++pulled && 65_536)),
    cancel() {
      cancelled = true;
    },
  });
  const { call } = host(echo, { limits: { maxBodySize: 1000 } });
  expect((await call('/', post(body))).status).toBe(413);
  expect(await whenSteady(() => pulled)).toBeLessThan(10);
  expect(cancelled).toBe(false);
});

it('never takes a broken body for a whole one, in either direction', async () => {
  async function* broken() {
    yield Buffer.from('half');
    throw new Error('Broken');
  }
  expect((await host(echo).call('/', post(broken()))).status).toBe(400);
  const { call, logs } = host((req) => req.reply(200, {}, broken()));
  await expect((await call('/')).text()).rejects.toThrow();
  expect(logs).toEqual(['Broken']);
});

it("aborts req.signal with the Request's signal", async () => {
  const [started, aborted] = [gate(), gate()];
  const { call, logs } = host(async (req) => {
    started.open();
    aborted.open(await once(req.signal, 'abort'));
  });
  const leaving = new AbortController();
  const responding = call('/', { signal: leaving.signal });
  await started.opened;
  leaving.abort();
  await aborted.opened;
  expect([(await responding).status, logs]).toEqual([499, []]);
});

it('ends an event stream when its reader leaves', async () => {
  const ended = gate();
  const feed = loop({
    init(req, _opts, inbox) {
      req.streamReply(200, { 'content-type': 'text/event-stream' });
      inbox.send('hello');
    },
    info: (data, req) => req.streamEvents({ data }),
    terminate: ended.open,
  });
  const reader = (await host(feed).call('/')).body.getReader();
  expect(Buffer.from((await reader.read()).value).toString()).toBe('data: hello\n\n');
  await reader.cancel();
  expect(await ended.opened).toEqual({ type: 'closed' });
});

it('keeps what a request stores with enterWith from its caller', async () => {
  const storage = new AsyncLocalStorage();
  const responding = host(() => storage.enterWith('secret')).call('/');
  expect(storage.getStore()).toBeUndefined();
  await responding;
});

it('runs inside a Hono app, behind a real socket', async () => {
  const app = new Hono().mount('/api', toFetch({ routes: [route('/echo', echo)] }));
  const { request } = await serve([route('/[...]', fromFetch(app.fetch))]);
  expect((await request('/api/echo', { body: ['a', 'b'] })).text).toBe('ab');
  expect((await request('/api/lost')).json().code).toBe('DROVER_NO_ROUTE');
});

it('refuses a WebSocket with the cause, and logs it once', async () => {
  const { call, logs } = host(websocket({}));
  await call('/', { headers: { upgrade: 'websocket' } });
  const response = await call('/', { headers: { upgrade: 'WebSocket' } });
  const { status, detail } = await response.json();
  expect(detail).toMatch(/^A WebSocket cannot be opened through toFetch/);
  expect([status, logs]).toEqual([400, [detail]]);
});

it('says that trailers are dropped', async () => {
  const { call, logs } = host(async (req) => {
    req.streamReply(200);
    await req.streamBody('a');
    req.streamTrailers({ 'x-sum': 1 });
  });
  expect(await (await call('/')).text()).toBe('a');
  expect(logs).toEqual([expect.stringMatching(/^Trailers are dropped/)]);
});

it('says that the body was read before', async () => {
  const errors = [];
  const onError = (error) => errors.push(error.message);
  const logger = { debug() {}, info() {}, warn() {}, error() {} };
  const request = new Request('http://app.test/', post('a'));
  await request.text();
  expect((await toFetch({ routes: [route('/', echo)], onError, logger })(request)).status).toBe(
    500,
  );
  expect(errors).toEqual([expect.stringContaining('pass request.clone()')]);
});

it.each([
  [{ port: 80 }, 'port'],
  [{ tls: {} }, 'tls'],
  [{ limits: { maxConnections: 5 } }, 'limits.maxConnections'],
  [{ timeouts: { keepAlive: 5 } }, 'timeouts.keepAlive'],
])('refuses %j at start-up, with the cause', (options, name) => {
  expect(() => toFetch({ routes: [], ...options })).toThrow(
    `option "${name}" must be left out: the host that calls the function owns the connections`,
  );
});

it('rejects what is not a Request', async () => {
  await expect(toFetch({ routes: [] })('/')).rejects.toThrow('takes a Request');
});
