import { escapeHtml, totpCode } from 'drover/oauth';
import { expect, it } from 'vitest';
import { loginServer } from '../login-server.js';
import { ANN, TOTP } from '../support.js';

const scopeDescriptions = { 'mail.read': 'Read <your> mail' };

/** A page that is made of nothing but its view. */
function ownPage(name, view) {
  const hidden = Object.entries(view.fields ?? {}).map(
    ([key, value]) => `<input type="hidden" name="${key}" value="${escapeHtml(value)}">`,
  );
  const form = `<form action="${view.action}">${hidden.join('')}<button>Go</button></form>`;
  return `<h1>${name} of ${view.service}</h1>${form}`;
}

/** Visits every page, and gives each by its name in `forms`. */
async function tour(options, buttons) {
  const server = await loginServer({ device: true, scopeDescriptions, ...options });
  await server.oauth.users.addFactor('ann', TOTP);
  const ann = server.browser();
  const auth = await ann.ask({ scope: 'openid mail.read' });
  const twoFactor = await auth.press(buttons[0], ANN);
  await twoFactor.press(buttons[1], { otp: totpCode(TOTP) });
  const consent = await ann.ask({ client_id: 'other', scope: 'email mail.read' });
  expect((await consent.press(buttons[2], { allow: '1' })).query.code).toBeDefined();
  const device = await ann.open('/oauth/device');
  const account = await ann.open('/oauth/account');
  const logout = await ann.open('/oauth/logout');
  const message = await logout.press(buttons[3]);
  return { auth, twoFactor, consent, device, account, logout, message };
}

it('names the service, says the scopes in words, and offers a way out on every page', async () => {
  const pages = await tour({}, ['Sign in and allow', 'Verify', 'Allow', 'Sign out']);
  for (const { html, headers } of Object.values(pages)) {
    expect(html).toContain('<header>Acme</header>');
    expect(html).toMatch(/<a href="|name="deny"/);
    expect(html).not.toMatch(/<script|<your>/);
    expect(headers.get('content-security-policy')).toContain("default-src 'none'");
  }
  expect(pages.auth.text).toMatch(/Cloud App.*Know who you are.*Read <your> mail.*app\.example/);
  expect(pages.consent.text).toMatch(/See your email address.*Read <your> mail/);
});

it('lets every page be replaced', async () => {
  const names = ['auth', 'twoFactor', 'consent', 'device', 'account', 'logout', 'message'];
  const views = {};
  const pageFor = (name) => async (view) => {
    views[name] = view;
    return ownPage(name, view);
  };
  const forms = Object.fromEntries(names.map((name) => [name, pageFor(name)]));
  const pages = await tour({ forms }, ['Go', 'Go', 'Go', 'Go']);
  expect(names.map((name) => pages[name].title)).toEqual(names.map((name) => `${name} of Acme`));
  expect(pages.consent.headers.get('content-security-policy')).toBe(
    "frame-ancestors 'none'; base-uri 'none'",
  );
  expect(views.consent).toMatchObject({
    username: 'ann',
    client: { id: 'other' },
    redirectHost: 'app.example',
    permissions: [{ scope: 'email' }, { scope: 'mail.read', description: 'Read <your> mail' }],
  });
  expect(views.message).toMatchObject({ title: 'Signed out', isError: false });
});

it("falls back on its own error page when the application's fails", async () => {
  const message = () => Promise.reject(new Error('No template'));
  const { browser, logged } = await loginServer({ forms: { message } });
  const page = await browser().ask({ client_id: 'nobody' });
  expect([page.status, page.alert]).toEqual([403, 'The client is unknown.']);
  expect(logged[0].err.message).toBe('No template');
});
