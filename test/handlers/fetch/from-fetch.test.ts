import { once } from 'node:events';
import { gunzipSync, gzipSync } from 'node:zlib';
import { fromFetch, route } from 'drover';
import { Hono } from 'hono';
import { compress } from 'hono/compress';
import { setCookie } from 'hono/cookie';
import { streamSSE } from 'hono/streaming';
import { describe, expect, it, vi } from 'vitest';
import { readReply } from '../../support/clients.js';
import { rawExchange } from '../../support/raw.js';
import { describeTransports, h2c, serve } from '../../support/transports.js';
import { handshake } from '../../support/websocket.js';

const LONG = 'drover '.repeat(500);
const GZIP = { headers: { 'accept-encoding': 'gzip' } };
const mount = (fetchHandler, options) => ({
  routes: [route('/[...]', fromFetch(fetchHandler))],
  ...options,
});

const app = new Hono()
  .onError((_, c) => c.text('Hono failed', 500))
  .get('/users/:id', (c) => c.json({ id: c.req.param('id'), q: c.req.query('q'), ip: c.env.ip }))
  .get('/cookies', (c) => {
    setCookie(c, 'a', '1', { expires: new Date(0) });
    setCookie(c, 'b', '2');
    return c.body(null, 204);
  })
  .get('/packed', compress(), (c) => c.text(LONG))
  .post('/json', async (c) => c.json({ body: await c.req.json(), headers: c.req.header() }))
  .post('/form', async (c) => c.text(await (await c.req.parseBody()).file.text()))
  .post('/refuse', (c) => c.text('no', 403))
  .post('/echo', (c) => new Response(c.req.raw.body))
  .post('/count', async (c) => {
    let size = 0;
    for await (const chunk of c.req.raw.body) size += chunk.length;
    return c.json(size);
  });

describeTransports('fromFetch with Hono', ({ serve }) => {
  it('routes, and sends a small reply with its length', async () => {
    const { request } = await serve(mount(app.fetch));
    const reply = await request('/users/caf%C3%A9?q=a%20b');
    expect(reply.json()).toEqual({ id: 'café', q: 'a b', ip: '127.0.0.1' });
    expect(reply.headers['content-length']).toBe(String(reply.body.length));
    expect(
      (await request('/users/1', { method: 'HEAD' })).headers['content-length'],
    ).toBeUndefined();
  });

  it('keeps every cookie, staged ones too', async () => {
    const { request } = await serve(
      mount((incoming, req) => {
        req.setRespHeader('set-cookie', 'staged=0');
        return app.fetch(incoming);
      }),
    );
    expect((await request('/cookies')).headers['set-cookie']).toEqual([
      'staged=0',
      'a=1; Path=/; Expires=Thu, 01 Jan 1970 00:00:00 GMT',
      'b=2; Path=/',
    ]);
  });

  it('decodes a gzipped body, and drops the headers that describe the gzip', async () => {
    const { request } = await serve(mount(app.fetch));
    const options = { body: gzipSync('[1]'), headers: { 'content-encoding': 'gzip' } };
    const { body, headers } = (await request('/json', options)).json();
    expect(body).toEqual([1]);
    expect([headers['content-encoding'], headers['content-length']]).toEqual([
      undefined,
      undefined,
    ]);
  });

  it('does not compress what the app has compressed', async () => {
    const { request } = await serve(mount(app.fetch, { compress: true }));
    expect(gunzipSync((await request('/packed', GZIP)).body).toString()).toBe(LONG);
  });

  it('holds a whole read to maxBodySize, and a streamed one to maxUploadSize', async () => {
    const limits = { maxBodySize: 10, maxUploadSize: 100 };
    const { request } = await serve(mount(app.fetch, { limits }));
    const text = JSON.stringify('x'.repeat(48));
    expect((await request('/count', { body: text })).json()).toBe(50);
    expect((await request('/json', { body: [text] })).status).toBe(413);
    expect((await request('/count', { body: [text, text, text] })).status).toBe(413);
  });

  it('sends 100 Continue only once the app reads', async () => {
    const { start } = await serve(mount(app.fetch));
    const options = { method: 'POST', headers: { expect: '100-continue', 'content-length': 2 } };
    const read = start('/echo', options);
    await once(read.request, 'continue');
    read.request.end('hi');
    expect((await readReply(await read.response)).text).toBe('hi');

    const refused = start('/refuse', options);
    const onContinue = vi.fn();
    refused.request.on('continue', onContinue);
    expect((await refused.response).status).toBe(403);
    expect(onContinue).not.toHaveBeenCalled();
  });

  it('streams both ways at once', async () => {
    const { start } = await serve(mount(app.fetch));
    const { request, response } = start('/echo', { method: 'POST' });
    request.write('one');
    const chunks = (await response).stream[Symbol.asyncIterator]();
    expect(String((await chunks.next()).value)).toBe('one');
    request.end('two');
    expect(String((await chunks.next()).value)).toBe('two');
  });

  it('tells an event stream that its client left, by the signal and by the stream', async () => {
    const heard = [];
    const events = new Hono().get('/', (c) =>
      streamSSE(c, async (stream) => {
        stream.onAbort(() => heard.push('stream'));
        await stream.writeSSE({ data: 'hi' });
        await once(c.req.raw.signal, 'abort');
        heard.push('signal');
      }),
    );
    const { open, errors } = await serve(mount(events.fetch));
    const { stream, leave } = await open('/');
    expect(String((await once(stream, 'data'))[0])).toBe('data: hi\n\n');
    leave();
    await expect.poll(() => heard.toSorted()).toEqual(['signal', 'stream']);
    expect(errors()).toEqual([]);
  });

  it('pulls an endless body no faster than the client reads', async () => {
    let made = 0;
    const pull = (controller) => {
      made += 1;
      controller.enqueue(new Uint8Array(64 * 1024));
    };
    const endless = () => new Response(new ReadableStream({ pull }));
    const { open, logs } = await serve(mount(endless, { timeouts: { send: 100 } }));
    await open('/');
    await expect
      .poll(() => logs, { timeout: 10_000 })
      .toMatchObject([{ message: 'client too slow' }]);
    expect(made).toBeLessThan(500);
  });
});

