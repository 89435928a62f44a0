import { createOAuth, memoryStore, totpCode } from 'drover/oauth';
import { describe, expect, it } from 'vitest';
import {
  ANN,
  APP,
  CODE_REQUEST,
  ISSUER,
  isLive,
  makeOAuth,
  newCode,
  newPair,
  openDirectory,
  openSqlite,
  outcome,
  renew,
  serve,
  signIn,
  slowStore,
  stopClock,
  TOTP,
  tally,
  times,
  vouch,
} from '../support.js';
import { visitor } from '../visitor.js';

describe.each([
  [
    'disabling',
    (users) =>
      users.update('ann', { disabled: true }).then(() => users.update('ann', { disabled: false })),
  ],
  ['signOut', (users) => users.signOut('ann')],
])('%s', (_name, end) => {
  it('ends every kind of token, code, ticket and session for good', async () => {
    const { oauth, url, logIn, post } = await serve({ session: true, jwt: { audience: 'api' } });
    const browser = visitor(url);
    await browser.post('/oauth/auth', { ...CODE_REQUEST, ...ANN });
    expect((await browser.open('/oauth/account')).title).toBe('Your account');
    const pair = await newPair(oauth);
    const code = await newCode(oauth);
    const jwt = await oauth.issueJwt(await vouch(oauth));
    const lasting = await oauth.issueToken(await vouch(oauth, { lifetime: Infinity }));
    const pending = await vouch(oauth);
    const own = await oauth.issueToken(await oauth.authorizeClientCredentials(APP));
    await oauth.users.addFactor('ann', TOTP);
    const { otp_token } = (await logIn()).query;

    await end(oauth.users);
    for (const token of [pair, jwt, lasting, await oauth.issueToken(pending)]) {
      expect(await isLive(oauth, token)).toBe(false);
    }
    expect(await renew(oauth, pair)).toBe('invalid_grant');
    expect(await outcome(oauth.verifyAccessCode(code))).toBe('invalid_grant');
    expect((await post('/oauth/2fa', { otp_token, otp: totpCode(TOTP) })).status).toBe(400);
    expect((await browser.open('/oauth/account')).title).toBe('Sign in');
    expect(await oauth.users.logins('ann')).toEqual([]);
    expect(await isLive(oauth, own)).toBe(true);
    expect(await signIn(oauth, { otp: totpCode(TOTP) })).toBe('ok');
  });
});

it('refuses a disabled user as it does a wrong password', async () => {
  const { oauth, logIn } = await serve();
  const wrong = await logIn({ password: 'wrong' });
  await oauth.users.update('ann', { disabled: true });
  expect((await logIn()).location).toBe(wrong.location);
  expect(await signIn(oauth)).toBe('invalid_grant');
  expect(await outcome(vouch(oauth))).toBe('invalid_grant');
  expect(await oauth.users.list()).toMatchObject([{ username: 'ann', disabled: true }]);
  expect(await oauth.users.update('ann', { disabled: false })).not.toHaveProperty('disabled');
});

it.each(['unlock', 'signOut', 'logins', 'endLogin', 'newRecoveryCodes'])(
  '%s names a user that is unknown or missing',
  async (method) => {
    const { users } = await makeOAuth();
    expect(await outcome(users[method]('nobody', 'id'))).toBe('DROVER_UNKNOWN_ACCOUNT');
    expect(await outcome(users[method](undefined, 'id'))).toBe('DROVER_INVALID_ARGUMENT');
  },
);

