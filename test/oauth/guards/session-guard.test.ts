import { once } from 'node:events';
import { anyOf, route, websocket } from 'drover';
import { createOAuth, memoryStore, totpCode } from 'drover/oauth';
import { describe, expect, it, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { bearer, listen, loginServer } from '../login-server.js';
import { ANN, ISSUER, newPair, slowStore, stopClock, TOTP } from '../support.js';

const showAuth = (req) =>
  req.replyJson(200, req.meta.auth ?? null, req.qs ? { 'cache-control': req.qs } : {});

function routesOf(oauth) {
  const guarded = (path, guard, handler = showAuth) =>
    route({ path, middlewares: [guard] }, handler);
  const greet = websocket({ origins: () => true, open: (socket) => socket.send('hello') });
  return [
    oauth.routes(),
    guarded('/any', oauth.requireSession()),
    guarded('/vms', oauth.requireSession('cloud.vms.list')),
    guarded('/admin', oauth.requireSession('admin')),
    guarded('/maybe', oauth.requireSession({ optional: true })),
    guarded('/app/[...]', oauth.requireSession({ redirect: true })),
    guarded('/fresh', oauth.requireSession({ redirect: true, maxAge: 300 })),
    guarded('/either', anyOf(oauth.requireBearer('mail.read'), oauth.requireSession('mail.read'))),
    guarded('/socket', oauth.requireSession({ redirect: true }), greet),
    route('/who', async (req) => req.replyJson(200, (await oauth.getSession(req)) ?? null)),
  ];
}

async function setUp(options) {
  const server = await loginServer({ routes: routesOf, ...options });
  async function signIn(browser = server.browser()) {
    await (await browser.open('/oauth/sign-in?return_to=/any')).press('Sign in', ANN);
    return browser;
  }
  return { ...server, signIn };
}

const cookieOf = ({ cookies }) => [...cookies].map((pair) => pair.join('=')).join('; ');

describe('requireSession', () => {
  it('gives the user and their own scope as it is now', async () => {
    const { oauth, signIn } = await setUp();
    const ann = await signIn();
    const { subject } = await oauth.users.get('ann');
    expect((await ann.open('/vms')).json).toMatchObject({
      user: 'ann',
      subject,
      scope: ['cloud.vms.*', 'mail.*'],
    });
    expect((await ann.open('/admin')).status).toBe(403);
    await oauth.users.update('ann', { scope: ['admin'] });
    expect([(await ann.open('/vms')).status, (await ann.open('/admin')).status]).toEqual([
      403, 200,
    ]);
  });

  it('answers 401 without a session, unless it is optional', async () => {
    const { send, signIn } = await setUp();
    const refused = await send('/any');
    expect([refused.status, refused.headers.get('www-authenticate')]).toEqual([
      401,
      expect.stringMatching(/^Cookie /),
    ]);
    expect((await send('/maybe')).json).toBeNull();
    expect((await (await signIn()).open('/maybe')).json.user).toBe('ann');
  });

  it('sends a browser to sign in, and back to the very page', async () => {
    const { send, browser } = await setUp();
    const { status, query } = await send('/app/notes/a%20b?x=1&y=%2F');
    expect([status, query]).toEqual([303, { return_to: '/app/notes/a%20b?x=1&y=%2F' }]);
    const page = await (await browser().open('/app/notes/a%20b?x=1&y=%2F')).press('Sign in', ANN);
    expect([page.url.pathname + page.url.search, page.json.user]).toEqual([
      '/app/notes/a%20b?x=1&y=%2F',
      'ann',
    ]);
  });

  it('asks again once the sign-in is older than maxAge', async () => {
    const wait = stopClock();
    const ann = await (await setUp()).signIn();
    expect((await ann.open('/fresh')).json.user).toBe('ann');
    wait(301);
    const again = await ann.open('/fresh');
    expect(again.notice).toContain('sign in again');
    expect((await again.press('Sign in', ANN)).json.user).toBe('ann');
  });

  it('opens nothing to a sign-in that is half done, or that lacks a factor added since', async () => {
    const { oauth, signIn } = await setUp();
    const earlier = await signIn();
    await oauth.users.addFactor('ann', TOTP);
    for (const browser of [earlier, await signIn()]) {
      expect([(await browser.open('/any')).status, (await browser.open('/who')).json]).toEqual([
        401,
        null,
      ]);
    }
    const page = await (await earlier.open('/app/x')).press('Verify', { otp: totpCode(TOTP) });
    expect(page.json.user).toBe('ann');
  });

  it.each([
    ['signOut', (users) => users.signOut('ann')],
    ['a new password', (users) => users.update('ann', { password: 'another' })],
    ['disabling', (users) => users.update('ann', { disabled: true })],
    ['endSession', async (users) => users.endSession('ann', (await users.sessions('ann'))[0].id)],
    ['a new account of the name', (users) => users.remove('ann').then(() => users.add(ANN))],
  ])('refuses the next request after %s in another process', async (_name, end) => {
    const { url, store, signIn } = await setUp({ store: slowStore() });
    const ann = await signIn();
    expect((await ann.open('/any')).status).toBe(200);
    await end(createOAuth({ issuer: url, store, openid: true }).users);
    expect((await ann.open('/any')).status).toBe(401);
  });

  it.each([
    [{ 'sec-fetch-site': 'same-origin' }, 200],
    [{}, 200],
    [{ 'sec-fetch-site': 'same-site' }, 403],
    [{ 'sec-fetch-site': 'cross-site' }, 403],
    [{ origin: 'https://other.example' }, 403],
    [{ origin: 'null' }, 403],
  ])('answers a POST or WebSocket with %j with %i, and any GET', async (from, status) => {
    const { url, send, signIn } = await setUp();
    const headers = { ...from, cookie: cookieOf(await signIn()) };
    expect((await send('/any', { method: 'POST', headers })).status).toBe(status);
    expect((await send('/any', { headers })).status).toBe(200);

    const socket = new WebSocket(`${url.replace('http', 'ws')}/socket`, { headers });
    onTestFinished(() => socket.terminate());
    const said = await once(socket, 'message').then(String, ({ message }) => message);
    expect(said).toContain(status === 200 ? 'hello' : '403');
  });

  it('keeps the reply out of shared caches', async () => {
    const { send, signIn } = await setUp();
    const headers = { cookie: cookieOf(await signIn()) };
    const cacheOf = async (path) => (await send(path, { headers })).headers;
    expect((await cacheOf('/any')).get('cache-control')).toBe('private');
    expect((await cacheOf('/any?public,max-age=60,s-maxage=600')).get('cache-control')).toBe(
      'private, max-age=60',
    );
    expect((await send('/maybe')).headers.get('vary')).toBe('cookie');
  });

  it('takes turns with requireBearer in anyOf', async () => {
    const { oauth, send, signIn } = await setUp();
    const { accessToken } = await newPair(oauth);
    expect((await send('/either', bearer(accessToken))).json).toMatchObject({
      user: 'ann',
      client: 'app',
    });
    expect((await (await signIn()).open('/either')).json).not.toHaveProperty('client');
    expect((await send('/either')).headers.get('www-authenticate')).toMatch(/^Bearer .*, Cookie /);
  });

  it('takes the user of the application’s own login', async () => {
    const login = { currentUser: (req) => req.header('x-user'), url: () => '/login' };
    const { send } = await setUp({ login });
    const statusOf = async (user) =>
      (await send('/any', { headers: user && { 'x-user': user } })).status;
    expect(await Promise.all(['ann', 'nobody', undefined].map(statusOf))).toEqual([200, 401, 401]);
  });

  it('says at start-up what it lacks, and takes no permission that is undefined', () => {
    const create = (options) => createOAuth({ issuer: ISSUER, store: memoryStore(), ...options });
    expect(() => create().requireSession()).toThrow('"session: true"');
    expect(() => create({ session: true }).requireSession(undefined)).toThrow('one permission');
  });
});

describe('/session', () => {
  it('is what getSession gives, and no other origin can read it', async () => {
    const { send, signIn } = await setUp();
    expect((await send('/oauth/session')).status).toBe(401);
    const ann = await signIn();
    ann.headers.origin = 'https://other.example';
    const { json, headers } = await ann.open('/oauth/session');
    expect(json).toEqual({
      user: 'ann',
      subject: expect.any(String),
      scope: ['cloud.vms.*', 'mail.*'],
      claims: expect.objectContaining({ name: 'Ann Archer' }),
      signedInAt: expect.any(Number),
      amr: ['pwd'],
    });
    expect((await ann.open('/who')).json).toEqual(json);
    expect([headers.get('cache-control'), headers.get('access-control-allow-origin')]).toEqual([
      'no-store',
      null,
    ]);
  });
});

describe('/sign-in', () => {
  it.each([
    'https://other.example/',
    '//other.example',
    '/\\other.example',
    '\\/other.example',
    '/\t/other.example',
    '/.//other.example',
    '/%2e%2e//other.example',
    ' //other.example',
    'javascript:alert(1)',
    'other.example',
  ])('refuses to return to %j, also for a user who is signed in', async (return_to) => {
    const page = await (await (await setUp()).signIn()).open('/oauth/sign-in', { return_to });
    expect([page.status, page.location]).toEqual([400, undefined]);
  });

  it('leaves the path to a route that the program has there, but not to a catch-all', async () => {
    const say = (text) => (req) => req.reply(200, {}, text);
    const oauth = createOAuth({ issuer: ISSUER, store: memoryStore(), session: true });
    const { send } = await listen([
      oauth.routes(''),
      route('/sign-in', say('own')),
      route('/[...]', say('front end')),
    ]);
    expect([(await send('/sign-in')).text, (await send('/session')).status]).toEqual(['own', 401]);
  });
});

describe('the pages as JSON', () => {
  it('take a front end through the password, the code, the account and signing out', async () => {
    const { oauth, browser } = await setUp();
    await oauth.users.addFactor('ann', TOTP);
    const ann = browser();
    ann.headers.accept = 'application/json';
    const answer = async ({ action, fields }, typed) =>
      (await ann.post(action, { ...fields, ...typed })).json;

    const first = (await ann.open('/oauth/sign-in?return_to=/app/x')).json;
    expect(first).toMatchObject({ page: 'auth', locale: 'en' });
    const retry = await answer(first, { ...ANN, password: 'a typo' });
    expect(retry).toMatchObject({ page: 'auth', errorCode: 'password.wrong', username: 'ann' });
    const second = await answer(retry, ANN);
    expect(second).toMatchObject({ page: 'twoFactor', factors: ['totp'] });
    expect(await answer(second, { otp: totpCode(TOTP) })).toEqual({
      page: 'done',
      location: '/app/x',
    });

    const account = (await ann.open('/oauth/account')).json;
    expect((await answer(account, { do: 'new_recovery_codes' })).newRecoveryCodes).toHaveLength(10);
    expect(await answer((await ann.open('/oauth/logout')).json)).toMatchObject({
      page: 'message',
      isError: false,
    });
    expect((await ann.open('/any')).status).toBe(401);
  });

  it('take a JSON body, but not from another origin', async () => {
    const { send } = await setUp();
    const post = (more) =>
      send('/oauth/sign-in', {
        method: 'POST',
        headers: { accept: 'application/json', 'content-type': 'application/json', ...more },
        body: JSON.stringify(ANN),
      });
    expect((await post()).json).toEqual({ page: 'done', location: '/' });
    expect((await post({ origin: 'https://other.example' })).status).toBe(403);
  });
});
