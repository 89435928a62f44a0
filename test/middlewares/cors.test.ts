import { cors, group, HttpError, handler, methods, route, router } from 'drover';
import { describe, expect, it, onTestFinished } from 'vitest';
import { launchBrowser } from '../support/browser.js';
import { describeWith } from '../support/programs.js';
import { describeTransports, serve } from '../support/transports.js';

const APP = 'https://app.example.com';
const ALLOW_ORIGIN = 'access-control-allow-origin';

const hello = (req) => req.reply(200, { 'x-total': 3 }, 'hello');
const routes = [
  route('/', hello),
  route('/crash', () => Promise.reject(new Error('boom'))),
  route('/varied', (req) => req.setRespHeader('vary', 'cookie')),
];
const site = (options) => ({ routes, middlewares: [cors(options), router, handler] });
const from = (origin) => ({ headers: { origin } });
const preflight = (origin, more) => ({
  method: 'OPTIONS',
  headers: { origin, 'access-control-request-method': 'PUT', ...more },
});
const corsNames = ({ headers }) => Object.keys(headers).filter((name) => name.startsWith('access'));

describeTransports('cors', ({ serve }) => {
  it('lets a listed origin read the reply', async () => {
    const options = { origins: [APP], credentials: true, exposeHeaders: ['x-total', 'etag'] };
    const { request } = await serve(site(options));
    expect((await request('/', from(APP))).headers).toMatchObject({
      [ALLOW_ORIGIN]: APP,
      'access-control-allow-credentials': 'true',
      'access-control-expose-headers': 'x-total, etag',
      vary: 'origin',
    });
  });

  it('answers a preflight without running the handler', async () => {
    const { request } = await serve(site({ origins: [APP] }));
    const asked = { 'access-control-request-headers': 'authorization,x-id' };
    const { status, headers } = await request('/crash', preflight(APP, asked));
    expect(status).toBe(204);
    expect(headers).toMatchObject({
      [ALLOW_ORIGIN]: APP,
      'access-control-allow-methods': 'GET, HEAD, POST, PUT, PATCH, DELETE',
      'access-control-allow-headers': 'authorization,x-id',
      'access-control-max-age': '600',
      vary: 'access-control-request-headers, origin',
    });
    expect(headers).not.toHaveProperty('access-control-allow-credentials');
  });

  it('puts its headers on a 404 and on a crash', async () => {
    const { request } = await serve(site({ origins: [APP] }));
    const headers = { [ALLOW_ORIGIN]: APP, vary: 'origin' };
    expect(await request('/missing', from(APP))).toMatchObject({ status: 404, headers });
    expect(await request('/crash', from(APP))).toMatchObject({ status: 500, headers });
  });
});

describe('cors', () => {
  it.each([`${APP}.example.net`, `${APP}:444`, 'http://app.example.com', 'null', `${APP}, ${APP}`])(
    'grants nothing to %s',
    async (origin) => {
      const { request } = await serve(site({ origins: [APP], credentials: true }));
      const replies = [await request('/', from(origin)), await request('/', preflight(origin))];
      expect(replies.map(({ status }) => status)).toEqual([200, 403]);
      expect(replies.flatMap(corsNames)).toEqual([]);
      expect(replies.map(({ headers }) => headers.vary)).toEqual(['origin', 'origin']);
    },
  );

  it('varies by origin without one, and beside a vary that the handler sets', async () => {
    const { request } = await serve(site({ origins: [APP] }));
    expect((await request('/varied')).headers.vary).toBe('cookie, origin');
  });

  it('gives everybody the same reply under a wildcard', async () => {
    const { request } = await serve(site({ origins: '*' }));
    for (const { headers } of [await request('/'), await request('/', from(APP))]) {
      expect(headers[ALLOW_ORIGIN]).toBe('*');
      expect(headers.vary).toBeUndefined();
    }
  });

  it('offers only the methods and headers that it is given', async () => {
    const options = { origins: [APP], methods: ['GET'], allowHeaders: ['x-id'], maxAge: 0 };
    const { request } = await serve(site(options));
    const reply = await request('/', preflight(APP, { 'access-control-request-headers': 'x-no' }));
    expect(reply.headers).toMatchObject({
      'access-control-allow-methods': 'GET',
      'access-control-allow-headers': 'x-id',
      'access-control-max-age': '0',
      vary: 'origin',
    });
  });

  it.each([
    ['true', () => true, 200, APP],
    ['a promise of true', async () => true, 200, APP],
    ['a promise of false', async () => false, 200, undefined],
    ['a value that is merely truthy', () => -1, 200, undefined],
    ['a failure', () => Promise.reject(new Error('down')), 500, undefined],
  ])('heeds a function that gives %s', async (_, origins, status, allowed) => {
    const { request } = await serve(site({ origins }));
    const reply = await request('/', from(APP));
    expect([reply.status, reply.headers[ALLOW_ORIGIN]]).toEqual([status, allowed]);
  });

  it('leaves an OPTIONS that is no preflight to the handler', async () => {
    const { request } = await serve(site({ origins: [APP] }));
    expect((await request('/', { method: 'OPTIONS', ...from(APP) })).text).toBe('hello');
  });

  it('works in a group, ahead of an access check', async () => {
    const deny = () => Promise.reject(new HttpError(401));
    const guarded = [route('/notes', methods({ GET: hello }))];
    const { request } = await serve([
      group('/api', [cors({ origins: [APP] }), deny], guarded),
      routes,
    ]);
    const headers = { [ALLOW_ORIGIN]: APP };
    expect(await request('/api/notes', preflight(APP))).toMatchObject({ status: 204, headers });
    expect(await request('/api/notes', from(APP))).toMatchObject({ status: 401, headers });
    expect(corsNames(await request('/', from(APP)))).toEqual([]);
  });

  it.each([
    [undefined, '"origins" must be'],
    [{ origin: '*' }, 'unknown option "origin"'],
    [{ origins: [`${APP}/`] }, 'with no path'],
    [{ origins: ['https://*.example.com'] }, '"origins" must be'],
    [{ origins: '*', methods: ['get'] }, 'upper-case'],
    [{ origins: '*', allowHeaders: ['a b'] }, 'a header name'],
    [{ origins: '*', credentials: true }, '"origins" cannot hold "*"'],
    [{ origins: ['null'], credentials: true }, '"origins" cannot hold "null"'],
    [{ origins: [APP], exposeHeaders: ['*'], credentials: true }, '"exposeHeaders" cannot hold'],
  ])('refuses %j at start-up', (options, message) => {
    expect(() => cors(options)).toThrow(message);
  });
});

describeWith('chromium', 'cors in a browser', () => {
  it('lets a listed page make a PUT, and no other page', { timeout: 60_000 }, async () => {
    const [listed, other] = [await serve(routes), await serve(routes)];
    const api = await serve(site({ origins: [listed.url], exposeHeaders: ['x-total'] }));
    const browser = await launchBrowser();
    onTestFinished(() => browser.close());
    const page = await browser.newPage();

    async function putFrom({ url }) {
      await page.goto(url);
      return page.evaluate(async (target) => {
        const response = await fetch(target, { method: 'PUT', headers: { authorization: 'x' } });
        return response.headers.get('x-total');
      }, api.url);
    }
    expect(await putFrom(listed)).toBe('3');
    await expect(putFrom(other)).rejects.toThrow('Failed to fetch');
  });
});