describe('logins', () => {
  it('lists each once, newest first, for as long as it lasts', async () => {
    const wait = stopClock();
    const start = Date.now();
    const oauth = await makeOAuth({ expiry: { refreshToken: 7200 } });
    const pair = await newPair(oauth, { scope: 'mail.read' });
    wait(10);
    await oauth.issueToken(await oauth.authorizeDirectly({ username: 'ann', scope: 'mail.send' }));
    await renew(oauth, pair);

    const id = expect.any(String);
    expect(await oauth.users.logins('ann')).toEqual([
      { id, scope: ['mail.send'], createdAt: start + 10_000, expiresAt: start + 3_610_000 },
      { id, client: 'app', scope: ['mail.read'], createdAt: start, expiresAt: start + 7_210_000 },
    ]);
    wait(3600);
    expect(await oauth.users.logins('ann')).toHaveLength(1);
    wait(3600);
    expect(await oauth.users.logins('ann')).toEqual([]);
  });

  it('leaves out what is revoked, and what a removed client or a namesake had', async () => {
    const oauth = await makeOAuth();
    await oauth.revokeToken((await newPair(oauth)).refreshToken);
    await newPair(oauth, { clientId: 'other' });
    await oauth.clients.remove('other');
    await oauth.clients.add({ id: 'other' });
    expect(await oauth.users.logins('ann')).toEqual([]);

    await newPair(oauth);
    await oauth.users.remove('ann');
    await oauth.users.add(ANN);
    expect(await oauth.users.logins('ann')).toEqual([]);
  });

  it('ends one login of a directory’s user, and never another user’s', async () => {
    const oauth = createOAuth({ issuer: ISSUER, store: memoryStore(), directory: openDirectory() });
    const [kept, ended] = [await newPair(oauth), await newPair(oauth)];
    const lone = await oauth.issueToken(await vouch(oauth));
    const [loneLogin, { id }] = await oauth.users.logins('ann');
    expect(await oauth.resolveBearer(loneLogin.id)).toBeUndefined();
    expect(await oauth.users.endLogin('bob', id)).toBe(false);
    expect(await isLive(oauth, ended)).toBe(true);

    expect(await oauth.users.endLogin('ann', id)).toBe(true);
    expect(await oauth.users.endLogin('ann', id)).toBe(false);
    expect(await oauth.users.endLogin('ann', loneLogin.id)).toBe(true);
    expect([await isLive(oauth, ended), await isLive(oauth, lone)]).toEqual([false, false]);
    expect([await renew(oauth, ended), await renew(oauth, kept)]).toEqual(['invalid_grant', 'ok']);
  });

  it('loses none that several processes record at once', async () => {
    const options = { issuer: ISSUER, store: slowStore(), directory: openDirectory() };
    const instances = Array.from({ length: 4 }, () => createOAuth(options));
    await times(100, (index) => newPair(instances[index % 4]));
    expect(await instances[0].users.logins('ann')).toHaveLength(100);
  });

  it('takes as many store operations beside 300 other users as beside none', async () => {
    async function operationsBeside(strangers) {
      let operations = [];
      const store = slowStore((name, kind) => operations.push(`${name} ${kind}`));
      const oauth = await makeOAuth({ store, login: { currentUser() {}, url: () => '/' } });
      await times(strangers, async (index) => {
        await oauth.users.add({ username: `user${index}` });
        await newPair(oauth, { username: `user${index}` });
      });
      await times(3, () => newPair(oauth));
      operations = [];
      const [{ id }] = await oauth.users.logins('ann');
      await oauth.users.endLogin('ann', id);
      await oauth.users.signOut('ann');
      return tally(operations);
    }
    const alone = await operationsBeside(0);
    expect(await operationsBeside(300)).toEqual(alone);
    expect(Object.keys(alone).filter((name) => name.startsWith('list'))).toEqual([]);
  });

  it('lists the rest, and still signs the user out, when the store has lost some', async () => {
    const { store, database } = openSqlite();
    const oauth = await makeOAuth({ store });
    for (let count = 0; count < 40; count++) await newPair(oauth);
    database.exec(
      "DELETE FROM drover_oauth_records WHERE rowid IN (SELECT rowid FROM drover_oauth_records WHERE kind = 'logins' LIMIT 32)",
    );
    expect(await oauth.users.logins('ann')).toHaveLength(8);
    expect(await outcome(oauth.users.signOut('ann'))).toBe('ok');
  });

  it.each([
    ['signOut', (users) => users.signOut('ann')],
    ['a new password', (users) => users.update('ann', { password: 'new' })],
    ['disabling', (users) => users.update('ann', { disabled: true })],
    ['removal', (users) => users.remove('ann')],
  ])('leaves no permanent token in the store after %s', async (_name, end) => {
    const store = memoryStore();
    const oauth = await makeOAuth({ store });
    await oauth.issueToken(await vouch(oauth, { lifetime: Infinity }));
    expect(await store.list('access_token')).toHaveLength(1);
    await end(oauth.users);
    expect(await store.list('access_token')).toEqual([]);
  });
});

