import { DroverError, route } from 'drover';
import { totpCode } from 'drover/oauth';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { isRegistered } from '../../../src/oauth/core/redirect-uris.js';
import { forAll } from '../../support/property.js';
import {
  ANN,
  CHALLENGE,
  CODE_REQUEST,
  codeForm,
  REDIRECT,
  serve,
  slowStore,
  TOTP,
} from '../support.js';

const hiddenFields = (html) =>
  Object.fromEntries(
    [...html.matchAll(/type="hidden" name="(.*?)" value="(.*?)"/g)].map((match) => match.slice(1)),
  );

it('shows a form that names the client and scope, and cannot be framed', async () => {
  const { get } = await serve();
  const { status, text, headers } = await get('/oauth/auth', {
    ...CODE_REQUEST,
    scope: 'mail.read',
  });
  expect(status).toBe(200);
  expect(text).toContain('Cloud App');
  expect(text).toContain('<li>mail.read</li>');
  expect(headers.get('x-frame-options')).toBe('DENY');
  expect(headers.get('cache-control')).toBe('no-store');
  expect(headers.get('content-security-policy')).toContain("frame-ancestors 'none'");
  expect(headers.get('content-security-policy')).not.toContain('form-action');
});

it('escapes everything that it shows', async () => {
  const { oauth, logIn } = await serve();
  const attack = `"'><script>`;
  await oauth.clients.update('app', { name: attack });
  const form = { login_form: 'x', username: attack, state: attack, scope: 'cloud.<script>' };
  const { text } = await logIn(form);
  expect(text).toContain('&quot;&#39;&gt;&lt;script&gt;');
  expect(text).not.toContain('<script');
});

it('never redirects until the client and its URI are known', async () => {
  const { get, logIn, send } = await serve();
  const cases = [
    [{ client_id: '' }, 400],
    [{ response_type: '' }, 400],
    [{ client_id: 'nobody' }, 403],
    [{ redirect_uri: 'https://elsewhere.example/back' }, 403],
    [{ redirect_uri: `${REDIRECT}/../x`, response_type: 'nonsense' }, 403],
  ];
  for (const [changes, status] of cases) {
    expect(await logIn(changes)).toMatchObject({ status, location: null });
    expect(await get('/oauth/auth', { ...CODE_REQUEST, ...changes })).toMatchObject({ status });
  }
  const twice = `/oauth/auth?${new URLSearchParams(CODE_REQUEST)}&redirect_uri=${REDIRECT}`;
  expect(await send(twice)).toMatchObject({ status: 400, location: null });
  expect((await send('/oauth/auth', { method: 'PUT' })).status).toBe(405);
});

it('redirects later errors with state and iss', async () => {
  const { logIn, url } = await serve();
  const cases = [
    [{ response_type: 'id_token' }, 'unsupported_response_type'],
    [{ scope: '*' }, 'invalid_scope'],
    [{ scope: 'cloud.disks' }, 'invalid_scope'],
    [{ client_id: 'spa' }, 'invalid_request'],
    [{ code_challenge: CHALLENGE }, 'invalid_request'],
    [{ code_challenge: CHALLENGE, code_challenge_method: 'plain' }, 'invalid_request'],
    [{ code_challenge: 'short', code_challenge_method: 'S256' }, 'invalid_request'],
    [{ password: 'wrong' }, 'access_denied'],
    [{ deny: '1' }, 'access_denied'],
  ];
  for (const [changes, error] of cases) {
    const { status, query } = await logIn({ state: 's', ...changes });
    expect(status).toBe(302);
    expect(query).toEqual({ error, error_description: expect.any(String), state: 's', iss: url });
  }
});

it.each([
  ['attempts', new Error('disk full'), 'server_error'],
  ['code', new DroverError('DROVER_UNAVAILABLE', 'disk away'), 'temporarily_unavailable'],
])('tells the client when the store fails over %s, and logs why', async (kind, failure, error) => {
  const store = slowStore((_operation, used) => {
    if (used === kind) throw failure;
  });
  const { logIn, logged, url } = await serve({ store });
  const { query, location } = await logIn({ state: 's' });
  expect(query).toMatchObject({ error, state: 's', iss: url });
  expect(location).not.toContain('disk');
  expect(logged.map(({ err }) => err)).toEqual([failure]);
});

it('points its forms at baseUrl, for a proxy that strips a prefix', async () => {
  const routes = (oauth) => oauth.routes('/oauth', { baseUrl: 'https://example.com/sso/oauth/' });
  const { oauth, get, post, logIn } = await serve({ routes });
  await oauth.users.addFactor('ann', TOTP);
  expect((await get('/oauth/auth', CODE_REQUEST)).text).toContain('action="/sso/oauth/auth"');
  const { location, query } = await logIn();
  expect(location).toMatch(/^\/sso\/oauth\/2fa\?otp_token=/);
  expect((await get('/oauth/2fa', query)).text).toContain('action="/sso/oauth/2fa"');
  expect((await post('/oauth/2fa', { ...query, otp: totpCode(TOTP) })).query).toHaveProperty(
    'code',
  );
});

