import { describe, expect, it } from 'vitest';
import {
  ANN,
  APP,
  CHALLENGE,
  makeOAuth,
  newCode,
  newPair,
  outcome,
  REDIRECT,
  slowStore,
  stopClock,
  tally,
  times,
  VERIFIER,
  vouch,
} from '../support.js';

const OTHER = { clientId: 'other', clientSecret: 'other-secret' };

describe('granting', () => {
  it('gives what client and user share, and refuses more', async () => {
    const oauth = await makeOAuth();
    const ask = (scope) => oauth.authorizePassword({ ...APP, ...ANN, scope });
    expect(await ask()).toEqual({
      user: 'ann',
      client: 'app',
      scope: ['mail.read', 'cloud.vms.*'],
    });
    expect((await ask('cloud.vms.list')).scope).toEqual(['cloud.vms.list']);
    expect((await ask([])).scope).toEqual([]);
    for (const scope of ['cloud.*', 'mail.send', '*', 'a..b', 'mail.read '.repeat(1000)]) {
      expect(await outcome(ask(scope))).toBe('invalid_scope');
    }
  });

  it('takes each item of a list as one scope, which cannot gain by a space', async () => {
    const scope = ['cloud.vms.7 mail.read'];
    expect(await outcome(vouch(await makeOAuth(), { scope }))).toBe('invalid_scope');
  });

  it('gives each flow its lifetime, and ends a token on time', async () => {
    const wait = stopClock();
    const oauth = await makeOAuth({ expiry: { default: 10, password: 20, clientCredentials: 30 } });
    const authorizations = [
      await vouch(oauth),
      await oauth.authorizePassword({ ...APP, ...ANN }),
      await oauth.authorizeClientCredentials(APP),
      await vouch(oauth, { lifetime: 40 }),
    ];
    const tokens = await Promise.all(authorizations.map((granted) => oauth.issueToken(granted)));
    expect(tokens.map(({ expiresIn }) => expiresIn)).toEqual([10, 20, 30, 40]);
    wait(20);
    const checks = tokens.map(({ accessToken }) => outcome(oauth.verifyAccessToken(accessToken)));
    expect(await Promise.all(checks)).toEqual(['invalid_token', 'invalid_token', 'ok', 'ok']);
  });

  it('vouches only for accounts that exist, within their scope', async () => {
    const oauth = await makeOAuth();
    expect(await outcome(vouch(oauth, { username: 'nobody' }))).toBe('invalid_grant');
    expect(await outcome(vouch(oauth, { clientId: 'nobody' }))).toBe('invalid_client');
    expect(await outcome(vouch(oauth, { scope: '*' }))).toBe('invalid_scope');
    expect(await outcome(oauth.authorizeDirectly({}))).toBe('DROVER_INVALID_OPTION');
  });

  it('issues nothing for a promise or a copy of an authorization', async () => {
    const oauth = await makeOAuth();
    for (const fake of [vouch(oauth), { ...(await vouch(oauth)) }, undefined]) {
      expect(await outcome(oauth.issueToken(fake))).toBe('DROVER_INVALID_ARGUMENT');
    }
  });

  it('uses generateToken, and never lets one token replace another', async () => {
    const oauth = await makeOAuth({ generateToken: async (kind) => `${kind}-1` });
    const pair = await newPair(oauth);
    expect(pair).toMatchObject({ accessToken: 'access_token-1', refreshToken: 'refresh_token-1' });
    await expect(oauth.issueToken(await oauth.authorizeClientCredentials(APP))).rejects.toThrow(
      'twice',
    );
    expect((await oauth.resolveBearer('access_token-1')).user).toBe('ann');
  });
});

