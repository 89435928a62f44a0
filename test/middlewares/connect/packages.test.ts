import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import cors from 'cors';
import { connectStandIns } from 'drover';
import express from 'express';
import helmet from 'helmet';
import { pinoHttp } from 'pino-http';
import { expect, it, vi } from 'vitest';
import { describeTransports } from '../../support/transports.js';
import { behind } from './support.js';

const APP = 'https://app.example.com';
const ROOT = fileURLToPath(new URL('../../..', import.meta.url));

function logging() {
  const lines = [];
  return { lines, middleware: pinoHttp({}, { write: (line) => lines.push(JSON.parse(line)) }) };
}

describeTransports('fromConnect with published middlewares', ({ serve }) => {
  it("puts helmet's headers on replies and on errors", async () => {
    const nonce = (_req, res, next) => {
      res.locals.nonce = 'abc';
      next();
    };
    const directives = { scriptSrc: [(_req, res) => `'nonce-${res.locals.nonce}'`] };
    const { request } = await serve(
      behind([nonce, helmet({ contentSecurityPolicy: { directives } })]),
    );
    const headers = {
      'x-content-type-options': 'nosniff',
      'content-security-policy': expect.stringContaining("script-src 'nonce-abc'"),
    };
    expect(await request('/')).toMatchObject({ text: 'hello', headers });
    expect(await request('/missing')).toMatchObject({ status: 404, headers });
  });

  it('lets cors answer a preflight and mark a reply', async () => {
    const origin = (given, done) => setImmediate(done, null, given === APP);
    const { request, errors } = await serve(behind(cors({ origin, credentials: true })));
    const headers = { 'access-control-allow-origin': APP, vary: expect.stringMatching(/^Origin/) };
    const asking = { headers: { origin: APP } };
    expect(await request('/', asking)).toMatchObject({ text: 'hello', headers });
    expect(await request('/', { ...asking, method: 'OPTIONS' })).toMatchObject({
      status: 204,
      headers,
    });
    expect(errors()).toEqual([]);
  });

  it("lets pino-http log the handler's reply, and lend the handler its logger", async () => {
    const { lines, middleware } = logging();
    const { request } = await serve(
      behind([middleware, helmet()], (req) => {
        connectStandIns(req).req.log.info('working');
        req.replyJson(201, {});
      }),
    );
    await request('/?a=1');
    const req = { id: 1, method: 'GET', url: '/?a=1', remoteAddress: '127.0.0.1' };
    const headers = { 'content-type': 'application/json', 'x-frame-options': 'SAMEORIGIN' };
    await expect
      .poll(() => lines)
      .toMatchObject([
        { msg: 'working', req },
        { msg: 'request completed', req, res: { statusCode: 201, headers } },
      ]);
  });

  it('lets pino-http tell a crash, a 404 and a client that left apart', async () => {
    const { lines, middleware } = logging();
    const { request, open } = await serve(
      behind(middleware, (req) => {
        if (req.qs === 'crash') throw new Error('boom');
        req.streamReply(200);
        return once(req.signal, 'abort');
      }),
    );
    await request('/?crash');
    await request('/missing');
    (await open('/')).leave();
    await expect
      .poll(() => lines.map(({ res, msg }) => `${res.statusCode} ${msg}`))
      .toEqual(['500 request errored', '404 request completed', '200 request aborted']);
  });

  it('lets express.json read plain, chunked and gzipped bodies', async () => {
    const echo = (req) => req.replyJson(200, connectStandIns(req).req.body);
    const { request } = await serve({
      ...behind(express.json(), echo),
      limits: { maxBodySize: 99 },
    });
    const post = (body, more) =>
      request('/', { body, headers: { 'content-type': 'application/json', ...more } });
    expect((await post('{"a":1}')).json()).toEqual({ a: 1 });
    expect((await post(['{"a"', ':2}'])).json()).toEqual({ a: 2 });
    expect((await post(gzipSync('{"a":3}'), { 'content-encoding': 'gzip' })).json()).toEqual({
      a: 3,
    });
    expect((await post('{')).status).toBe(400);
    expect((await post(JSON.stringify(['x'.repeat(200)]))).status).toBe(413);
  });

  it('logs no error for a body that is too large or broken off under express.json', async () => {
    const onComplete = vi.fn();
    const options = { ...behind(express.json()), limits: { maxBodySize: 9 }, onComplete };
    const { request, start, errors, listener } = await serve(options);
    const headers = { 'content-type': 'application/json' };
    expect((await request('/', { headers, body: ['["too long"]'] })).status).toBe(413);
    const upload = start('/', { method: 'POST', headers: { ...headers, expect: '100-continue' } });
    await once(upload.request, 'continue');
    upload.leave();
    await expect.poll(() => onComplete).toHaveBeenCalledTimes(2);
    await listener.stop();
    expect(errors()).toEqual([]);
  });

  it('lets express.static stream a file, answer 304 and pass on a miss', async () => {
    const { request, errors } = await serve(behind(express.static(ROOT)));
    const { body, headers } = await request('/package-lock.json');
    expect(body.equals(readFileSync(`${ROOT}/package-lock.json`))).toBe(true);
    const again = await request('/package-lock.json', {
      headers: { 'if-none-match': headers.etag },
    });
    expect(again.status).toBe(304);
    expect((await request('/')).text).toBe('hello');
    expect(errors()).toEqual([]);
  });

  it('runs an Express Router', async () => {
    const api = express
      .Router()
      .get('/users/:id', (req, res) => res.json([req.params.id, req.query]));
    const { request } = await serve(behind(express.Router().use('/api', api)));
    expect((await request('/api/users/7?a=b')).json()).toEqual(['7', { a: 'b' }]);
    expect((await request('/')).text).toBe('hello');
  });
});
