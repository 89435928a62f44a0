import { totpCode } from 'drover/oauth';
import { expect, it } from 'vitest';
import { BYE, bearer, loginServer } from '../login-server.js';
import { ANN, CODE_REQUEST, stopClock, TOTP } from '../support.js';

const LOGOUT = '/oauth/logout';
const isSignedIn = async (browser) =>
  (await browser.ask({ prompt: 'none' })).query.code !== undefined;

it("ends the session and its clients' tokens, but not offline access or another browser", async () => {
  const { signedIn, redeem, send } = await loginServer();
  const [ann, phone] = [await signedIn(), await signedIn()];
  const other = { client_id: 'other', client_secret: 'other-secret' };
  const second = await redeem(await (await ann.ask({ client_id: 'other' })).press('Allow'), other);
  const lasting = await ann.ask({ scope: 'openid offline_access' });
  const offline = await redeem(await lasting.press('Allow'));
  const unredeemed = await ann.ask();
  const before = new Map(ann.cookies);

  const page = await ann.open(LOGOUT, { id_token_hint: ann.tokens.id_token });
  expect([page.title, ann.cookies.size]).toEqual(['Signed out', 0]);
  const statusOf = async ({ access_token }) =>
    (await send('/oauth/userinfo', bearer(access_token))).status;
  const statuses = await Promise.all([ann.tokens, second, offline, phone.tokens].map(statusOf));
  expect(statuses).toEqual([401, 401, 200, 200]);
  expect((await redeem(unredeemed)).error).toBe('invalid_grant');

  for (const pair of before) ann.cookies.set(...pair);
  expect([await isSignedIn(ann), await isSignedIn(phone)]).toEqual([false, true]);
});

it('takes an ID token that has expired, in a POST from the client', async () => {
  const advance = stopClock();
  const ann = await (await loginServer()).signedIn();
  advance(7200);
  const form = { id_token_hint: ann.tokens.id_token, post_logout_redirect_uri: BYE, state: 'a b' };
  const page = await ann.post(LOGOUT, form, { origin: 'https://app.example' });
  expect([page.location, await isSignedIn(ann)]).toEqual([`${BYE}?state=a%20b`, false]);
});

it('asks first, unless the ID token is of this very session', async () => {
  const { signedIn } = await loginServer();
  const [ann, phone] = [await signedIn(), await signedIn()];
  expect((await ann.open(LOGOUT, { id_token_hint: phone.tokens.id_token })).title).toBe(
    'Sign out?',
  );
  const page = await ann.open(LOGOUT, { client_id: 'app', post_logout_redirect_uri: BYE });
  await page.press('Sign out', { csrf: 'guessed' });
  await page.press('Sign out', {}, { origin: 'https://other.example' });
  await ann.open(LOGOUT, page.forms[0].fields);
  expect(await isSignedIn(ann)).toBe(true);

  expect((await page.press('Sign out')).location).toBe(BYE);
  expect(await isSignedIn(ann)).toBe(false);
});

it.each([
  ['not registered', () => ({ client_id: 'app', post_logout_redirect_uri: `${BYE}/more` })],
  [
    'not registered',
    () => ({ client_id: 'app', post_logout_redirect_uri: CODE_REQUEST.redirect_uri }),
  ],
  ['not registered', () => ({ post_logout_redirect_uri: BYE })],
  ['another client', ({ id_token }) => ({ id_token_hint: id_token, client_id: 'other' })],
  ['not issued here', ({ access_token }) => ({ id_token_hint: access_token })],
])('says "%s" and does not redirect, yet lets the user sign out', async (reason, requestFor) => {
  const ann = await (await loginServer({ jwt: { audience: 'app' } })).signedIn();
  const page = await ann.open(LOGOUT, requestFor(ann.tokens));
  expect([page.status, page.alert]).toEqual([400, expect.stringContaining(reason)]);
  expect((await page.press('Sign out')).title).toBe('Signed out');
  expect((await ann.open(LOGOUT, requestFor(ann.tokens))).status).toBe(400);
});

it('sends a browser that is already signed out straight back', async () => {
  const request = { client_id: 'app', post_logout_redirect_uri: BYE };
  expect((await (await loginServer()).browser().open(LOGOUT, request)).location).toBe(BYE);
});

it('is not undone by a second-factor page that was left open', async () => {
  const { oauth, signedIn } = await loginServer();
  const ann = await signedIn();
  await oauth.users.addFactor('ann', TOTP);
  const verify = await ann.ask();
  await ann.open(LOGOUT, { id_token_hint: ann.tokens.id_token });

  expect((await verify.press('Verify', { otp: totpCode(TOTP) })).alert).toContain('expired');
  expect(await isSignedIn(ann)).toBe(false);
});

it('is not undone by going back and sending the last press of Verify again', async () => {
  const { oauth, browser, redeem } = await loginServer();
  await oauth.users.addFactor('ann', TOTP);
  const ann = browser();
  const verify = await (await ann.ask()).press('Sign in and allow', ANN);
  const typed = { otp: totpCode(TOTP) };
  const { id_token } = await redeem(await verify.press('Verify', typed));
  await ann.open(LOGOUT, { id_token_hint: id_token });

  expect((await verify.press('Verify', typed)).alert).toContain('expired');
  expect(await isSignedIn(ann)).toBe(false);
});
