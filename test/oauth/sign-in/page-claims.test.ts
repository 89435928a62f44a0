import { totpCode } from 'drover/oauth';
import { expect, it } from 'vitest';
import {
  ANN,
  CHALLENGE,
  CODE_REQUEST,
  codeForm,
  serve,
  stopClock,
  TOTP,
  VERIFIER,
} from '../support.js';
import { visitor } from '../visitor.js';

// In each of these, a page could say one thing while the server does another.

const DEVICE_GRANT = 'urn:ietf:params:oauth:grant-type:device_code';
const OTHER_TOTP = { type: 'totp', secret: 'JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP' };
const PKCE = { code_challenge: CHALLENGE, code_challenge_method: 'S256' };

async function withDevice(options, client) {
  const server = await serve({ device: true, ...options });
  await server.oauth.clients.add({
    id: 'tv',
    scope: ['cloud.*'],
    grants: ['device_code'],
    ...client,
  });
  async function start(form) {
    const { json } = await server.post('/oauth/device/code', { client_id: 'tv', ...form });
    const poll = () => server.token({ grant_type: DEVICE_GRANT, client_id: 'tv', ...json });
    return { ...json, poll };
  }
  return { ...server, start, browser: visitor(server.url) };
}

async function withStranger() {
  const server = await serve({ openid: true, registration: {} });
  const uris = ['https://good.test/back', 'https://other.test/back'];
  const metadata = {
    redirect_uris: uris,
    post_logout_redirect_uris: uris,
    token_endpoint_auth_method: 'none',
  };
  const headers = { 'content-type': 'application/json' };
  const { json } = await server.send('/oauth/register', {
    method: 'POST',
    headers,
    body: JSON.stringify(metadata),
  });
  const request = {
    ...CODE_REQUEST,
    ...PKCE,
    client_id: json.client_id,
    scope: 'openid',
    redirect_uri: uris[0],
  };
  const browser = visitor(server.url);
  const { query } = await (await browser.open('/oauth/auth', request)).press(
    'Sign in and allow',
    ANN,
  );
  const exchange = {
    ...request,
    ...query,
    grant_type: 'authorization_code',
    code_verifier: VERIFIER,
  };
  return { ...server, browser, request, uris, tokens: (await server.token(exchange)).json };
}

it('gives a device that asks for a blank scope no scope', async () => {
  const { start, browser, oauth } = await withDevice();
  const device = await start({ scope: ' ' });
  await (await browser.open(device.verification_uri_complete)).press('Sign in and allow', ANN);
  expect((await oauth.resolveBearer((await device.poll()).json.access_token)).scope).toEqual([]);
});

it('names the device on the second-factor page, even for a trusted client', async () => {
  const { start, browser, oauth } = await withDevice({}, { trusted: true });
  await oauth.users.addFactor('ann', TOTP);
  const device = await start();
  const page = await (await browser.open(device.verification_uri_complete)).press(
    'Sign in and allow',
    ANN,
  );
  expect([page.title, page.text]).toEqual([
    'Verify it is you',
    expect.stringContaining(device.user_code),
  ]);
});

it('does not count device codes that another site loads as images', async () => {
  const { start, browser, send } = await withDevice({ throttle: { attempts: 1 } });
  await send('/oauth/device?user_code=BBBB-BBBB', { headers: { 'sec-fetch-dest': 'image' } });
  expect((await browser.open((await start()).verification_uri_complete)).title).toBe('Sign in');
});

it('leaves a device signed in when the browser that approved it signs out', async () => {
  const { start, browser, oauth } = await withDevice({ openid: true });
  const device = await start({ scope: 'openid' });
  await (await browser.open(device.verification_uri_complete)).press('Sign in and allow', ANN);
  const { json } = await device.poll();
  expect((await (await browser.open('/oauth/logout')).press('Sign out')).title).toBe('Signed out');
  expect(await oauth.resolveBearer(json.access_token)).toMatchObject({ client: 'tv' });
});

