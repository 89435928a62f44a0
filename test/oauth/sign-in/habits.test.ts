import { readFileSync } from 'node:fs';
import { route } from 'drover';
import { totpCode } from 'drover/oauth';
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { launchBrowser } from '../../support/browser.js';
import { describeWith } from '../../support/programs.js';
import { BOB, listen, loginServer } from '../login-server.js';
import { ANN, CODE_REQUEST, codeForm, slowStore, stopClock, TOTP } from '../support.js';

const ANDROID =
  'Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Mobile Safari/537.36';

vi.setConfig({ testTimeout: 60_000 });

describeWith('chromium', 'signing in and out, as people do it', () => {
  let chromium;
  beforeAll(async () => {
    chromium = await launchBrowser();
  });
  afterAll(() => chromium.close());

  async function setUp(options) {
    const wait = stopClock();
    const app = await listen([
      route('/[...]', (req) => req.reply(200, { 'content-type': 'text/html' }, '<h1>App</h1>')),
    ]);
    const redirect_uri = `${app.url}/back`;
    const server = await loginServer({ device: true, store: slowStore(), ...options });
    await server.oauth.clients.update('app', { redirectUris: [redirect_uri] });
    await server.oauth.clients.add({ id: 'tv', grants: ['device_code'] });
    const ask = (more) =>
      `/oauth/auth?${new URLSearchParams({ ...CODE_REQUEST, redirect_uri, scope: 'openid', ...more })}`;

    /** A phone's browser. Each call of the result opens a tab. */
    async function newBrowser() {
      const context = await chromium.newContext({
        baseURL: server.url,
        userAgent: ANDROID,
        viewport: { width: 360, height: 720 },
      });
      onTestFinished(() => context.close());
      return async (path) => tabOf(await context.newPage(), path);
    }

    async function tabOf(page, path) {
      const button = (name) => page.getByRole('button', { name, exact: true }).first();
      const tab = {
        page,
        button,
        async shows(title) {
          await page.getByRole('heading', { level: 1, name: title, exact: true }).waitFor();
          expect(await page.evaluate('document.documentElement.scrollWidth')).toBeLessThanOrEqual(
            360,
          );
          return page.locator('body').innerText();
        },
        async press(name, next, how = 'click') {
          await button(name)[how]({ delay: how === 'click' ? 0 : 5 });
          return tab.shows(next);
        },
        async signIn({ username, password }, next, how) {
          await page.getByLabel('Username').fill(username);
          await page.getByLabel('Password').fill(password);
          return tab.press(/^Sign in/, next, how);
        },
        async verify(next, how) {
          wait(30);
          await page.getByLabel('One-time code').fill(totpCode(TOTP));
          return tab.press('Verify', next, how);
        },
        query: () => Object.fromEntries(new URL(page.url()).searchParams),
        redeem: async () =>
          (await server.token({ ...codeForm(tab.query().code), redirect_uri })).json,
      };
      await page.goto(path);
      return tab;
    }
    const works = (...all) =>
      Promise.all(
        all.map(async ({ access_token }) => !!(await server.oauth.resolveBearer(access_token))),
      );
    return { ...server, wait, ask, works, newBrowser, open: await newBrowser() };
  }

  it('ends the login of an account that was switched from', async () => {
    const { ask, open, works } = await setUp();
    const first = await open(ask());
    await first.signIn(ANN, 'App');
    const anns = await first.redeem();
    const second = await open(ask({ prompt: 'consent' }));
    await second.shows('Allow access?');
    await second.page.getByRole('link', { name: 'Use another account' }).click();
    await second.signIn(BOB, 'App', 'dblclick');
    await open(`/oauth/logout?id_token_hint=${anns.id_token}`);
    expect(await works(anns, await second.redeem())).toEqual([false, true]);
  });

  it('ends what all tabs have begun at one sign-out', async () => {
    const { oauth, ask, open, works } = await setUp();
    await oauth.users.addFactor('ann', TOTP);
    const tabs = [await open(ask()), await open(ask()), await open(ask())];
    for (const tab of tabs) await tab.signIn(ANN, 'Verify it is you');
    await tabs[0].verify('App', 'dblclick');
    await tabs[1].page.reload();
    const tokens = [await tabs[0].redeem(), await tabs[1].redeem()];
    expect(await works(...tokens)).toEqual([true, true]);

    await (await open('/oauth/logout')).press('Sign out', 'Signed out', 'dblclick');
    expect(await works(...tokens)).toEqual([false, false]);
    expect(await tabs[2].verify('Sign in')).toContain('has expired');
  });

  it('moves on after Back, and keeps the request through a long pause', async () => {
    const { oauth, wait, ask, open } = await setUp();
    await oauth.users.addFactor('ann', TOTP);
    const tab = await open(ask({ state: 'kept' }));
    await tab.signIn(ANN, 'Verify it is you');
    wait(600);
    await tab.verify('Sign in');
    await tab.signIn(ANN, 'Verify it is you');
    wait(240);
    await tab.verify('App');
    expect((await tab.redeem()).id_token).toBeDefined();
    await tab.page.goBack();
    await tab.shows('App');
    expect(tab.query()).toMatchObject({ state: 'kept', code: expect.any(String) });
  });

  it('warns before the last code, and tells the app why the sign-in failed', async () => {
    const { oauth, ask, open } = await setUp();
    await oauth.users.addFactor('ann', TOTP);
    const tab = await open(ask());
    await tab.signIn(ANN, 'Verify it is you');
    expect(await tab.page.getByLabel('One-time code').getAttribute('inputmode')).toBe('numeric');
    const alerts = [];
    for (let tries = 0; tries < 5; tries++) {
      await tab.page.getByLabel('One-time code').fill('000000');
      await Promise.all([tab.page.waitForEvent('load'), tab.button('Verify').click()]);
      alerts.push(...(await tab.page.getByRole('alert').allInnerTexts()));
    }
    expect(alerts.map((text) => text.includes('one try left'))).toEqual([
      false,
      false,
      false,
      true,
    ]);
    expect(tab.query().error_description).toContain('too many wrong codes');
  });

  it('tells the truth about a device after a double click, a reload, and a Deny in another tab', async () => {
    const { post, open } = await setUp();
    await (await open('/oauth/account')).signIn(ANN, 'Your account');
    const { verification_uri_complete: link } = (
      await post('/oauth/device/code', { client_id: 'tv' })
    ).json;
    const [first, second] = [await open(link), await open(link)];
    await first.press('Allow', 'Device connected', 'dblclick');
    await first.page.reload();
    await first.shows('Device connected');
    expect(await second.press('Deny', 'Device connected')).toContain('already been approved');
  });

  it('shows each browser with its apps, and shuts a lost one out', async () => {
    const { wait, ask, open, newBrowser, works } = await setUp({ theme: { color: '#0b57d0' } });
    const lost = await (await newBrowser())(ask());
    await lost.signIn(ANN, 'App');
    const tokens = await lost.redeem();
    wait(300);
    const own = await open('/oauth/account');
    const text = await own.signIn(ANN, 'Your account');
    expect(text).toMatch(
      /Chrome on Android, this browser, last seen just now.*Chrome on Android, last seen 5 minutes ago.*Cloud App/s,
    );

    await own.button('Sign it out').dblclick();
    await own.page.getByRole('status').waitFor();
    await own.page.reload();
    expect(await own.page.getByRole('status').count()).toBe(0);
    await lost.page.goto(ask());
    await lost.shows('Sign in');
    expect(await works(tokens)).toEqual([false]);
  });

  it('keeps an authenticator’s key and the recovery codes through a reload and a pause', async () => {
    const { oauth, wait, open } = await setUp();
    const tab = await open('/oauth/account');
    await tab.signIn(ANN, 'Your account');
    await tab.press('Add an authenticator app', 'Add an authenticator app');
    const secretShown = () => tab.page.locator('[name=secret]').inputValue();
    const secret = await secretShown();
    await tab.page.reload();
    expect(await secretShown()).toBe(secret);

    async function confirm(next) {
      await tab.page.locator('[name=otp]').fill(totpCode({ type: 'totp', secret }));
      await tab.page.locator('[name=name]').fill('Work phone');
      await tab.page.locator('[name=otp]').press('Enter');
      return tab.shows(next);
    }
    wait(660);
    expect(await confirm('Sign in')).toContain('For your security');
    await tab.signIn(ANN, 'Add an authenticator app');
    expect(await secretShown()).toBe(secret);
    expect(await confirm('Your account')).toContain('Work phone');

    const shown = await tab.press('Get new recovery codes', 'Your recovery codes', 'dblclick');
    await tab.page.reload();
    expect(await tab.shows('Your recovery codes')).toBe(shown);
    const [download] = await Promise.all([
      tab.page.waitForEvent('download'),
      tab.page.getByRole('link', { name: 'Download the codes' }).click(),
    ]);
    const code = readFileSync(await download.path(), 'utf8')
      .trim()
      .split('\n')
      .at(-1);
    expect([shown.includes(code), await oauth.users.verifyOtp('ann', code)]).toEqual([true, true]);

    await tab.page.getByRole('link', { name: 'Back to your account' }).click();
    await tab.press('Remove', 'Remove this second factor?');
    expect((await oauth.users.get('ann')).factors).toHaveLength(1);
  });

  it('makes one API key of a double click and a reload', async () => {
    const { oauth, open } = await setUp({
      apiKeys: true,
      scopeDescriptions: { 'mail.read': 'Read your mail' },
    });
    const tab = await open('/oauth/account');
    await tab.signIn(ANN, 'Your account');
    await tab.press('Make an API key', 'Make an API key');
    await tab.page.locator('[name=name]').fill('Nightly backup');
    await tab.page.getByLabel('Read your mail').check();
    const [key] = /drover_\w+/.exec(
      await tab.press('Make the key', 'Your new API key', 'dblclick'),
    );
    await tab.page.reload();
    await tab.page.getByRole('link', { name: 'Back to your account' }).click();
    expect((await tab.shows('Your account')).match(/Nightly backup/g)).toHaveLength(1);
    expect(await oauth.resolveBearer(key)).toMatchObject({ user: 'ann', scope: ['mail.read'] });
  });
});
