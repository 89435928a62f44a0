import { totpCode } from 'drover/oauth';
import { describe, expect, it } from 'vitest';
import { BOB, loginServer } from '../login-server.js';
import { ANN, slowStore, stopClock, TOTP } from '../support.js';

// A second click, a reload, Back or another tab shows what has happened, or moves on.

const DEVICE_GRANT = 'urn:ietf:params:oauth:grant-type:device_code';
const aCode = expect.any(String);

async function atCodePage(request, options) {
  const wait = stopClock();
  const server = await loginServer({ store: slowStore(), ...options });
  await server.oauth.users.addFactor('ann', TOTP);
  const ann = server.browser();
  const verify = await (await ann.ask({ state: 's', ...request })).press('Sign in and allow', ANN);
  return { ...server, ann, verify, wait, typed: () => ({ otp: totpCode(TOTP) }) };
}

describe('the code page', () => {
  it.each([{}, { prompt: 'login' }, { max_age: '0' }])(
    'moves on after Back, for %j',
    async (request) => {
      const { verify, typed, wait } = await atCodePage(request);
      await verify.press('Verify', typed());
      wait(60);
      expect((await verify.reload()).query).toMatchObject({ code: aCode, state: 's' });
    },
  );

  it('signs in the browser that has dropped the first of two replies', async () => {
    const { oauth, ann, verify, typed } = await atCodePage();
    expect((await verify.doubleClick('Verify', typed())).query.code).toEqual(aCode);
    expect((await ann.ask({ prompt: 'none' })).query.code).toEqual(aCode);
    expect(await oauth.users.sessions('ann')).toHaveLength(1);
  });

  it('does not switch back to the first account when Verify is sent again', async () => {
    const { ann, verify, typed } = await atCodePage();
    await verify.press('Verify', typed());
    await (await ann.ask({ prompt: 'login' })).press('Sign in and allow', BOB);
    await verify.press('Verify', typed());
    expect((await ann.open('/oauth/account')).text).toContain('signed in as bob');
  });

  it('repeats a Cancel, and takes no code after it', async () => {
    const { verify, typed } = await atCodePage();
    expect((await verify.doubleClick('Cancel')).query).toMatchObject({
      error: 'access_denied',
      state: 's',
    });
    expect((await verify.press('Verify', typed())).query.error).toBe('access_denied');
  });

  it('warns before the last try, and tells the client the true reason', async () => {
    const { verify } = await atCodePage();
    const alerts = [];
    for (let tries = 1; tries < 5; tries++)
      alerts.push((await verify.press('Verify', { otp: '0' })).alert);
    expect(alerts.map((text) => text.includes('one try left'))).toEqual([
      false,
      false,
      false,
      true,
    ]);
    const { query } = await verify.press('Verify', { otp: '0' });
    expect(query.error_description).toContain('too many wrong codes');
  });

  it('dates the sign-in from the code', async () => {
    const { verify, typed, wait, redeem } = await atCodePage();
    wait(240);
    const { claims } = await redeem(await verify.press('Verify', typed()));
    expect(claims.auth_time).toBe(Math.floor(Date.now() / 1000));
  });

  it('asks for the password again after ten minutes, for the same request', async () => {
    const { verify, typed, wait } = await atCodePage();
    wait(3600);
    const again = await verify.press('Verify', typed());
    expect([again.status, again.alert, again.forms[0].fields.username]).toEqual([
      200,
      expect.stringContaining('expired'),
      'ann',
    ]);
    const done = await (await again.press('Sign in and allow', ANN)).press('Verify', typed());
    expect(done.query).toMatchObject({ code: aCode, state: 's' });
  });

  it('lets no other browser through without a code, though the factor is removed meanwhile', async () => {
    const { oauth, browser, verify } = await atCodePage();
    await oauth.users.removeFactor('ann', (await oauth.users.get('ann')).factors[0].id);
    expect((await browser().open(verify.url)).title).toBe('Sign in');
    expect((await verify.reload()).query.code).toEqual(aCode);
  });

  it('has a keyboard of digits, and a link for a recovery code', async () => {
    const { oauth, verify } = await atCodePage();
    const [otp] = await oauth.users.newRecoveryCodes('ann');
    const page = await verify.reload();
    expect(page.html).toContain('inputmode="numeric"');
    const recovery = await (await page.follow('Use a recovery code')).press('Verify', {
      otp: 'typo',
    });
    expect(recovery.html).toContain('inputmode="text"');
    expect((await recovery.press('Verify', { otp })).query.code).toEqual(aCode);
  });
});

