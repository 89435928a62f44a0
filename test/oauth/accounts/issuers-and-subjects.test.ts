import { createOAuth, memoryStore, totpCode } from 'drover/oauth';
import { decodeJwt } from 'jose';
import { describe, expect, it } from 'vitest';
import {
  ANN,
  APP,
  APP_FORM,
  CODE_REQUEST,
  codeForm,
  ISSUER,
  isLive,
  newCode,
  newPair,
  openDirectory,
  outcome,
  REDIRECT,
  refreshForm,
  renew,
  serve,
  serveBare,
  signIn,
  TOTP,
  times,
} from '../support.js';

describe('two issuers with their own directories on one store', () => {
  function twoIssuers() {
    const store = memoryStore();
    const make = (issuer) => createOAuth({ issuer, store, directory: openDirectory() });
    return { store, a: make(ISSUER), b: make('https://b.example') };
  }

  it('take none of each other’s tokens or codes, and cannot end them', async () => {
    const { a, b } = twoIssuers();
    const pair = await newPair(a);
    const exchange = { ...APP, code: await newCode(a), redirectUri: REDIRECT };
    expect(await isLive(b, pair)).toBe(false);
    expect(await renew(b, pair)).toBe('invalid_grant');
    expect(await outcome(b.authorizeCodeGrant(exchange))).toBe('invalid_grant');
    expect(await b.revokeToken(pair.refreshToken)).toBe(false);
    expect(await b.users.logins('ann')).toEqual([]);
    expect(await b.users.endLogin('ann', (await a.users.logins('ann'))[1].id)).toBe(false);

    expect(await renew(a, pair)).toBe('ok');
    expect(await outcome(a.authorizeCodeGrant(exchange))).toBe('ok');
  });

  it('count wrong guesses apart', async () => {
    const { a, b } = twoIssuers();
    await times(10, () => signIn(a, { password: 'wrong' }));
    expect([await signIn(a), await signIn(b)]).toEqual(['slow_down', 'ok']);
  });

  it('take none of each other’s tickets', async () => {
    const options = {
      store: memoryStore(),
      directory: openDirectory({ user: { factors: [TOTP] } }),
    };
    const [a, b] = await times(2, () => serveBare(options));
    const form = { otp_token: (await a.logIn()).query.otp_token, otp: totpCode(TOTP) };
    expect((await b.post('/oauth/2fa', form)).status).toBe(400);
    expect((await a.post('/oauth/2fa', form)).query.code).toMatch(/^\w{32}$/);
  });

  it('take none of each other’s sessions, even under the other’s cookie name', async () => {
    const options = { store: memoryStore(), directory: openDirectory(), session: true };
    const [a, b] = await times(2, () => serveBare(options));
    const cookieOf = async (server) =>
      (await server.logIn()).headers.getSetCookie()[0].split(/[=;]/);
    const [[, foreign], [name, own]] = [await cookieOf(a), await cookieOf(b)];
    const path = `/oauth/auth?${new URLSearchParams(CODE_REQUEST)}`;
    const visit = (value) => b.send(path, { headers: { cookie: `${name}=${value}` } });
    expect((await visit(own)).query.code).toMatch(/^\w{32}$/);
    expect((await visit(foreign)).text).toContain('type="password"');
  });

  it('keep honouring a record that names no issuer', async () => {
    const { store, a } = twoIssuers();
    const unbound = {
      ...store,
      add: (kind, key, value, ttl) =>
        store.add(kind, key, value.grant ? { ...value, issuer: undefined } : value, ttl),
    };
    const earlier = createOAuth({ issuer: ISSUER, store: unbound, directory: openDirectory() });
    const pair = await newPair(earlier);
    expect([await isLive(a, pair), await renew(a, pair)]).toEqual([true, 'ok']);
  });
});

it('gives a client another sub than a user of the same name, in JWTs and introspection', async () => {
  const { oauth, token, post } = await serve({ jwt: { audience: 'api' } });
  await oauth.clients.add({ id: 'ann', secret: 'secret', grants: ['client_credentials'] });
  async function subjects(form) {
    const { access_token } = (await token(form)).json;
    const { json } = await post('/oauth/introspect', { ...APP_FORM, token: access_token });
    return [decodeJwt(access_token).sub, json.sub];
  }
  const own = { grant_type: 'client_credentials', client_id: 'ann', client_secret: 'secret' };
  expect(await subjects(own)).toEqual(['client:ann', 'client:ann']);
  expect(await subjects({ grant_type: 'password', ...APP_FORM, ...ANN })).toEqual(['ann', 'ann']);
  expect(await subjects({ ...own, ...APP_FORM })).toEqual(['app', 'app']);

  await oauth.users.update('ann', { disabled: true });
  await oauth.users.add({ username: 'client:ann', password: 'password' });
  expect(await subjects(own)).toEqual(['client:client:ann', 'client:client:ann']);
});

it('takes from live tokens and codes the scope that their client loses', async () => {
  const { oauth, token, me } = await serve();
  const pair = await newPair(oauth);
  const code = await newCode(oauth);
  const own = await oauth.issueToken(await oauth.authorizeClientCredentials(APP));
  expect((await me(pair.accessToken)).status).toBe(200);

  await oauth.clients.update('app', { scope: ['mail.read'] });
  expect((await me(pair.accessToken)).status).toBe(403);
  expect((await oauth.resolveBearer(own.accessToken)).scope).toEqual(['mail.read']);
  expect((await token(refreshForm(pair.refreshToken))).json.scope).toBe('mail.read');
  expect((await token(codeForm(code))).json.scope).toBe('mail.read');
});

it.each([
  ['users', 'ann'],
  ['clients', 'app'],
])('says scope "" once one of the %s has lost all of it', async (table, name) => {
  const { oauth, token } = await serve();
  const { refreshToken } = await newPair(oauth);
  const code = await newCode(oauth);
  await oauth[table].update(name, { scope: [] });
  const first = (await token(refreshForm(refreshToken))).json;
  const second = (await token(refreshForm(first.refresh_token))).json;
  expect([first.scope, second.scope, (await token(codeForm(code))).json.scope]).toEqual([
    '',
    '',
    '',
  ]);
});

it('tries a username exactly as typed, and then trimmed', async () => {
  const { oauth, logIn } = await serve();
  const userOf = async (form) =>
    (await oauth.verifyAccessCode((await logIn(form)).query.code)).user;
  expect(await userOf({ username: 'ann ' })).toBe('ann');
  expect(await userOf({ username: '\u00a0ann\t' })).toBe('ann');

  await oauth.users.add({ username: 'ann ', password: 'another' });
  expect(await userOf({ username: 'ann ', password: 'another' })).toBe('ann ');
  expect(await signIn(oauth, { username: 'ann ' })).toBe('invalid_grant');
});