it('asks again before it sends a self-registered client’s code to another host', async () => {
  const { browser, request, uris } = await withStranger();
  expect((await browser.open('/oauth/auth', request)).query.code).toEqual(expect.any(String));
  const other = await browser.open('/oauth/auth', { ...request, redirect_uri: uris[1] });
  expect([other.title, other.text]).toEqual([
    'Allow access?',
    expect.stringContaining('other.test'),
  ]);
});

it('follows a self-registered client’s logout URI only in the session of its hint', async () => {
  const { browser, url, uris, tokens } = await withStranger();
  const link = { id_token_hint: tokens.id_token, post_logout_redirect_uri: uris[1] };
  const elsewhere = await visitor(url).open('/oauth/logout', link);
  expect([elsewhere.location, elsewhere.text]).toEqual([
    undefined,
    expect.stringContaining('Continue to other.test'),
  ]);
  expect((await browser.open('/oauth/logout', link)).location).toBe(uris[1]);
});

it('keeps no recovery codes for a user who has no factor', async () => {
  const { url, oauth } = await serve({ session: true });
  const account = await (await visitor(url).open('/oauth/account')).press('Sign in', ANN);
  const refused = await account.press('Add an authenticator app', { do: 'new_recovery_codes' });
  expect(refused.alert).toBe('Add a second factor first.');

  const id = await oauth.users.addFactor('ann', TOTP);
  await oauth.users.newRecoveryCodes('ann');
  await oauth.users.removeFactor('ann', id);
  expect((await oauth.users.get('ann')).recoveryCodes).toBeUndefined();
});

it('asks a session for a second factor again once one that it knew is removed', async () => {
  const { url, oauth } = await serve({ session: true });
  const id = await oauth.users.addFactor('ann', TOTP);
  const browser = visitor(url);
  const second = await (await browser.open('/oauth/auth', CODE_REQUEST)).press(
    'Sign in and allow',
    ANN,
  );
  await second.press('Verify', { otp: totpCode(TOTP) });
  await oauth.users.addFactor('ann', OTHER_TOTP);
  expect((await browser.open('/oauth/auth', CODE_REQUEST)).query.code).toEqual(expect.any(String));

  await oauth.users.removeFactor('ann', id);
  const again = await browser.open('/oauth/auth', CODE_REQUEST);
  expect(again.title).toBe('Verify it is you');
  expect((await again.press('Verify', { otp: totpCode(OTHER_TOTP) })).query.code).toEqual(
    expect.any(String),
  );
});

it('takes no old sign-in for a fresh one, whatever the URL says', async () => {
  stopClock();
  const signedInAt = Date.now() - 800_000;
  const login = {
    currentUser: () => ({ username: 'ann', signedInAt }),
    url: () => 'https://app.example/login',
  };
  const { url } = await serve({ login });
  const account = await visitor(url).open('/oauth/account');
  const forged = await account.press('Add an authenticator app', {
    fresh_since: Math.floor(signedInAt / 1000),
  });
  expect(forged.location).toBe('https://app.example/login');
});

it('withdraws a login that many later ones have pushed into a page', async () => {
  const { url, oauth, token } = await serve({ session: true });
  const browser = visitor(url);
  const { query } = await (await browser.open('/oauth/auth', CODE_REQUEST)).press(
    'Sign in and allow',
    ANN,
  );
  const { json } = await token(codeForm(query.code));
  for (let n = 0; n < 70; n++) await browser.open('/oauth/auth', CODE_REQUEST);
  await (await browser.open('/oauth/account')).press('Withdraw');
  expect(await oauth.resolveBearer(json.access_token)).toBeUndefined();
});

it('ignores offline_access where no refresh token can follow', async () => {
  const { logIn } = await serve({ openid: true });
  const { fragment } = await logIn({ response_type: 'token', scope: 'offline_access mail.read' });
  expect(fragment.scope).toBe('mail.read');
});
