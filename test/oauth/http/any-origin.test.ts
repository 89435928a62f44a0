import { cors, csrf, handler, router } from 'drover';
import { expect, it } from 'vitest';
import { APP_FORM, CODE_REQUEST, serve } from '../support.js';

const ORIGIN = 'https://spa.example';
const EVERYTHING = { openid: true, device: true, registration: {} };
const OWN_TOKEN = { grant_type: 'client_credentials', ...APP_FORM };

const allowedOrigin = ({ headers }) => headers.get('access-control-allow-origin');
const preflight = (method, origin = ORIGIN) => ({
  method: 'OPTIONS',
  headers: {
    origin,
    'access-control-request-method': method,
    'access-control-request-headers': 'authorization',
  },
});

it.each([
  ['POST', '/oauth/token'],
  ['POST', '/oauth/revoke'],
  ['POST', '/oauth/register'],
  ['POST', '/oauth/device/code'],
  ['GET', '/oauth/userinfo'],
  ['GET', '/oauth/jwks'],
  ['GET', '/.well-known/oauth-authorization-server'],
  ['GET', '/.well-known/openid-configuration'],
])('lets any page %s %s, without credentials', async (method, path) => {
  const { send } = await serve(EVERYTHING);
  const asked = await send(path, preflight(method));
  expect(asked.status).toBe(204);
  expect(asked.headers.get('access-control-allow-methods')).toContain(method);
  expect(asked.headers.get('access-control-allow-headers')).toBe('authorization');
  for (const reply of [asked, await send(path, { method, headers: { origin: ORIGIN } })]) {
    expect(allowedOrigin(reply)).toBe('*');
    expect(reply.headers.has('access-control-allow-credentials')).toBe(false);
  }
});

it('lets a page read a refusal with its challenge and its wait', async () => {
  const { token } = await serve();
  const reply = await token({ ...OWN_TOKEN, client_secret: 'wrong' }, { origin: ORIGIN });
  expect([reply.status, allowedOrigin(reply)]).toEqual([401, '*']);
  expect(reply.headers.get('access-control-expose-headers')).toBe('www-authenticate, retry-after');
});

it('never opens the pages or introspection', async () => {
  const { send } = await serve(EVERYTHING);
  const pages = [`auth?${new URLSearchParams(CODE_REQUEST)}`, '2fa', 'account', 'logout', 'device'];
  const plain = (method) => ({ method, headers: { origin: ORIGIN } });
  for (const path of [...pages, 'introspect']) {
    for (const init of [plain('GET'), plain('POST'), preflight('POST')]) {
      const reply = await send(`/oauth/${path}`, init);
      expect(reply.status, path).not.toBe(404);
      expect(allowedOrigin(reply), path).toBeNull();
    }
  }
});

it.each([
  ['a list', [ORIGIN]],
  ['a function', async (origin) => origin === ORIGIN],
])('leaves the decision to a cors middleware with %s', async (_what, origins) => {
  const middlewares = [cors({ origins, credentials: true }), router, handler];
  const { send, token } = await serve({ middlewares });
  const listed = await token(OWN_TOKEN, { origin: ORIGIN });
  expect(allowedOrigin(listed)).toBe(ORIGIN);
  expect(listed.headers.get('access-control-allow-credentials')).toBe('true');

  const origin = 'https://other.example';
  const metadata = '/.well-known/oauth-authorization-server';
  expect(allowedOrigin(await token(OWN_TOKEN, { origin }))).toBeNull();
  expect(allowedOrigin(await send(metadata, { headers: { origin } }))).toBeNull();
  expect(allowedOrigin(await send(metadata))).toBeNull();
  expect((await send('/oauth/token', preflight('POST', origin))).status).toBe(403);
});

it('is left alone by a listener-wide csrf(), which still guards the other routes', async () => {
  const { token, logIn, post } = await serve({ middlewares: [csrf(), router, handler] });
  const foreign = { origin: 'https://spa.example', 'sec-fetch-site': 'cross-site' };
  expect((await token({ grant_type: 'client_credentials', ...APP_FORM }, foreign)).status).toBe(
    200,
  );
  expect((await logIn({}, foreign)).text).toContain('sent from another site');
  for (const path of ['/api/me', '/nowhere']) {
    expect((await post(path, {}, foreign)).json.code).toBe('DROVER_CROSS_ORIGIN');
  }
});
