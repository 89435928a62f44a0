import { randomUUID } from 'node:crypto';
import { group, route } from 'drover';
import { memoryStore, ScopeSet } from 'drover/oauth';
import { describe, expect, it } from 'vitest';
import {
  ANN,
  APP,
  APP_FORM,
  codeForm,
  isLive,
  makeOAuth,
  newCode,
  newPair,
  openSqlite,
  outcome,
  refreshForm,
  renew,
  serve,
  serveBare,
  stopClock,
  vouch,
} from '../support.js';

const MAIL = { scope: 'mail.read' };
const VIEW = { user: 'ann', client: 'app', scope: ['mail.read'] };

describe('scopeSeparator', () => {
  it('makes wildcards, guards and segments follow the colon', async () => {
    const guarded = (oauth, path, permission) =>
      group(path, [oauth.requireBearer(permission)], [route('/', (req) => req.reply(200))]);
    const routes = (oauth) => [
      oauth.routes(),
      guarded(oauth, '/read', 'payments:read'),
      guarded(oauth, '/write', ['payments', 'write']),
      guarded(oauth, '/card/:id', (req) => ['payments', req.bindings.id]),
    ];
    const store = memoryStore();
    const dotted = await newPair(await makeOAuth({ store }));
    const { oauth, token, send } = await serveBare({ store, scopeSeparator: ':', routes });
    expect(oauth.allowed(await oauth.resolveBearer(dotted.accessToken), 'cloud.vms.list')).toBe(
      true,
    );
    await oauth.clients.update('app', { scope: ['payments:*'] });
    const ask = async (scope) =>
      (await token({ grant_type: 'client_credentials', ...APP_FORM, scope })).json;
    async function statuses(scope) {
      const headers = { authorization: `Bearer ${(await ask(scope)).access_token}` };
      const replies = ['/read', '/write', '/card/a:b'].map((path) => send(path, { headers }));
      return (await Promise.all(replies)).map(({ status }) => status);
    }
    expect(await statuses('payments:*')).toEqual([200, 200, 200]);
    expect(await statuses('payments:read payments:a:b')).toEqual([200, 403, 403]);
    for (const scope of ['payments', 'payments.read', 'payments:*:read', 'paymentsx:read', '*']) {
      expect((await ask(scope)).error, scope).toBe('invalid_scope');
    }
  });

  it('gives a colon no meaning by default, and takes only the separators it knows', async () => {
    const oauth = await makeOAuth();
    expect(await outcome(oauth.clients.update('app', { scope: ['payments:*'] }))).toBe(
      'DROVER_INVALID_OPTION',
    );
    expect(await outcome(makeOAuth({ scopeSeparator: ' ' }))).toBe('DROVER_INVALID_OPTION');
    expect(new ScopeSet('a/*', { separator: '/' }).has(['a', 'b'])).toBe(true);
  });
});

it('adds jwt.claims to each token, but lets them replace no registered claim', async () => {
  const calls = [];
  let extra = { tenant: 'acme', sub: 'root', scope: '*', exp: 1, aud: 'all', username: 'root' };
  const claims = async (...given) => calls.push(given) && extra;
  const oauth = await makeOAuth({ jwt: { audience: 'api', claims } });
  const pair = await oauth.issueJwtAndRefresh(await vouch(oauth, MAIL), undefined, 'context');
  const expected = { tenant: 'acme', sub: 'ann', username: 'ann', scope: 'mail.read', aud: 'api' };
  expect((await oauth.verifyJwt(pair.accessToken)).claims).toMatchObject(expected);
  expect(calls).toEqual([[VIEW, 'context']]);

  const refresh = () => oauth.refreshJwt({ ...APP, refreshToken: pair.refreshToken });
  extra = 'acme';
  await expect(refresh()).rejects.toThrow('"jwt.claims" must return an object');
  extra = { tenant: 'other' };
  expect((await oauth.verifyJwt((await refresh()).accessToken)).claims.tenant).toBe('other');
});

