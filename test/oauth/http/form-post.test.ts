import { route } from 'drover';
import { totpCode } from 'drover/oauth';
import { expect, it, onTestFinished } from 'vitest';
import { launchBrowser } from '../../support/browser.js';
import { describeWith } from '../../support/programs.js';
import { listen, loginServer } from '../login-server.js';
import { ANN, CODE_REQUEST, REDIRECT, TOTP } from '../support.js';

const FORM_POST = { response_mode: 'form_post', state: `"><script>&a=b` };

it('carries the code in a form that no cache keeps, also after a second factor', async () => {
  const { oauth, url, browser, redeem } = await loginServer();
  await oauth.users.addFactor('ann', TOTP);
  const asked = await (await browser().ask(FORM_POST)).press('Sign in and allow', ANN);
  const { status, headers, forms } = await asked.press('Verify', { otp: totpCode(TOTP) });
  const [{ action, fields }] = forms;
  expect([status, headers.get('cache-control'), action]).toEqual([200, 'no-store', REDIRECT]);
  expect(fields).toEqual({ code: expect.any(String), state: FORM_POST.state, iss: url });
  expect((await redeem({ query: fields })).claims.aud).toBe('app');
});

it('carries errors and implicit tokens in the form too', async () => {
  const { oauth, browser } = await loginServer();
  const sent = async (page) => (await page).forms[0].fields;
  const ann = browser();
  const ask = (more) => ann.ask({ ...FORM_POST, ...more });
  expect(await sent(ask({ scope: 'admin' }))).toMatchObject({ error: 'invalid_scope' });
  expect(await sent(ask({ prompt: 'none' }))).toMatchObject({ error: 'login_required' });
  expect(await sent((await ask()).press('Deny'))).toMatchObject({ error: 'access_denied' });

  await oauth.clients.update('app', { grants: ['implicit'] });
  const page = await ask({ response_type: 'token', scope: 'mail.read' });
  const { access_token } = await sent(page.press('Sign in and allow', ANN));
  expect(await oauth.resolveBearer(access_token)).toMatchObject({ user: 'ann' });
});

it("refuses the mode for an app's own scheme, in the query", async () => {
  const { oauth, browser } = await loginServer();
  await oauth.clients.update('app', { redirectUris: ['com.example.app:/back'] });
  const { query } = await browser().ask({ ...FORM_POST, redirect_uri: 'com.example.app:/back' });
  expect(query.error_description).toBe('The response_mode must be query or fragment');
});

it("gives the form to a front end as JSON, and to the application's own page", async () => {
  const formPost = ({ redirectHost, fields }) => `${redirectHost} ${fields.error}`;
  const { browser } = await loginServer({ forms: { formPost } });
  const ann = browser();
  const ask = () => ann.ask({ ...FORM_POST, prompt: 'none' });
  expect((await ask()).html).toBe('app.example login_required');
  ann.headers.accept = 'application/json';
  const fields = { error: 'login_required' };
  expect((await ask()).json).toMatchObject({ page: 'formPost', action: REDIRECT, fields });
});

it('lets no script run on a page that has none', async () => {
  const { headers } = await (await loginServer()).browser().ask(FORM_POST);
  expect(headers.get('content-security-policy')).toMatch(/^default-src 'none'(?!.*script-src)/);
});

describeWith('chromium', 'form_post in a browser', () => {
  async function signIn(options) {
    const server = await loginServer();
    const posts = [];
    const site = await listen([
      route('/', (req) => req.reply(200, { 'content-type': 'text/html' }, 'Home')),
      route('/back', async (req) => {
        const fields = Object.fromEntries(await req.readUrlencodedBody());
        posts.push({ ...fields, origin: req.header('origin') });
        req.redirect(303, '/');
      }),
    ]);
    const redirect_uri = `${site.url}/back`;
    await server.oauth.clients.update('app', { redirectUris: [redirect_uri] });
    const query = new URLSearchParams({ ...CODE_REQUEST, ...FORM_POST, redirect_uri });
    const start = `${server.url}/oauth/auth?${query}`;

    const browser = await launchBrowser();
    onTestFinished(() => browser.close());
    const page = await browser.newPage(options);
    await page.goto(start);
    await page.getByLabel('Username').fill(ANN.username);
    await page.getByLabel('Password').fill(ANN.password);
    await page.getByRole('button', { name: 'Sign in and allow' }).click();
    const expected = { code: expect.any(String), state: FORM_POST.state, iss: server.url };
    return { page, posts, start, home: `${site.url}/`, post: { ...expected, origin: server.url } };
  }

  it('posts by itself, also in a frame, and Back sends no code twice', async () => {
    const { page, posts, start, home, post } = await signIn();
    await page.waitForURL(home);
    expect(posts).toEqual([post]);

    await page.setContent(`<iframe src="${start}&prompt=none"></iframe>`);
    await expect.poll(() => posts).toEqual([post, post]);
    await page.goBack({ waitUntil: 'commit' });
    await expect.poll(() => posts).toEqual([post, post, post]);
    expect(new Set(posts.map(({ code }) => code)).size).toBe(3);
  }, 60_000);

  it('has a button where scripts are off', async () => {
    const { page, posts, home, post } = await signIn({ javaScriptEnabled: false });
    await page.getByRole('button', { name: 'Continue' }).click();
    await page.waitForURL(home);
    expect(posts).toEqual([post]);
  }, 60_000);
});
