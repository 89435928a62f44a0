import { route } from 'drover';
import { totpCode } from 'drover/oauth';
import { describe, expect, it } from 'vitest';
import { BYE, loginServer } from '../login-server.js';
import { ANN, openDirectory, stopClock, TOTP } from '../support.js';

/** An application whose /login signs in `site.next` at once, and notes each visit's `fresh`. */
async function withOwnLogin({ tellsTime = true, renews = true, ...options } = {}) {
  const site = { next: 'ann', current: undefined, visits: [] };
  const login = {
    currentUser: () => (tellsTime ? site.current : site.current?.username),
    url: (returnTo, { fresh }) => `/login?${new URLSearchParams({ returnTo, fresh })}`,
    signOut: () => {
      site.current = undefined;
    },
  };
  function logIn(req) {
    const { returnTo, fresh } = Object.fromEntries(req.parseQs());
    site.visits.push(fresh);
    if (renews || !site.current) site.current = { username: site.next, signedInAt: Date.now() };
    req.redirect(303, returnTo);
  }
  const routes = (oauth) => [oauth.routes(), route('/login', logIn)];
  const server = await loginServer({ login, routes, ...options });
  return { ...server, site, user: server.browser() };
}

it("goes through the application's sign-in to consent, and remembers that", async () => {
  const { oauth, site, user, redeem } = await withOwnLogin();
  expect((await user.ask({ prompt: 'none' })).query.error).toBe('login_required');
  const consent = await user.ask({ state: 'a&b', nonce: 'n' });
  expect(consent.text).toContain('signed in as ann');
  const back = await consent.press('Allow');
  const { subject } = await oauth.users.get('ann');
  expect(back.query.state).toBe('a&b');
  expect((await redeem(back)).claims).toMatchObject({
    sub: subject,
    nonce: 'n',
    auth_time: Math.floor(site.current.signedInAt / 1000),
  });
  expect((await user.ask()).query.code).toBeDefined();
  expect(site.visits).toEqual(['false']);
});

it('takes no password, and no consent without its form', async () => {
  const { site, logIn, user } = await withOwnLogin();
  expect((await logIn(ANN)).location).toMatch(/^\/login\?/);
  site.current = { username: 'ann' };
  expect((await logIn({ allow: '1' })).query?.code).toBeUndefined();
  expect((await user.ask({ prompt: 'none' })).query.error).toBe('consent_required');
});

it.each([
  [{ prompt: 'login' }, true],
  [{ prompt: 'login' }, false],
  [{ max_age: '0' }, true],
  [{ max_age: '30' }, false],
])('asks once for a fresh sign-in on %j (signedInAt: %s)', async (request, tellsTime) => {
  const advance = stopClock();
  const { site, user, redeem } = await withOwnLogin({ tellsTime });
  await (await user.ask()).press('Allow');
  advance(60);
  const { claims } = await redeem(await user.ask(request));
  expect(claims.auth_time).toBe(Math.floor(Date.now() / 1000));
  expect(site.visits).toEqual(['false', 'true']);
});

it('tells the client when the application does not renew the sign-in', async () => {
  const advance = stopClock();
  const { user } = await withOwnLogin({ renews: false });
  await (await user.ask()).press('Allow');
  advance(60);
  expect((await user.ask({ prompt: 'login' })).query.error).toBe('login_required');
});

it("follows the application's user, and takes no consent that was shown to another", async () => {
  const { site, user } = await withOwnLogin();
  const forAnn = await user.ask();
  site.next = 'bob';
  expect((await forAnn.follow('Use another account')).text).toContain('signed in as bob');
  expect((await forAnn.press('Allow')).query?.code).toBeUndefined();
  site.current = { username: 'stranger' };
  expect((await user.ask()).query.error).toBe('access_denied');
});

it("asks for a second factor after each of the application's sign-ins", async () => {
  const advance = stopClock();
  const { oauth, site, user } = await withOwnLogin();
  await oauth.users.addFactor('ann', TOTP);
  const consent = await (await user.ask()).press('Verify', { otp: totpCode(TOTP) });
  expect((await consent.press('Allow')).query.code).toBeDefined();
  advance(60);
  site.current = undefined;
  expect((await user.ask()).title).toBe('Verify it is you');
});

it('ends the session of the application at /logout', async () => {
  const { oauth, site, user, redeem } = await withOwnLogin();
  const { id_token } = await redeem(await (await user.ask()).press('Allow'));
  expect((await user.open('/oauth/logout', { id_token_hint: id_token })).title).toBe('Signed out');
  expect([site.current, await oauth.users.logins('ann')]).toEqual([undefined, []]);
});

