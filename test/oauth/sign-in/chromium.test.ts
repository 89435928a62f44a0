import { route, startClear } from 'drover';
import { totpCode } from 'drover/oauth';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { launchBrowser } from '../../support/browser.js';
import { describeWith } from '../../support/programs.js';
import { loginServer } from '../login-server.js';
import { ANN, CODE_REQUEST, codeForm, serve, TOTP } from '../support.js';

describeWith('chromium', 'the pages on a phone without JavaScript', () => {
  let browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser.close());

  /** An authorization server, and a client at another origin that serves `html`. */
  async function setUp(html = () => 'Welcome back') {
    const server = await serve();
    const show = (req) =>
      req.reply(200, { 'content-type': 'text/html' }, html(server.url, request));
    const site = await startClear({ port: 0, host: '127.0.0.1', routes: [route('/[...]', show)] });
    const redirect_uri = `http://localhost:${site.port}/back`;
    const request = { ...CODE_REQUEST, redirect_uri, state: 'line\nbreak é' };
    await server.oauth.clients.update('app', { redirectUris: ['http://localhost/back'] });

    const viewport = { width: 320, height: 640 };
    const page = await browser.newPage({ viewport, javaScriptEnabled: false });
    onTestFinished(() => page.close().then(() => site.stop({ timeout: 100 })));
    const authUrl = `${server.url}/oauth/auth?${new URLSearchParams(request)}`;
    const landed = async () => {
      await page.waitForURL(`${redirect_uri}?**`);
      return Object.fromEntries(new URL(page.url()).searchParams);
    };
    return { ...server, page, request, authUrl, landed };
  }

  it('logs in, passes the second factor and lands on the client', async () => {
    const { oauth, page, request, authUrl, landed, token } = await setUp();
    await oauth.users.addFactor('ann', TOTP);
    await page.goto(authUrl);
    // The height comes from the style sheet, so the page's own policy has not blocked it.
    const box = await page.getByLabel('Username').boundingBox();
    expect([box.height, box.x + box.width < 320]).toEqual([48, true]);

    await page.getByLabel('Username').fill(ANN.username);
    await page.getByLabel('Password').fill('typo');
    await page.keyboard.press('Enter');
    expect(await page.getByRole('alert').textContent()).toContain('wrong');
    await page.getByLabel('Password').fill(ANN.password);
    await page.getByRole('button', { name: 'allow' }).click();
    await page.getByLabel('One-time code').fill(totpCode(TOTP));
    await page.getByRole('button', { name: 'Verify' }).click();

    const { code, state } = await landed();
    expect(state).toBe(request.state);
    expect((await token({ ...codeForm(code), redirect_uri: request.redirect_uri })).status).toBe(
      200,
    );
  }, 60_000);

  it('fits a device, the account and logout on the screen, whatever the names', async () => {
    const name = 'W'.repeat(60);
    const { oauth, url, post } = await loginServer({ name, device: true });
    await oauth.clients.add({ id: 'tv', name, grants: ['device_code'] });
    await oauth.users.addFactor('ann', TOTP);
    const { user_code } = (await post('/oauth/device/code', { client_id: 'tv' })).json;
    const viewport = { width: 320, height: 640 };
    const page = await browser.newPage({ viewport, javaScriptEnabled: false });
    onTestFinished(() => page.close());
    async function press(button, title) {
      await page.getByRole('button', { name: button }).click();
      await page.getByRole('heading', { level: 1, name: title }).waitFor();
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(320);
    }

    await page.goto(`${url}/oauth/device`);
    await page.getByLabel('Code').fill(user_code);
    await press('Continue', 'Sign in');
    await page.getByLabel('Username').fill(ANN.username);
    await page.getByLabel('Password').fill(ANN.password);
    await press('Sign in and allow', 'Verify it is you');
    await page.getByLabel('One-time code').fill(totpCode(TOTP));
    await press('Verify', 'Device connected');

    await page.goto(`${url}/oauth/account`);
    await press('Add an authenticator app', 'Add an authenticator app');
    await page.getByRole('link', { name: 'Cancel' }).click();
    await press('Get new recovery codes', 'Your recovery codes');
    await page.getByRole('link', { name: 'Back to your account' }).click();
    await press('End', 'Your account');
    await page.getByRole('link', { name: 'Sign out' }).click();
    await press('Sign out', 'Signed out');
  }, 60_000);

  it('denies with nothing typed', async () => {
    const { page, authUrl, landed } = await setUp();
    await page.goto(authUrl);
    await page.getByRole('button', { name: 'Deny' }).click();
    expect((await landed()).error).toBe('access_denied');
  }, 60_000);

  it('refuses a form that another site submits', async () => {
    const { page, request } = await setUp((url, request) => {
      const fields = Object.entries({ ...request, ...ANN });
      const inputs = fields.map(([name, value]) => `<input name="${name}" value="${value}">`);
      return `<form method="post" action="${url}/oauth/auth">${inputs.join('')}<button>Go</button>`;
    });
    await page.goto(request.redirect_uri);
    await page.getByRole('button').click();
    expect(await page.getByRole('alert').textContent()).toContain('another site');
  }, 60_000);
});