it('answers an implicit request in the fragment, for clients that list it', async () => {
  const { logIn, me } = await serve();
  const { query, fragment } = await logIn({ response_type: 'token', state: 's' });
  expect(query).toEqual({});
  expect(fragment).toMatchObject({ token_type: 'bearer', expires_in: '3600', state: 's' });
  expect(fragment).not.toHaveProperty('refresh_token');
  expect((await me(fragment.access_token)).status).toBe(200);
  const refused = await logIn({ response_type: 'token', client_id: 'other' });
  expect(refused.fragment.error).toBe('unauthorized_client');
});

it('shows the form again after a wrong password, and carries the request through', async () => {
  const { get, post, token } = await serve();
  const state = 'a b+c&d=%41\r\n\0é#';
  const first = await get('/oauth/auth', { ...CODE_REQUEST, state, scope: 'mail.read' });
  const second = await post('/oauth/auth', {
    ...hiddenFields(first.text),
    ...ANN,
    password: 'typo',
  });
  expect(second.status).toBe(200);
  expect(second.text).toContain('password is wrong');
  expect(second.text).not.toContain('typo');
  const { query } = await post('/oauth/auth', { ...hiddenFields(second.text), ...ANN });
  expect(query.state).toBe(state);
  expect((await token(codeForm(query.code))).json.scope).toBe('mail.read');
});

it('takes no credentials from a URL', async () => {
  const { get, post } = await serve();
  expect((await get('/oauth/auth', { ...CODE_REQUEST, ...ANN })).status).toBe(200);
  expect((await post(`/oauth/auth?${new URLSearchParams(ANN)}`, CODE_REQUEST)).status).toBe(200);
  expect((await post(`/oauth/auth?${new URLSearchParams(CODE_REQUEST)}`, ANN)).status).toBe(302);
});

it('refuses a browser’s POST from another site', async () => {
  const { logIn, url } = await serve();
  const cases = [
    [{ 'sec-fetch-site': 'cross-site' }, 403],
    [{ 'sec-fetch-site': 'same-site' }, 403],
    [{ origin: 'https://elsewhere.example' }, 403],
    [{ origin: 'null' }, 403],
    [{ origin: url }, 302],
    [{ 'sec-fetch-site': 'same-origin' }, 302],
  ];
  for (const [headers, status] of cases) expect((await logIn({}, headers)).status).toBe(status);
});

it('answers 429 to too many wrong passwords', async () => {
  const { logIn } = await serve({ throttle: { attempts: 1, window: 60 } });
  await logIn({ password: 'wrong' });
  const { status, headers } = await logIn();
  expect([status, headers.get('retry-after')]).toEqual([429, '60']);
});

it('keeps a registered query, and uses the only URI when none is named', async () => {
  const { oauth, logIn, token } = await serve();
  await oauth.clients.update('app', { redirectUris: [`${REDIRECT}?a=%20+b`] });
  const { location, query } = await logIn({ redirect_uri: '' });
  expect(location).toContain(`${REDIRECT}?a=%20+b&code=`);
  expect((await token({ ...codeForm(query.code), redirect_uri: '' })).status).toBe(200);
  await oauth.clients.update('app', { redirectUris: [REDIRECT, 'com.example.app:/back'] });
  expect((await logIn({ redirect_uri: '' })).status).toBe(400);
});

it.each([
  ['http://127.0.0.1/cb', 'http://127.0.0.1:5000/cb', true],
  ['http://[::1]:1/cb', 'http://[::1]:5000/cb', true],
  ['http://localhost', 'http://localhost:5000', true],
  ['http://localhost', 'http://localhost:5000@elsewhere.example', false],
  ['http://localhost', 'http://localhost.elsewhere.example', false],
  ['http://localhost', 'http://localhost:99999', false],
  ['http://127.0.0.1/cb', 'http://127.0.0.1:5000/other', false],
  [REDIRECT, 'https://app.example:8443/back', false],
  [REDIRECT, 'https://APP.example/back', false],
  [REDIRECT, `${REDIRECT}?x=1`, false],
])('with %s registered, takes %s: %s', (registered, uri, expected) => {
  expect(isRegistered([registered], uri)).toBe(expected);
});

it('lets nothing but a port be added to a loopback URI', () => {
  const piece = fc.constantFrom(':', '80', '@', '/', '\\', '.', 'x', '?', '#', '\n');
  forAll([fc.array(piece, { maxLength: 5 })], (pieces) => {
    const added = pieces.join('');
    expect(isRegistered(['http://localhost'], `http://localhost${added}`)).toBe(
      /^(:(80){1,2})?$/.test(added),
    );
  });
});

it('uses the application’s own form, with the protections that do not get in its way', async () => {
  const routes = (oauth) => [route('/api/:version/auth', oauth.authHandler)];
  const { get } = await serve({ routes, forms: { auth: async (view) => JSON.stringify(view) } });
  const { text, headers } = await get('/api/1/auth', CODE_REQUEST);
  expect(JSON.parse(text)).toMatchObject({
    action: '/api/1/auth',
    fields: CODE_REQUEST,
    client: { id: 'app', name: 'Cloud App' },
    scope: ['cloud.*', 'mail.read'],
  });
  expect(headers.get('content-security-policy')).toBe("frame-ancestors 'none'; base-uri 'none'");
});
