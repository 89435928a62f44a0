import { route } from 'drover';
import { totpCode } from 'drover/oauth';
import { expect, it } from 'vitest';
import { codeForm, REDIRECT, serve, stopClock, TOTP, YUBIKEY, YUBIKEY_OTPS } from '../support.js';

async function setUp(options) {
  const server = await serve(options);
  await server.oauth.users.addFactor('ann', TOTP);
  const ticket = async (form) => (await server.logIn(form)).query.otp_token;
  const submit = (otp_token, otp = totpCode(TOTP), extra = {}) =>
    server.post('/oauth/2fa', { otp_token, otp, ...extra });
  return { ...server, ticket, submit };
}

it('asks for the factor after the password, and holds the request on the server', async () => {
  const { logIn, get, submit, token, me } = await setUp();
  const { location, query } = await logIn({ state: 's', scope: 'mail.read' });
  expect(location).toMatch(/^\/oauth\/2fa\?otp_token=\w{32}$/);
  expect((await get('/oauth/2fa', query)).text).toContain('authenticator app');
  expect((await me(query.otp_token)).status).toBe(401);
  expect((await token(codeForm(query.otp_token))).status).toBe(400);

  const tampered = { redirect_uri: 'https://elsewhere.example', scope: 'cloud.vms.*', state: 'x' };
  const done = await submit(query.otp_token, totpCode(TOTP), tampered);
  expect(done.location).toContain(`${REDIRECT}?code=`);
  expect(done.query.state).toBe('s');
  expect((await token(codeForm(done.query.code))).json.scope).toBe('mail.read');
});

it('spends the ticket', async () => {
  const { oauth, ticket, submit } = await setUp();
  await oauth.users.addFactor('ann', YUBIKEY);
  const otpToken = await ticket({ response_type: 'token' });
  expect((await submit(otpToken, YUBIKEY_OTPS[0])).fragment).toHaveProperty('access_token');
  expect((await submit(otpToken, YUBIKEY_OTPS[1])).status).toBe(400);
});

it('allows five tries, then tells the client', async () => {
  const { ticket, submit } = await setUp();
  const otpToken = await ticket();
  for (let tries = 1; tries < 5; tries++) {
    expect((await submit(otpToken, 'wrong')).text).toContain('code is wrong');
  }
  expect((await submit(otpToken, 'wrong')).query.error).toBe('access_denied');
  expect(await submit(otpToken)).toMatchObject({ status: 400, location: null });
});

it('counts wrong codes across tickets', async () => {
  const { ticket, submit } = await setUp({ throttle: { attempts: 2 } });
  for (const otp of ['one', 'two']) await submit(await ticket(), otp);
  expect((await submit(await ticket())).status).toBe(429);
});

it('ends a ticket after ten minutes, or when the password changes', async () => {
  const wait = stopClock();
  const { oauth, ticket, submit, get } = await setUp();
  const old = await ticket();
  wait(599);
  expect((await get('/oauth/2fa', { otp_token: old })).status).toBe(200);
  wait(1);
  expect((await submit(old)).status).toBe(400);

  const fresh = await ticket();
  await oauth.users.update('ann', { password: 'changed' });
  expect((await submit(fresh)).status).toBe(400);
});

it('shows the page itself when it has no twoFactorUrl', async () => {
  const routes = (oauth) => [route('/oauth/auth', oauth.authHandler)];
  const forms = { twoFactor: (view) => JSON.stringify(view) };
  const { logIn, post } = await setUp({ routes, forms });
  const { location, text } = await logIn();
  const view = JSON.parse(text);
  expect([location, view.username, view.factors]).toEqual([null, 'ann', ['totp']]);
  const done = await post(view.action, { ...view.fields, otp: totpCode(TOTP) });
  expect(done.query).toHaveProperty('code');
});

it('goes to the twoFactorUrl of its route', async () => {
  const routes = (oauth) => [route('/oauth/auth', oauth.authHandler, { twoFactorUrl: '/v?a=1' })];
  const { logIn } = await setUp({ routes });
  expect((await logIn()).location).toMatch(/^\/v\?a=1&otp_token=\w+$/);
});
