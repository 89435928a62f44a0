import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { route, startClear } from 'drover';
import { totpCode } from 'drover/oauth';
import jsQR from 'jsqr';
import { PNG } from 'pngjs';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { launchBrowser } from '../../support/browser.js';
import { describeWith } from '../../support/programs.js';
import { ANN, CODE_REQUEST, codeForm, serve, TOTP } from '../support.js';

const PATIENCE = 120_000;
const HTML = { 'content-type': 'text/html' };
const OIDC_CLIENT = new URL(
  '../../node_modules/oidc-client-ts/dist/browser/oidc-client-ts.min.js',
  import.meta.url,
);

describeWith('chromium', 'whole journeys', () => {
  let browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  }, PATIENCE);
  afterAll(() => browser.close());

  async function newPage(options) {
    const page = await browser.newPage(options);
    onTestFinished(() => page.close());
    return page;
  }

  /** A client's site, at another origin than the server's. */
  async function startSite(handle) {
    const site = await startClear({
      port: 0,
      host: '127.0.0.1',
      routes: [route('/[...]', handle)],
    });
    onTestFinished(() => site.stop({ timeout: 0 }));
    return `http://localhost:${site.port}`;
  }

  const press = (page, name) => page.getByRole('button', { name }).click();

  async function typePassword(page) {
    await page.getByLabel('Username').fill(ANN.username);
    await page.getByLabel('Password').fill(ANN.password);
    await press(page, 'Sign in');
  }

  it(
    'completes a login whose Verify is pressed again while the client is slow',
    async () => {
      const { oauth, url, token } = await serve();
      const page = await newPage({ javaScriptEnabled: false });
      const codes = [];
      let verify;
      const site = await startSite(async (req) => {
        if (req.path !== '/back') return req.reply(404);
        codes.push(req.parseQs().find(([name]) => name === 'code')[1]);
        // The first callback never answers, so the second press is certain to come in time.
        if (codes.length > 1) return req.reply(200, HTML, 'Welcome back');
        await sleep(400);
        await page.mouse.click(verify.x + 5, verify.y + 5);
        if (!req.signal.aborted) await once(req.signal, 'abort');
      });
      const redirect_uri = `${site}/back`;
      await oauth.clients.update('app', { redirectUris: [redirect_uri] });
      await oauth.users.addFactor('ann', TOTP);

      await page.goto(
        `${url}/oauth/auth?${new URLSearchParams({ ...CODE_REQUEST, redirect_uri })}`,
      );
      await typePassword(page);
      await page.getByLabel('One-time code').fill(totpCode(TOTP));
      verify = await page.getByRole('button', { name: 'Verify' }).boundingBox();
      await page.mouse.click(verify.x + 5, verify.y + 5);
      await page.getByText('Welcome back').waitFor();
      expect(codes).toHaveLength(2);
      expect((await token({ ...codeForm(codes[1]), redirect_uri })).status).toBe(200);
    },
    PATIENCE,
  );

  it(
    'signs a single-page app in, refreshes, revokes and signs out, with oauth.routes() alone',
    async () => {
      const { oauth, url } = await serve({ openid: true, routes: (server) => server.routes() });
      const site = await startSite((req) => {
        if (req.path === '/oidc.js')
          return req.reply(200, { 'content-type': 'text/javascript' }, readFileSync(OIDC_CLIENT));
        const settings = {
          authority: url,
          client_id: 'spa',
          redirect_uri: `${site}/back`,
          post_logout_redirect_uri: `${site}/bye`,
          scope: 'openid profile mail.read',
          loadUserInfo: true,
        };
        const start = `manager = new oidc.UserManager(${JSON.stringify(settings)})`;
        return req.reply(200, HTML, `<script src="/oidc.js"></script><script>${start}</script>`);
      });
      await oauth.clients.update('spa', {
        redirectUris: [`${site}/back`],
        postLogoutRedirectUris: [`${site}/bye`],
      });
      const { subject } = await oauth.users
        .update('ann', { claims: { name: 'Ann' } })
        .then(() => oauth.users.get('ann'));

      const page = await newPage();
      await page.goto(site);
      await page.evaluate('void manager.signinRedirect()');
      await typePassword(page);
      await page.waitForURL(`${site}/back?**`);
      const user = await page.evaluate('manager.signinCallback()');
      expect(user.profile).toMatchObject({ sub: subject, name: 'Ann' });
      expect(await page.evaluate('manager.metadataService.getSigningKeys()')).toHaveLength(1);

      const renewed = await page.evaluate('manager.signinSilent()');
      expect(renewed.access_token).not.toBe(user.access_token);
      expect(await oauth.resolveBearer(renewed.access_token)).toMatchObject({
        user: 'ann',
        client: 'spa',
      });
      await page.evaluate('manager.revokeTokens()');
      expect(await oauth.resolveBearer(renewed.access_token)).toBeUndefined();

      const readPage = `fetch('${url}/oauth/account').then(() => 'read', () => 'blocked')`;
      expect(await page.evaluate(readPage)).toBe('blocked');
      await page.evaluate('void manager.signoutRedirect()');
      await page.waitForURL(`${site}/bye**`);
    },
    PATIENCE,
  );

  it(
    'enrols an app from the QR code, signs in with it, and then with a recovery code',
    async () => {
      const { url } = await serve({
        session: true,
        name: 'Acme & Co',
        encryptionKeys: [randomBytes(32)],
      });
      const page = await newPage({
        javaScriptEnabled: false,
        colorScheme: 'dark',
        viewport: { width: 360, height: 800 },
      });
      await page.goto(`${url}/oauth/account`);
      await typePassword(page);
      await press(page, 'Add an authenticator app');

      const { data, width, height } = PNG.sync.read(
        await page.getByRole('img', { name: 'QR code' }).screenshot(),
      );
      const uri = new URL(
        jsQR(new Uint8ClampedArray(data), width, height, { inversionAttempts: 'dontInvert' }).data,
      );
      expect(decodeURIComponent(uri.href)).toMatch(/^otpauth:\/\/totp\/Acme & Co:ann\?/);
      const factor = { type: 'totp', secret: uri.searchParams.get('secret') };
      await page.getByLabel('The code that the app shows').fill(totpCode(factor));
      await press(page, 'Add the app');
      await press(page, 'Get new recovery codes');
      await page.getByRole('heading', { name: 'Your recovery codes' }).waitFor();
      const [recoveryCode] = await page.locator('li code').allTextContents();
      await page.getByRole('link', { name: 'Back to your account' }).click();

      // Enrolment has spent this half-minute's code.
      for (const [otp, left] of [
        [totpCode(factor, Date.now() + 30_000), 10],
        [recoveryCode, 9],
      ]) {
        await page.getByRole('link', { name: 'Sign out' }).click();
        await press(page, 'Sign out');
        await page.goto(`${url}/oauth/account`);
        await typePassword(page);
        await page.getByLabel('One-time code').fill(otp);
        await press(page, 'Verify');
        expect(await page.getByText(/You have \d+ left/).textContent()).toContain(`${left} left`);
      }
    },
    PATIENCE,
  );
});