it("ends a session's tokens at /logout when the application has signed out first", async () => {
  const { oauth, site, user, redeem } = await withOwnLogin();
  const { id_token } = await redeem(await (await user.ask()).press('Allow'));
  site.current = undefined;
  expect((await user.open('/oauth/logout', { id_token_hint: id_token })).title).toBe('Signed out');
  expect(await oauth.users.logins('ann')).toEqual([]);
});

it('lets a user through /logout whose account here has been disabled', async () => {
  const { oauth, user, redeem } = await withOwnLogin();
  const { id_token } = await redeem(await (await user.ask()).press('Allow'));
  await oauth.users.update('ann', { disabled: true });
  const request = { id_token_hint: id_token, post_logout_redirect_uri: BYE };
  expect((await user.open('/oauth/logout', request)).location).toBe(BYE);
  expect((await user.open('/oauth/logout')).text).toContain('To sign out of Acme itself');
});

it('approves a device', async () => {
  const { oauth, user, post } = await withOwnLogin({ device: true });
  await oauth.clients.add({ id: 'tv', grants: ['device_code'] });
  const { json } = await post('/oauth/device/code', { client_id: 'tv' });
  const consent = await user.open(json.verification_uri_complete);
  expect((await consent.press('Allow')).title).toBe('Device connected');
});

it('logs a currentUser that returns something else', async () => {
  const { site, user, logged } = await withOwnLogin();
  site.current = { id: 7 };
  expect((await user.ask()).query.error).toBe('server_error');
  expect(logged[0].err.message).toContain('login.currentUser must return');
});

it('revokes the logins at /logout though a prompt=none came after the application’s sign-out', async () => {
  const { oauth, site, user, redeem } = await withOwnLogin();
  const { id_token } = await redeem(await (await user.ask()).press('Allow'));
  site.current = undefined;
  expect((await user.ask({ prompt: 'none' })).query.error).toBe('login_required');
  await user.open('/oauth/logout', { id_token_hint: id_token });
  expect(await oauth.users.logins('ann')).toEqual([]);
});

describe.each([true, false])('a sign-in from before its end (signedInAt: %s)', (tellsTime) => {
  it.each([
    ['signOut', ({ users }) => users.signOut('ann')],
    ['a new password', ({ users }) => users.update('ann', { password: 'another' })],
    [
      'endSession',
      async ({ users }) => users.endSession('ann', (await users.sessions('ann'))[0].id),
    ],
  ])('gets no code after %s, even without the cookie', async (_name, end) => {
    const advance = stopClock();
    const { oauth, site, user } = await withOwnLogin({ tellsTime });
    await oauth.clients.update('app', { trusted: true });
    await user.ask();
    advance(5);
    await end(oauth);
    advance(5);
    expect((await user.ask({ prompt: 'none' })).query.error).toBe('login_required');
    user.cookies.clear();
    expect((await user.ask({ prompt: 'none' })).query.error).toBe('login_required');
    expect((await user.ask()).query.code).toBeDefined();
    expect(site.visits).toEqual(['false', 'true']);
  });

  it('does not pass max_age for anything in the URL', async () => {
    const advance = stopClock();
    const { site, user } = await withOwnLogin({ tellsTime });
    await (await user.ask()).press('Allow');
    advance(100);
    await user.ask({ max_age: '30', fresh_since: Math.floor(Date.now() / 1000) - 200 });
    expect(site.visits).toEqual(['false', 'true']);
  });
});

it('asks for a new sign-in when a directory changes the stamp', async () => {
  const advance = stopClock();
  const ann = { subject: 'u1', stamp: 'first' };
  const directory = openDirectory({ user: ann, client: { trusted: true } });
  const { site, user } = await withOwnLogin({ directory });
  await user.ask();
  advance(5);
  ann.stamp = 'second';
  expect((await user.ask({ prompt: 'none' })).query.error).toBe('login_required');
  expect([(await user.ask()).query.code, site.visits]).toEqual([
    expect.any(String),
    ['false', 'true'],
  ]);
});

it.each([
  [['pwd', 'otp'], 'Allow access?'],
  [['hwk', 'mfa'], 'Allow access?'],
  [['pwd'], 'Verify it is you'],
  [['otp'], 'Verify it is you'],
])('with the amr %j, goes on to "%s"', async (amr, title) => {
  const { oauth, site, user, redeem } = await withOwnLogin();
  await oauth.users.addFactor('ann', TOTP);
  site.current = { username: 'ann', signedInAt: Date.now(), amr };
  let page = await user.ask();
  expect(page.title).toBe(title);
  if (title !== 'Allow access?') page = await page.press('Verify', { otp: totpCode(TOTP) });
  expect((await redeem(await page.press('Allow'))).claims.amr).toEqual(expect.arrayContaining(amr));
});