describe('allowed', () => {
  it('needs both the token and its owner to cover the permission', async () => {
    const oauth = await makeOAuth();
    const { accessToken } = await newPair(oauth, { scope: 'cloud.vms.*' });
    const own = await oauth.issueToken(await oauth.authorizeClientCredentials(APP));
    await oauth.users.update('ann', { scope: ['cloud.vms.list', 'mail.*'] });
    await oauth.clients.update('app', { scope: ['cloud.vms.*'] });

    const auth = await oauth.resolveBearer(accessToken);
    expect(oauth.allowed(auth, ['cloud', 'vms', 'list'])).toBe(true);
    expect(oauth.allowed(auth, 'cloud.vms.create')).toBe(false);
    expect(oauth.allowed(auth, 'mail.read')).toBe(false);
    const client = await oauth.resolveBearer(own.accessToken);
    expect(client).not.toHaveProperty('user');
    expect(client.scope).toEqual(['cloud.vms.*']);
  });

  it('is false for no token and for a forgotten await', async () => {
    const oauth = await makeOAuth();
    const pending = oauth.resolveBearer((await newPair(oauth)).accessToken);
    for (const auth of [undefined, null, pending])
      expect(oauth.allowed(auth, 'mail.read')).toBe(false);
  });
});

describe('codes', () => {
  const redeem = (oauth, code, extra) =>
    oauth.authorizeCodeGrant({ ...APP, code, redirectUri: REDIRECT, ...extra });

  it('runs the whole flow with PKCE', async () => {
    const oauth = await makeOAuth();
    const request = { clientId: 'spa', ...ANN, scope: 'mail.read', codeChallenge: CHALLENGE };
    const code = await oauth.issueCode(await oauth.authorizeCodeRequest(request));
    expect(await oauth.verifyAccessCode(code)).toMatchObject({ user: 'ann', client: 'spa' });
    const granted = await oauth.authorizeCodeGrant({
      clientId: 'spa',
      code,
      codeVerifier: VERIFIER,
    });
    const { accessToken } = await oauth.issueToken(granted);
    expect(await oauth.verifyAccessToken(accessToken)).toMatchObject({ scope: ['mail.read'] });
    expect(await outcome(oauth.verifyAccessCode(code))).toBe('invalid_grant');
  });

  it('binds a code to its client, redirect URI and challenge, and a bad try spends nothing', async () => {
    const oauth = await makeOAuth();
    const code = await newCode(oauth, { codeChallenge: CHALLENGE });
    const attempt = (extra) => outcome(redeem(oauth, code, { codeVerifier: VERIFIER, ...extra }));
    expect(await attempt(OTHER)).toBe('invalid_grant');
    expect(await attempt({ redirectUri: `${REDIRECT}/` })).toBe('invalid_grant');
    expect(await attempt({ redirectUri: undefined })).toBe('invalid_grant');
    expect(await attempt({ codeVerifier: undefined })).toBe('invalid_grant');
    expect(await attempt({ codeVerifier: CHALLENGE })).toBe('invalid_grant');
    expect(await attempt({ clientSecret: undefined })).toBe('invalid_client');
    expect(await attempt()).toBe('ok');
  });

  it('refuses a verifier for a code without a challenge, and an expired code', async () => {
    const wait = stopClock();
    const oauth = await makeOAuth();
    const code = await newCode(oauth);
    expect(await outcome(redeem(oauth, code, { codeVerifier: VERIFIER }))).toBe('invalid_grant');
    wait(600);
    expect(await outcome(redeem(oauth, code))).toBe('invalid_grant');
  });

  it('lets tokens outlive their code', async () => {
    const wait = stopClock();
    const oauth = await makeOAuth();
    const { accessToken } = await oauth.issueToken(await redeem(oauth, await newCode(oauth)));
    wait(3599);
    expect(await oauth.resolveBearer(accessToken)).toBeDefined();
  });

  it('revokes what a reused code gave, even if that is issued afterwards', async () => {
    const oauth = await makeOAuth({ refreshGrace: 60 });
    const code = await newCode(oauth);
    const granted = await redeem(oauth, code);
    const before = await oauth.issueTokenAndRefresh(granted);
    expect(await outcome(redeem(oauth, code))).toBe('invalid_grant');
    for (const { accessToken } of [before, await oauth.issueToken(granted)]) {
      expect(await oauth.resolveBearer(accessToken)).toBeUndefined();
    }
  });

  it('never takes one kind of token for another', async () => {
    const oauth = await makeOAuth();
    const [code, { accessToken, refreshToken }] = [await newCode(oauth), await newPair(oauth)];
    const refresh = (token) => oauth.refreshAccessToken({ ...APP, refreshToken: token });
    for (const token of [code, refreshToken, '', undefined]) {
      expect(await oauth.resolveBearer(token)).toBeUndefined();
    }
    const swaps = [
      refresh(code),
      refresh(accessToken),
      redeem(oauth, accessToken),
      redeem(oauth, refreshToken),
    ];
    expect(tally(await Promise.all(swaps.map(outcome)))).toEqual({ invalid_grant: 4 });
  });
});