describe('lifetimes', () => {
  it('are worked out by functions, for each grant and at each refresh', async () => {
    const calls = [];
    let bonus = 0;
    const lasting = (seconds) => async (grant, req) =>
      calls.push([grant, req.path]) && seconds + bonus;
    const expiry = {
      default: lasting(10),
      password: lasting(20),
      clientCredentials: lasting(30),
      refreshToken: lasting(40),
    };
    const { oauth, token } = await serve({ expiry });
    const first = (await token(codeForm(await newCode(oauth, MAIL)))).json;
    expect(first).toMatchObject({ expires_in: 10, refresh_token_expires_in: 40 });
    expect(calls).toEqual(Array(2).fill([VIEW, '/oauth/token']));
    expect((await token({ grant_type: 'password', ...APP_FORM, ...ANN })).json.expires_in).toBe(20);
    const own = (await token({ grant_type: 'client_credentials', ...APP_FORM })).json;
    expect([own.expires_in, 'refresh_token_expires_in' in own]).toEqual([30, false]);

    bonus = 100;
    const second = (await token(refreshForm(first.refresh_token))).json;
    expect(second).toMatchObject({ expires_in: 110, refresh_token_expires_in: 140 });
  });

  it.each([undefined, 0, 1.5, '60', Number.NaN, Infinity])(
    'issue nothing and spend nothing when a function returns %o',
    async (wrong) => {
      let seconds = 60;
      const oauth = await makeOAuth({ expiry: { default: () => seconds } });
      const pair = await newPair(oauth);
      seconds = wrong;
      expect(await renew(oauth, pair)).toBe('DROVER_INVALID_OPTION');
      seconds = 60;
      expect(await renew(oauth, pair)).toBe('ok');
    },
  );

  it('end a JWT’s refresh token after jwtRefreshToken, and no other', async () => {
    const wait = stopClock();
    const { oauth, token } = await serve({
      jwt: { audience: 'api' },
      expiry: { jwtRefreshToken: 60 },
    });
    const opaque = await newPair(oauth);
    const { json } = await token(codeForm(await newCode(oauth)));
    expect(json.refresh_token_expires_in).toBe(60);
    wait(60);
    expect((await token(refreshForm(json.refresh_token))).json.error).toBe('invalid_grant');
    expect(await renew(oauth, opaque)).toBe('ok');
  });

  it('of Infinity last until the token is revoked', async () => {
    const wait = stopClock();
    const { oauth, post } = await serve({ store: openSqlite().store });
    const token = await oauth.issueToken(await vouch(oauth, { lifetime: Infinity }));
    expect(token.expiresIn).toBe(Infinity);
    wait(200 * 365 * 86_400);
    expect((await oauth.resolveBearer(token.accessToken)).expiresAt).toBe(Infinity);
    expect(await oauth.users.logins('ann')).toMatchObject([{ expiresAt: Infinity }]);
    const { json } = await post('/oauth/introspect', { ...APP_FORM, token: token.accessToken });
    expect([json.active, 'exp' in json]).toEqual([true, false]);
    expect(await oauth.revokeToken(token.accessToken)).toBe(true);
    expect(await isLive(oauth, token)).toBe(false);
  });

  it('of Infinity are refused for a JWT, a pair and a code', async () => {
    const oauth = await makeOAuth({ jwt: { audience: 'api' } });
    const granted = await vouch(oauth, {
      lifetime: Infinity,
      redirectUri: 'https://app.example/back',
    });
    for (const method of ['issueJwt', 'issueTokenAndRefresh', 'issueJwtAndRefresh', 'issueCode']) {
      await expect(oauth[method](granted), method).rejects.toThrow('Infinity is for issueToken');
    }
    expect(await oauth.users.logins('ann')).toEqual([]);
  });
});

it('shows generateToken the grant of each token, as a copy', async () => {
  const calls = [];
  function generateToken(kind, context, grant) {
    calls.push([kind, context, structuredClone(grant)]);
    grant.scope.push('*');
    return `${grant.client}_${randomUUID()}`;
  }
  const oauth = await makeOAuth({ generateToken });
  const { refreshToken } = await newPair(oauth);
  calls.length = 0;
  const pair = await oauth.refreshAccessToken({ ...APP, refreshToken, ...MAIL }, 'context');
  expect(calls).toEqual([
    ['access_token', 'context', VIEW],
    ['refresh_token', 'context', { ...VIEW, scope: ['mail.read', 'cloud.vms.*'] }],
  ]);
  expect(pair.accessToken).toMatch(/^app_/);
  expect((await oauth.resolveBearer(pair.accessToken)).scope).toEqual(['mail.read']);
});

it('names a scope that cannot be granted', async () => {
  const refused = vouch(await makeOAuth(), { scope: 'mail.read openid' });
  await expect(refused).rejects.toThrow('The scope exceeds what can be granted: openid');
});
