import { totpCode } from 'drover/oauth';
import { describe, expect, it } from 'vitest';
import { BOB, loginServer } from '../login-server.js';
import { ANN, CHALLENGE, CODE_REQUEST, stopClock, TOTP } from '../support.js';

const PKCE = { code_challenge: CHALLENGE, code_challenge_method: 'S256' };
const OTHER = { client_id: 'other', client_secret: 'other-secret' };
const aCode = expect.any(String);

describe('a session', () => {
  it('is kept in a cookie that scripts and other hosts cannot touch', async () => {
    const { logIn } = await loginServer({ issuer: 'https://auth.example' });
    const [cookie] = (await logIn()).headers.getSetCookie();
    expect(cookie).toMatch(/^__Host-drover_session_/);
    expect(cookie.split('; ')).toEqual(
      expect.arrayContaining(['HttpOnly', 'Secure', 'SameSite=Lax', 'Path=/']),
    );
  });

  it('is not kept with session: false, and is kept without openid with session: true', async () => {
    const without = await (await loginServer({ session: false })).signedIn();
    expect([without.cookies.size, (await without.ask()).title]).toEqual([0, 'Sign in']);
    expect(without.tokens.claims.auth_time).toEqual(expect.any(Number));

    const server = await loginServer({ openid: false, session: true });
    const ann = await server.signedIn({ scope: 'mail.read' });
    expect((await ann.ask({ scope: 'mail.read' })).query.code).toEqual(aCode);
  });

  it('expires when idle, and at its maxAge even in use', async () => {
    const advance = stopClock();
    const { signedIn } = await loginServer({ session: { idle: 100, maxAge: 250 } });
    const [busy, idle] = [await signedIn(), await signedIn()];
    for (let visit = 0; visit < 2; visit++) {
      advance(90);
      expect((await busy.ask()).query.code).toEqual(aCode);
    }
    expect((await idle.ask()).title).toBe('Sign in');
    advance(90);
    expect((await busy.ask()).title).toBe('Sign in');
  });

  it.each([
    ['a new password', (users) => users.update('ann', { password: 'another' })],
    ['users.signOut', (users) => users.signOut('ann')],
    ['disabling the user', (users) => users.update('ann', { disabled: true })],
    ['removing the user', (users) => users.remove('ann')],
  ])('ends with %s, even on a consent page that is open', async (_name, change) => {
    const { oauth, signedIn } = await loginServer();
    const ann = await signedIn();
    const consent = await ann.ask({ client_id: 'other' });
    await change(oauth.users);
    expect((await consent.press('Allow')).title).toBe('Sign in');
    expect((await ann.ask({ prompt: 'none' })).query.error).toBe('login_required');
  });

  it('gives way to another account, within the same request', async () => {
    const { oauth, signedIn, redeem } = await loginServer();
    const browser = await signedIn();
    const before = new Map(browser.cookies);
    const consent = await browser.ask({ client_id: 'other', state: 's', nonce: 'n' });
    const signIn = await consent.follow('Use another account');
    const back = await signIn.press('Sign in and allow', BOB);
    const { subject } = await oauth.users.get('bob');
    expect(back.query.state).toBe('s');
    expect((await redeem(back, OTHER)).claims).toMatchObject({ sub: subject, nonce: 'n' });
    expect((await browser.ask()).text).toContain('signed in as bob');

    for (const pair of before) browser.cookies.set(...pair);
    expect((await browser.ask()).title).toBe('Sign in');
  });
});

describe('consent', () => {
  it('is remembered for each user, client and scope', async () => {
    const { signedIn, browser, redeem } = await loginServer();
    const ann = await signedIn({ scope: 'openid mail.read' });
    expect((await ann.ask({ scope: 'mail.read' })).query.code).toEqual(aCode);
    for (const more of [{ client_id: 'other' }, { scope: 'openid email' }, { prompt: 'consent' }]) {
      expect((await ann.ask(more)).title).toBe('Allow access?');
    }
    const wider = { scope: 'cloud.vms.list' };
    expect((await ann.ask({ ...wider, prompt: 'none' })).query.error).toBe('consent_required');
    expect((await redeem(await (await ann.ask(wider)).press('Allow'))).scope).toBe(wider.scope);
    expect((await ann.ask({ scope: 'openid mail.read cloud.vms.list' })).query.code).toEqual(aCode);

    const bob = browser();
    await (await bob.ask({ client_id: 'other' })).press('Sign in and allow', BOB);
    expect((await bob.ask()).title).toBe('Allow access?');
  });

  it('is not remembered when it is denied, or for a new client of the same id', async () => {
    const { oauth, signedIn } = await loginServer();
    const ann = await signedIn();
    const denied = await (await ann.ask({ client_id: 'other', state: 's' })).press('Deny');
    expect(denied.query).toMatchObject({ error: 'access_denied', state: 's' });
    expect((await ann.ask({ client_id: 'other' })).title).toBe('Allow access?');

    await oauth.clients.remove('app');
    await oauth.clients.add({ id: 'app', secret: 's', redirectUris: [CODE_REQUEST.redirect_uri] });
    expect((await ann.ask()).title).toBe('Allow access?');
  });

  it('counts only from the form that this session was shown', async () => {
    const { signedIn } = await loginServer();
    const [ann, elsewhere] = [await signedIn(), await signedIn()];
    const request = { client_id: 'other' };
    const consent = await ann.ask(request);
    const { csrf } = consent.forms[0].fields;
    const foreign = (await elsewhere.ask(request)).forms[0].fields.csrf;
    const attempts = [
      await consent.press('Allow', { csrf: '' }),
      await consent.press('Allow', { csrf: foreign }),
      await consent.press('Allow', {}, { origin: 'https://other.example' }),
      await consent.press('Allow', {}, { 'sec-fetch-site': 'same-site' }),
      await ann.ask({ ...request, allow: '1', csrf }),
    ];
    expect(attempts.map(({ query }) => query?.code)).toEqual(Array(5).fill(undefined));
    expect((await ann.ask({ ...request, prompt: 'none' })).query.error).toBe('consent_required');
    expect(consent.headers.get('x-frame-options')).toBe('DENY');
    expect((await consent.press('Allow')).query.code).toEqual(aCode);
  });

  it('is asked again in a tab that was opened before another sign-in', async () => {
    const { signedIn } = await loginServer();
    const browser = await signedIn();
    const stale = await browser.ask({ client_id: 'other' });
    await (await browser.ask({ prompt: 'login' })).press('Sign in and allow', BOB);
    const again = await stale.press('Allow');
    expect([again.status, again.alert]).toEqual([403, expect.stringContaining('out of date')]);
    expect(again.text).toContain('signed in as bob');
    expect((await again.press('Allow')).query.code).toEqual(aCode);
  });

  it.each(['http://127.0.0.1:5000/back', 'com.example.app:/back'])(
    'is asked each time of a public client at %s',
    async (redirect_uri) => {
      const { oauth, signedIn } = await loginServer();
      await oauth.clients.update('spa', { redirectUris: [redirect_uri] });
      const ann = await signedIn();
      const request = { client_id: 'spa', redirect_uri, ...PKCE };
      expect((await (await ann.ask(request)).press('Allow')).query.code).toEqual(aCode);
      expect((await ann.ask(request)).title).toBe('Allow access?');
      expect((await ann.ask({ ...request, prompt: 'none' })).query.error).toBe('consent_required');
    },
  );

  it('is remembered for a public client at an https host', async () => {
    const request = { client_id: 'spa', ...PKCE };
    const ann = await (await loginServer()).signedIn(request);
    expect((await ann.ask(request)).query.code).toEqual(aCode);
  });
});

