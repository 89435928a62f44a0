import { readFileSync } from 'node:fs';
import { createOAuth, totpCode } from 'drover/oauth';
import { decodeJwt, decodeProtectedHeader } from 'jose';
import { expect, it } from 'vitest';
import {
  ANN,
  APP,
  codeForm,
  copyFixture,
  ISSUER,
  isLive,
  openDirectory,
  openSqlite,
  outcome,
  refreshForm,
  serveBare,
  signIn,
  stopClock,
  TOTP,
  times,
  vouch,
  YUBIKEY_OTPS,
} from '../support.js';
import { visitor } from '../visitor.js';
import { DEVICE_GRANT, EVERY_FEATURE, RESOURCE } from './every-feature.js';

// The fixture stands for the files that users hold. If a change fails here, the change is wrong:
// never write the fixture anew. The JSON beside it has the tokens and cookies whose hashes it holds.
const held = JSON.parse(
  readFileSync(new URL('../fixtures/format-2.json', import.meta.url), 'utf8'),
);

async function openFixture() {
  const wait = stopClock(held.writtenAt + 1000);
  const sqlite = openSqlite(copyFixture('format-2.sqlite'));
  const server = await serveBare({ issuer: ISSUER, store: sqlite.store, ...EVERY_FEATURE });
  const browser = visitor(server.url);
  for (const [name, value] of Object.entries(held.cookies)) browser.cookies.set(name, value);
  return { ...sqlite, ...server, browser, wait };
}

it('reads the accounts, and keeps the disabled and the locked-out user out', async () => {
  const { oauth, wait, format } = await openFixture();
  expect(format()).toBe(2);
  expect(await oauth.clients.list()).toEqual(held.clients);
  expect(await oauth.users.list()).toEqual(held.users);
  expect(await signIn(oauth, { username: 'bob' })).toBe('invalid_grant');

  const guess = () => oauth.authorizePassword({ ...APP, ...ANN, username: 'cy', otp: 'wrong' });
  await expect(guess()).rejects.toMatchObject({ retryAfter: 299 });
  wait(299);
  await times(10, () => outcome(guess()));
  await expect(guess()).rejects.toMatchObject({ retryAfter: 600 });
});

it('passes the old secret and the registered client until their times', async () => {
  const { oauth, wait } = await openFixture();
  const clients = [APP, { ...APP, clientSecret: 'next-secret' }, held.registered];
  const ask = () =>
    Promise.all(clients.map((client) => outcome(oauth.authorizeClientCredentials(client))));
  expect(await ask()).toEqual(['ok', 'ok', 'unauthorized_client']);
  wait(86_400);
  expect(await ask()).toEqual(['invalid_client', 'ok', 'invalid_client']);
});

it('opens the encrypted factors, and knows which recovery code is spent', async () => {
  const { oauth } = await openFixture();
  const logIn = (otp) => signIn(oauth, { otp });
  expect(await logIn(totpCode(TOTP, held.writtenAt + 30_000))).toBe('ok');
  expect(await logIn(YUBIKEY_OTPS[0])).toBe('ok');
  expect(await logIn(held.spentRecoveryCode)).toBe('invalid_grant');
  expect(await logIn(held.recoveryCode)).toBe('ok');
  expect(await oauth.reencrypt()).toBe(0);
});

it('honours the tokens and the code, with their resource, sign-in and encrypted key', async () => {
  const { oauth, token, me } = await openFixture();
  const { subject } = held.users[0];
  expect(await oauth.verifyJwt(held.bound.accessToken)).toMatchObject({
    subject,
    resources: [RESOURCE],
    scope: ['openid', 'profile', 'mail.read'],
  });
  expect((await me(held.bound.accessToken)).status).toBe(401);
  const { sid } = decodeJwt(held.bound.idToken);
  const claims = {
    sub: subject,
    name: 'Ann',
    sid,
    auth_time: held.writtenAt / 1000,
    amr: ['pwd', 'otp', 'mfa'],
  };
  expect(
    decodeJwt((await token(refreshForm(held.bound.refreshToken))).json.id_token),
  ).toMatchObject(claims);
  expect(decodeJwt((await token(codeForm(held.code))).json.id_token)).toMatchObject({
    ...claims,
    nonce: 'n',
  });

  const lasting = await oauth.resolveBearer(held.lastingToken);
  expect([lasting.expiresAt, oauth.allowed(lasting, 'files:read')]).toEqual([Infinity, true]);
});