describe('fromFetch', () => {
  it('takes an upload in a form', async () => {
    const { url } = await serve(mount(app.fetch));
    const body = new FormData();
    body.set('file', new Blob([LONG]), 'a.txt');
    expect(await (await fetch(`${url}/form`, { method: 'POST', body })).text()).toBe(LONG);
  });

  it('reads no more of an upload than the app has asked for', async () => {
    const onComplete = vi.fn();
    const nibble = async ({ body }) => {
      await body.getReader().read();
      await new Promise((resolve) => setTimeout(resolve, 50));
      return new Response('enough');
    };
    const { start } = await serve(mount(nibble, { onComplete }));
    start('/', { method: 'POST' }).request.end(Buffer.alloc(4_000_000));
    await expect.poll(() => onComplete).toHaveBeenCalled();
    expect(onComplete.mock.calls[0][0].requestBytes).toBeLessThan(500_000);
  });

  it("drops the stale encoding and length of fetch's own Response", async () => {
    const packed = (req) => req.reply(200, { 'content-encoding': 'gzip' }, gzipSync(LONG));
    const upstream = await serve([route('/', packed)]);
    const { request } = await serve(mount(() => fetch(upstream.url)));
    const { text, headers } = await request('/', GZIP);
    expect([text, headers['content-encoding']]).toEqual([LONG, undefined]);
  });

  it.each([
    ['throws', () => Promise.reject(new Error('boom'))],
    ['gives no Response', () => 'text'],
    ['gives a network error', () => Response.error()],
    [
      'gives a broken body',
      () => new Response(new ReadableStream({ pull: (c) => c.error(new Error()) })),
    ],
  ])('answers 500 when the function %s', async (_, fetchHandler) => {
    const { request, errors } = await serve(mount(fetchHandler));
    expect((await request('/')).status).toBe(500);
    expect(errors()).toHaveLength(1);
  });

  it.each([
    ['GET /?q=a#b HTTP/1.0\r\nhost: a', '400 Bad Request'],
    ['GET //b/ HTTP/1.0\r\nhost: a\r\ncontent-length: 2', 'http://a//b/'],
    ['GET / HTTP/1.0\r\nhost: 999.1.1.1', '400 Bad Request'],
    ['TRACE / HTTP/1.0', '501 Not Implemented'],
  ])('copes with %j', async (head, expected) => {
    const { port } = await serve([
      route(
        '_',
        fromFetch(({ url }) => new Response(url)),
      ),
    ]);
    const body = head.includes('content-length') ? 'hi' : '';
    expect(await rawExchange(port, `${head}\r\n\r\n${body}`)).toContain(expected);
  });

  it('reads raw UTF-8 in a query as UTF-8', async () => {
    const { request } = await h2c.serve(mount(app.fetch));
    expect((await request('/users/1?q=\xc3\xa9')).json().q).toBe('é');
  });

  it('gives a Request that fetch can pass on, with a streamed body', async () => {
    const upstream = await serve(mount(app.fetch));
    const { request } = await serve(mount((incoming) => fetch(`${upstream.url}/count`, incoming)));
    const reply = await request('/', { body: ['ab', 'c'], headers: { expect: '100-continue' } });
    expect(reply.json()).toBe(3);
  });

  it('refuses an app in place of its fetch', () => {
    expect(() => fromFetch(app)).toThrow('such as app.fetch');
  });
});

describeTransports('a WebSocket handshake to fromFetch', ({ serve }) => {
  const upgrading = new Hono()
    .onError((_, c) => c.text('', 500))
    .get('/', (c) => c.env.server.upgrade());

  it.each([
    ['answers 101', () => new Response(null, { status: 101 })],
    ['answers 200', () => new Response()],
    ['answers nothing', () => {}],
    ['looks for a server of its own', upgrading.fetch],
  ])('is refused with the reason, if the function %s', async (_, fetchHandler) => {
    const server = await serve(mount(fetchHandler));
    const { status, text } = await handshake(server);
    expect([status, server.errors().length]).toEqual([400, 1]);
    expect(text).toContain('A WebSocket cannot be opened through fromFetch');
  });

  it('gets the refusal that the function gives', async () => {
    const server = await serve(mount(() => new Response('Who?', { status: 401 })));
    expect(await handshake(server)).toMatchObject({ status: 401, text: 'Who?' });
  });
});