describe('a trusted client', () => {
  it('needs a sign-in, but no consent unless it asks for that', async () => {
    const { oauth, browser } = await loginServer();
    await oauth.clients.update('app', { trusted: true });
    const ann = browser();
    const signIn = await ann.ask({ scope: 'mail.read' });
    expect(signIn.text).not.toContain('mail.read');
    expect((await signIn.press('Sign in', ANN)).query.code).toEqual(aCode);
    expect((await ann.ask({ scope: 'openid cloud.vms.*' })).query.code).toEqual(aCode);
    expect((await ann.ask({ prompt: 'consent' })).title).toBe('Allow access?');
  });

  it('gets no silent code at an address that any program could claim', async () => {
    const { oauth, signedIn } = await loginServer();
    const redirect_uri = 'com.example.app:/back';
    await oauth.clients.update('spa', { trusted: true, redirectUris: [redirect_uri] });
    const page = await (await signedIn()).ask({ client_id: 'spa', redirect_uri, ...PKCE });
    expect(page.title).toBe('Allow access?');
  });
});

describe('a second factor', () => {
  it('comes before the session, and is named in amr', async () => {
    const { oauth, browser, redeem } = await loginServer();
    await oauth.users.addFactor('ann', TOTP);
    const ann = browser();
    const verify = await (await ann.ask()).press('Sign in and allow', ANN);
    expect((await ann.ask({ prompt: 'none' })).query.error).toBe('login_required');

    const { claims } = await redeem(await verify.press('Verify', { otp: totpCode(TOTP) }));
    expect(claims.amr).toEqual(expect.arrayContaining(['pwd', 'otp']));
    expect((await redeem(await ann.ask())).claims.amr).toEqual(claims.amr);
    const again = await (await ann.ask({ prompt: 'login' })).press('Sign in and allow', ANN);
    expect(again.title).toBe('Verify it is you');
  });

  it('is asked of a session that began before the user had one', async () => {
    const { oauth, signedIn, redeem } = await loginServer();
    const ann = await signedIn();
    const consent = await ann.ask({ client_id: 'other' });
    await oauth.users.addFactor('ann', TOTP);
    expect((await consent.press('Allow')).title).toBe('Verify it is you');
    expect((await ann.ask({ prompt: 'none' })).query.error).toBe('login_required');

    const verify = await ann.ask({ nonce: 'n' });
    const { claims } = await redeem(await verify.press('Verify', { otp: totpCode(TOTP) }));
    expect(claims).toMatchObject({ nonce: 'n', amr: expect.arrayContaining(['otp']) });
  });
});

describe('partialGrants', () => {
  const scope = 'openid mail.read cloud.*';

  it('is off by default, so a scope that the user lacks is refused', async () => {
    const signIn = await (await loginServer()).browser().ask({ scope });
    expect((await signIn.press('Sign in and allow', ANN)).query.error).toBe('invalid_scope');
  });

  it('grants, shows and names the part that the user has', async () => {
    const ann = await (await loginServer({ partialGrants: true })).signedIn({ scope });
    expect(ann.tokens.scope.split(' ').sort()).toEqual(['cloud.vms.*', 'mail.read', 'openid']);
    expect((await ann.ask({ scope })).query.code).toEqual(aCode);
    expect((await ann.ask({ scope, client_id: 'other' })).text).toContain('cloud.vms.*');
  });

  it.each(['cloud.disks.list', 'mail.send'])('still refuses %s alone', async (scope) => {
    const ann = await (await loginServer({ partialGrants: true })).signedIn();
    expect((await ann.ask({ scope })).query.error).toBe('invalid_scope');
  });
});