describe('keepOldSecret', () => {
  async function setUp() {
    const wait = stopClock();
    const oauth = await makeOAuth();
    const passes = async (clientSecret) =>
      (await outcome(oauth.authorizeClientCredentials({ ...APP, clientSecret }))) === 'ok';
    const passing = () => Promise.all(['app-secret', 'second', 'third'].map(passes));
    const update = (changes) => oauth.clients.update('app', changes);
    return { wait, passing, update };
  }

  it('passes both secrets for that long, however often a start-up script repeats it', async () => {
    const { wait, passing, update } = await setUp();
    const shown = await update({ secret: 'second', keepOldSecret: 60 });
    expect(JSON.stringify(shown)).not.toMatch(/secret|previous|hash/i);
    wait(59);
    await update({ secret: 'second', keepOldSecret: 60 });
    await update({ name: 'Renamed' });
    expect(await passing()).toEqual([true, true, false]);
    wait(1);
    expect(await passing()).toEqual([false, true, false]);
  });

  it('keeps one old secret, and drops it early for 0 or a plain new secret', async () => {
    const { passing, update } = await setUp();
    await update({ secret: 'second', keepOldSecret: 60 });
    await update({ secret: 'third', keepOldSecret: 60 });
    expect(await passing()).toEqual([false, true, true]);
    await update({ secret: 'third', keepOldSecret: 0 });
    expect(await passing()).toEqual([false, false, true]);
    await update({ secret: 'second', keepOldSecret: 60 });
    await update({ secret: 'app-secret' });
    expect(await passing()).toEqual([true, false, false]);
  });

  it.each([
    { keepOldSecret: 60 },
    { secret: 's', keepOldSecret: -1 },
    { secret: 's', keepOldSecret: true },
  ])('refuses %o', async (changes) => {
    const { update } = await setUp();
    expect(await outcome(update(changes))).toBe('DROVER_INVALID_OPTION');
  });
});

describe('recovery codes', () => {
  it('pass once each, however they are typed, and are stored only as hashes', async () => {
    const { store, dump } = openSqlite();
    const { oauth, logIn, post } = await serve({ store });
    await oauth.users.addFactor('ann', TOTP);
    const codes = await oauth.users.newRecoveryCodes('ann');
    expect(new Set(codes).size).toBe(10);
    for (const code of codes) {
      expect(code).toMatch(/^([a-z2-7]{4}-){5}[a-z2-7]{4}$/);
      expect(dump().replaceAll('-', '')).not.toContain(code.replaceAll('-', ''));
    }

    const verify = async (otp) => post('/oauth/2fa', { ...(await logIn()).query, otp });
    expect(await signIn(oauth, { otp: codes[0] })).toBe('ok');
    expect((await verify(codes[0])).text).toContain('wrong or has been used');
    expect((await verify(` ${codes[1].toUpperCase().replaceAll('-', ' ')}`)).query).toHaveProperty(
      'code',
    );
    const request = { clientId: 'app', ...ANN, otp: codes[2].replaceAll('-', '') };
    expect(await outcome(oauth.authorizeCodeRequest(request))).toBe('ok');
    expect(await oauth.users.get('ann')).toMatchObject({ recoveryCodes: 7 });
  });

  it('are replaced as a whole, belong to one user, and stand in for nothing but an OTP', async () => {
    const oauth = await makeOAuth();
    await oauth.users.add({ ...ANN, username: 'bob' });
    await oauth.users.addFactor('ann', TOTP);
    const [old] = await oauth.users.newRecoveryCodes('ann');
    const [code] = await oauth.users.newRecoveryCodes('ann');
    const [foreign] = await oauth.users.newRecoveryCodes('bob');
    for (const extra of [{ otp: old }, { otp: foreign }, { otp: code, password: code }]) {
      expect(await signIn(oauth, extra)).toBe('invalid_grant');
    }
    const another = { type: 'totp', secret: 'A'.repeat(32) };
    expect(await outcome(oauth.users.addFactor('ann', another, { otp: code }))).toBe(
      'invalid_grant',
    );
    expect(await signIn(oauth, { otp: code })).toBe('ok');
  });

  it('wait out a lock-out, which spends none', async () => {
    const oauth = await makeOAuth();
    await oauth.users.addFactor('ann', TOTP);
    const [otp] = await oauth.users.newRecoveryCodes('ann');
    await times(10, () => signIn(oauth, { otp: 'aaaa-aaaa-aaaa-aaaa' }));
    expect(await signIn(oauth, { otp })).toBe('slow_down');
    await oauth.users.unlock('ann');
    expect(await signIn(oauth, { otp })).toBe('ok');
  });
});