it('lists and ends the logins', async () => {
  const { oauth } = await openFixture();
  const logins = await oauth.users.logins('ann');
  expect(logins).toHaveLength(held.logins);
  await oauth.users.endLogin('ann', logins.find(({ expiresAt }) => expiresAt === Infinity).id);
  expect(await oauth.resolveBearer(held.lastingToken)).toBeUndefined();
});

it('keeps the session and its consent, and ends its logins at logout', async () => {
  const { oauth, browser } = await openFixture();
  expect(
    (await browser.open('/oauth/auth', { ...held.request, prompt: 'none' })).query,
  ).toHaveProperty('code');
  await browser.open('/oauth/logout', { id_token_hint: held.bound.idToken });
  expect(await isLive(oauth, held.bound)).toBe(false);
});

it('completes the sign-ins that were under way', async () => {
  const { browser, post, token, wait } = await openFixture();
  const poll = async (device_code) =>
    (await token({ grant_type: DEVICE_GRANT, client_id: 'tv', device_code })).json;
  expect((await browser.post('/oauth/2fa', held.pressed)).query).toHaveProperty('code');
  expect(
    (await post('/oauth/2fa', { otp_token: held.ticket, otp: YUBIKEY_OTPS[0] })).fragment,
  ).toHaveProperty('code');
  expect(await poll(held.approvedDevice)).toHaveProperty('access_token');

  const { deviceCode, userCode } = held.pendingDevice;
  expect((await poll(deviceCode)).error).toBe('slow_down');
  expect((await browser.open('/oauth/device', { user_code: userCode })).text).toContain(userCode);
  await post('/oauth/2fa', { otp_token: held.localTicket, otp: YUBIKEY_OTPS[1] });
  wait(10);
  expect(await poll(deviceCode)).toHaveProperty('access_token');
});

it('keeps another issuer’s token, login and ID token key for that issuer', async () => {
  const { oauth, store } = await openFixture();
  const { encryptionKeys } = EVERY_FEATURE;
  const directory = openDirectory({ user: { subject: 'u1' } });
  const other = createOAuth({
    issuer: 'https://other.example',
    store,
    directory,
    openid: true,
    encryptionKeys,
  });
  expect([await isLive(other, held.elsewhere), await isLive(oauth, held.elsewhere)]).toEqual([
    true,
    false,
  ]);
  expect(await other.users.logins('ann')).toHaveLength(1);
  const { idToken } = await other.issueToken(await vouch(other, { scope: 'openid' }));
  expect(decodeProtectedHeader(idToken)).toEqual(decodeProtectedHeader(held.elsewhere.idToken));
});

it('lists the session once its browser is back, and can end it', async () => {
  const { oauth, browser } = await openFixture();
  const pages = await times(3, () => browser.open('/oauth/account'));
  expect(pages.map(({ title }) => title)).toEqual(Array(3).fill('Your account'));
  const { sid } = decodeJwt(held.bound.idToken);
  expect(await oauth.users.sessions('ann')).toMatchObject([{ id: sid }]);
  await oauth.users.endSession('ann', sid);
  expect([await isLive(oauth, held.bound), (await browser.open('/oauth/account')).title]).toEqual([
    false,
    'Sign in',
  ]);
});

it('shuts out a browser that has not been back, when the user ends all others', async () => {
  const { oauth, url, browser } = await openFixture();
  const verify = await (await visitor(url).open('/oauth/account')).press('Sign in', ANN, {
    origin: ISSUER,
  });
  const account = await verify.press('Verify', { otp: YUBIKEY_OTPS[0] });
  await account.press('Sign out all other browsers');
  expect([await isLive(oauth, held.bound), (await browser.open('/oauth/account')).title]).toEqual([
    false,
    'Sign in',
  ]);
});
