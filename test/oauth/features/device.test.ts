import { totpCode } from 'drover/oauth';
import { expect, it } from 'vitest';
import { loginServer } from '../login-server.js';
import { ANN, APP_FORM, stopClock, TOTP, tally, times } from '../support.js';

const GRANT = 'urn:ietf:params:oauth:grant-type:device_code';
const TV = { id: 'tv', name: 'Lounge TV', grants: ['device_code', 'refresh_token'] };

async function withDevice(options, request) {
  const server = await loginServer({ device: true, ...options });
  await server.oauth.clients.add({ ...TV, scope: ['cloud.*'] });
  const form = { client_id: 'tv', scope: 'cloud.vms.list', ...request };
  const started = (await server.post('/oauth/device/code', form)).json;
  const { device_code } = started;
  const poll = (more) => server.token({ grant_type: GRANT, client_id: 'tv', device_code, ...more });
  const answer = async (more) => (await poll(more)).json.error ?? 'ok';
  const open = (browser = server.browser()) => browser.open(started.verification_uri_complete);
  return { ...server, started, poll, answer, open };
}

it.each([{}, { openid: false }])('gives tokens once, after approval, with %j', async (options) => {
  const { url, started, browser, poll, answer, me } = await withDevice(options);
  expect(started).toMatchObject({
    user_code: expect.stringMatching(/^[A-Z]{4}-[A-Z]{4}$/),
    verification_uri: `${url}/oauth/device`,
    expires_in: 600,
    interval: 5,
  });
  expect(await answer()).toBe('authorization_pending');

  const user_code = ` ${started.user_code.toLowerCase().replace('-', ' ')}`;
  const signIn = await (await browser().open('/oauth/device')).press('Continue', { user_code });
  expect(signIn.text).toMatch(new RegExp(`Lounge TV.*cloud.vms.list.*${started.user_code}`));
  expect((await signIn.press('Sign in and allow', ANN)).title).toBe('Device connected');

  const replies = await times(3, () => poll());
  expect(tally(replies.map(({ status }) => status))).toEqual({ 200: 1, 400: 2 });
  const { json } = replies.find(({ status }) => status === 200);
  expect(json.refresh_token).toEqual(expect.any(String));
  expect((await me(json.access_token)).json).toMatchObject({ user: 'ann', client: 'tv' });
});

it('slows a device down, and tells it when the code has expired', async () => {
  const advance = stopClock();
  const { poll, answer, open } = await withDevice();
  await poll();
  const early = await poll();
  expect([early.status, early.json.error]).toEqual([400, 'slow_down']);
  advance(10);
  expect(await answer()).toBe('authorization_pending');
  advance(5);
  expect(await answer()).toBe('slow_down');
  advance(600);
  expect(await answer()).toBe('expired_token');
  expect((await open()).alert).toContain('has expired');
});

it('tells the device of a denial, which is final', async () => {
  const { answer, open } = await withDevice();
  const page = await open();
  expect((await page.press('Deny')).title).toBe('Device not connected');
  expect((await page.press('Sign in and allow', ANN)).alert).toContain('already been used');
  expect(await answer()).toBe('access_denied');
});

it('always asks, even for a trusted client, and takes only its own form', async () => {
  const { oauth, signedIn, answer, open, started } = await withDevice();
  await oauth.clients.update('tv', { trusted: true });
  const consent = await open(await signedIn());
  expect(consent.text).toContain(started.user_code);
  await consent.press('Allow', { csrf: 'guessed' });
  await consent.press('Allow', {}, { origin: 'https://other.example' });
  expect(await answer()).toBe('authorization_pending');
  await consent.press('Allow');
  expect(await answer()).toBe('ok');
});

it('waits for the second factor', async () => {
  const { oauth, answer, open } = await withDevice();
  await oauth.users.addFactor('ann', TOTP);
  const verify = await (await open()).press('Sign in and allow', ANN);
  expect(await answer()).toBe('authorization_pending');
  expect((await verify.press('Verify', { otp: totpCode(TOTP) })).title).toBe('Device connected');
  expect(await answer()).toBe('ok');
});

it('keeps its tokens when the browser that approved it signs out', async () => {
  const { signedIn, open, poll, me } = await withDevice({}, { scope: 'openid cloud.vms.list' });
  const ann = await signedIn();
  await (await open(ann)).press('Allow');
  const { json } = await poll();
  await (await ann.open('/oauth/logout')).press('Sign out');
  expect((await me(json.access_token)).status).toBe(200);
});

it('throttles guesses at the code', async () => {
  const { browser, open } = await withDevice({ throttle: { attempts: 3 } });
  const page = await browser().open('/oauth/device');
  for (let guess = 0; guess < 3; guess++) await page.press('Continue', { user_code: 'AAAA-AAAA' });
  const refused = await open();
  expect([refused.status, refused.alert]).toEqual([429, expect.stringContaining('Too many')]);
});

it("refuses a client without the grant, too much scope, and another client's code", async () => {
  const { oauth, post, answer } = await withDevice();
  const start = async (form) => (await post('/oauth/device/code', form)).json.error;
  expect(await start(APP_FORM)).toBe('unauthorized_client');
  expect(await start({ client_id: 'nobody' })).toBe('invalid_client');
  expect(await start({ client_id: 'tv', scope: 'mail.read' })).toBe('invalid_scope');
  await oauth.clients.update('app', { grants: ['device_code'] });
  expect(await answer(APP_FORM)).toBe('invalid_grant');
});