describe('the password form', () => {
  it.each([{ password: 'typo' }, { username: 'typo' }])(
    'moves on when %j is sent again after the right one',
    async (slip) => {
      const ann = (await loginServer()).browser();
      const wrong = await (await ann.ask()).press('Sign in and allow', { ...ANN, ...slip });
      await wrong.press('Sign in and allow', ANN);
      expect((await wrong.reload()).query.code).toEqual(aCode);
    },
  );

  it('still says that another account’s password is wrong, or that of a new sign-in', async () => {
    const ann = (await loginServer()).browser();
    const [first, second] = [await ann.ask(), await ann.ask()];
    await first.press('Sign in and allow', ANN);
    expect((await second.press('Sign in and allow', { ...BOB, password: 'typo' })).alert).toContain(
      'wrong',
    );
    const again = await ann.ask({ prompt: 'login' });
    expect((await again.press('Sign in and allow', { ...ANN, password: 'typo' })).alert).toContain(
      'wrong',
    );
  });

  it('makes one session of a double click', async () => {
    const { oauth, browser } = await loginServer({ store: slowStore() });
    const ann = browser();
    await (await ann.ask()).doubleClick('Sign in and allow', ANN);
    expect((await ann.ask({ prompt: 'none' })).query.code).toEqual(aCode);
    expect(await oauth.users.sessions('ann')).toHaveLength(1);
  });

  it('needs no second code in a tab that was opened before the sign-in', async () => {
    const { ann, verify, typed } = await atCodePage();
    const stale = await ann.ask();
    await verify.press('Verify', typed());
    expect((await stale.press('Sign in and allow', ANN)).query.code).toEqual(aCode);
  });
});

describe('a device’s page', () => {
  async function withDevice(scope = 'mail.read') {
    const server = await loginServer({ device: true, store: slowStore() });
    await server.oauth.clients.add({
      id: 'tv',
      grants: ['device_code'],
      scope: ['mail.read', 'shows'],
    });
    const { json } = await server.post('/oauth/device/code', { client_id: 'tv', scope });
    const poll = async () =>
      (await server.token({ grant_type: DEVICE_GRANT, client_id: 'tv', ...json })).json;
    const ann = await server.signedIn();
    return {
      ...server,
      ann,
      poll,
      open: (browser = ann) => browser.open(json.verification_uri_complete),
    };
  }

  it('says that it is connected after a double click, a reload and a late Deny', async () => {
    const { oauth, open, poll } = await withDevice();
    const page = await open();
    const done = await page.doubleClick('Allow');
    expect(await poll()).toHaveProperty('access_token');
    const pages = [done, await done.reload(), await page.reload(), await page.press('Deny')];
    expect(pages.map(({ title }) => title)).toEqual(Array(4).fill('Device connected'));
    expect((await oauth.users.logins('ann')).filter(({ client }) => client === 'tv')).toHaveLength(
      1,
    );
  });

  it('says that it is not after a double Deny and a late Allow', async () => {
    const { open, poll } = await withDevice();
    const page = await open();
    const pages = [await page.doubleClick('Deny'), await page.press('Allow')];
    expect(pages.map(({ title }) => title)).toEqual(Array(2).fill('Device not connected'));
    expect((await poll()).error).toBe('access_denied');
  });

  it('tells a second user that the device is another’s', async () => {
    const { browser, open } = await withDevice();
    const bobs = await open(browser());
    await (await open()).press('Allow');
    expect((await bobs.press('Sign in and allow', BOB)).alert).toContain('another account');
    expect((await open(browser())).alert).toContain('already been used');
  });

  it('tells both the user and the device when the user lacks the scope', async () => {
    const { open, poll } = await withDevice('shows');
    expect((await open()).alert).toContain('lacks the access');
    expect(await poll()).toMatchObject({
      error: 'access_denied',
      error_description: expect.stringContaining('scope'),
    });
  });
});

it('keeps the browser signed in after a double click on a code that leads to the consent page', async () => {
  const { oauth, signedIn } = await loginServer();
  const ann = await signedIn();
  await oauth.users.addFactor('ann', TOTP);
  const codePage = await ann.ask({ prompt: 'consent' });
  const consent = await codePage.doubleClick('Verify', { otp: totpCode(TOTP) });
  expect((await consent.press('Allow')).query).toHaveProperty('code');
});

it('ends a session whose newest cookie the browser has missed, when its app signs out', async () => {
  const { oauth, signedIn } = await loginServer();
  const ann = await signedIn();
  await (await ann.ask({ prompt: 'login' })).press('Sign in and allow', ANN, {}, true);
  await ann.open('/oauth/logout', { id_token_hint: ann.tokens.id_token });
  expect(await oauth.resolveBearer(ann.tokens.access_token)).toBeUndefined();
});