describe('refresh', () => {
  const refresh = (oauth, { refreshToken }, extra) =>
    oauth.refreshAccessToken({ ...APP, refreshToken, ...extra });

  it('rotates, and reuse revokes that family alone', async () => {
    const oauth = await makeOAuth();
    const [first, unrelated] = [await newPair(oauth), await newPair(oauth)];
    const second = await refresh(oauth, first);
    expect(second.refreshToken).not.toBe(first.refreshToken);
    expect(await outcome(refresh(oauth, first))).toBe('invalid_grant');
    expect(await outcome(refresh(oauth, second))).toBe('invalid_grant');
    expect(await oauth.resolveBearer(second.accessToken)).toBeUndefined();
    expect(await outcome(refresh(oauth, unrelated))).toBe('ok');
  });

  it('has one winner among many at once', async () => {
    const oauth = await makeOAuth({ store: slowStore() });
    const pair = await newPair(oauth);
    const results = await times(20, () => outcome(refresh(oauth, pair)));
    expect(tally(results)).toEqual({ ok: 1, invalid_grant: 19 });
  });

  it('forgives reuse within refreshGrace, counted from the first use', async () => {
    const wait = stopClock();
    const oauth = await makeOAuth({ store: slowStore(), refreshGrace: 10 });
    const first = await newPair(oauth);
    const [second] = await times(5, () => refresh(oauth, first));
    wait(9);
    expect(await outcome(refresh(oauth, first))).toBe('ok');
    expect(await oauth.resolveBearer(second.accessToken)).toBeDefined();
    wait(1);
    expect(await outcome(refresh(oauth, first))).toBe('invalid_grant');
    expect(await oauth.resolveBearer(second.accessToken)).toBeUndefined();
  });

  it('narrows the access token only, and a wider scope or another client spends nothing', async () => {
    const oauth = await makeOAuth();
    const pair = await newPair(oauth, { scope: 'cloud.vms.*' });
    expect(await outcome(refresh(oauth, pair, { scope: 'mail.read' }))).toBe('invalid_scope');
    expect(await outcome(refresh(oauth, pair, OTHER))).toBe('invalid_grant');
    expect(await outcome(oauth.refreshAccessToken(pair))).toBe('invalid_client');
    const narrow = await refresh(oauth, pair, { scope: 'cloud.vms.list' });
    expect((await oauth.resolveBearer(narrow.accessToken)).scope).toEqual(['cloud.vms.list']);
    expect((await refresh(oauth, narrow)).scope).toEqual(['cloud.vms.*']);
  });

  it('lasts as long as it is used, and no longer', async () => {
    const wait = stopClock();
    const oauth = await makeOAuth({ expiry: { default: 10, refreshToken: 1000 } });
    let pair = await newPair(oauth);
    for (let round = 0; round < 3; round++) {
      wait(999);
      pair = await refresh(oauth, pair);
    }
    wait(1000);
    expect(await outcome(refresh(oauth, pair))).toBe('invalid_grant');
  });

  it('can be tried again wherever the store failed', async () => {
    let countdown = -1;
    const store = slowStore(() => {
      if (countdown-- === 0) throw new Error('disk full');
    });
    const oauth = await makeOAuth({ store });
    const pair = await newPair(oauth);
    const results = [];
    while (results.length < 30 && results.at(-1) !== 'ok') {
      countdown = results.length;
      results.push(await outcome(refresh(oauth, pair)));
    }
    expect(tally(results)).toEqual({ 'disk full': results.length - 1, ok: 1 });
  });
});
