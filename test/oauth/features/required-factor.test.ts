import { route } from 'drover';
import { createOAuth, memoryStore, totpCode } from 'drover/oauth';
import { describe, expect, it } from 'vitest';
import { BOB, bearer, loginServer } from '../login-server.js';
import {
  ANN,
  APP,
  ISSUER,
  openDirectory,
  outcome,
  refreshForm,
  slowStore,
  stopClock,
  TOTP,
} from '../support.js';

const ADD = 'Add a second factor';
const CODES = 'Your recovery codes';
const VERIFY = 'Verify it is you';

const secretOn = (page) => page.forms.find(({ fields }) => fields.secret).fields.secret;
const codeFor = (page) => ({ otp: totpCode({ type: 'totp', secret: secretOn(page) }) });
const addApp = (page) => page.press('Add the app', codeFor(page));
const codesOn = (page) => page.text.match(/\b\w{4}(?:-\w{4}){5}\b/g);

/** The policy covers the users in `covered`, which a test can change. */
async function setUp({ covered = new Set(['ann']), ...options } = {}) {
  const events = [];
  const routes = (oauth) => [
    oauth.routes(),
    route({ path: '/app', middlewares: [oauth.requireSession({ redirect: true })] }, (req) =>
      req.reply(200, {}, `<h1>Hello ${req.meta.auth.user}</h1>`),
    ),
  ];
  const server = await loginServer({
    requireSecondFactor: ({ username }) => covered.has(username),
    onEvent: ({ type }) => events.push(type),
    routes,
    ...options,
  });
  const factorsOf = async (name) => (await server.oauth.users.get(name)).factors;

  /** A browser in which ann has given her password, and the page that followed. */
  async function halfWay(request) {
    const ann = server.browser();
    return { ann, page: await (await ann.ask(request)).press('Sign in and allow', ANN) };
  }
  return { ...server, covered, events, factorsOf, halfWay };
}

const sessionOf = async (browser) => (await browser.open('/oauth/session')).status;

describe('a user without a factor', () => {
  it('adds one, gets recovery codes and goes on', async () => {
    const { halfWay, redeem, events, browser } = await setUp();
    const { ann, page } = await halfWay({ state: 's' });
    expect([page.title, await sessionOf(ann)]).toEqual([ADD, 401]);

    const codes = await addApp(page);
    expect([codes.title, codesOn(codes).length]).toEqual([CODES, 10]);
    const back = await codes.press('Continue');
    expect(back.query.state).toBe('s');
    expect((await redeem(back)).claims.amr).toEqual(['pwd', 'otp', 'mfa']);
    expect(await sessionOf(ann)).toBe(200);
    expect(events.filter((type) => /factor|recovery|sign_in/.test(type))).toEqual([
      'factor_added',
      'recovery_codes_made',
      'sign_in',
    ]);

    const asked = await (await browser().ask()).press('Sign in and allow', ANN);
    expect((await asked.press('Verify', { otp: codesOn(codes)[0] })).query.code).toBeDefined();
  });

  it('is not asked if the policy leaves them out', async () => {
    const { browser } = await setUp();
    const back = await (await browser().ask()).press('Sign in and allow', BOB);
    expect(back.query.code).toBeDefined();
  });

  it('keeps the secret and the name through a reload and a wrong code', async () => {
    const { halfWay, factorsOf } = await setUp();
    const { page } = await halfWay();
    expect(secretOn(await page.reload())).toBe(secretOn(page));
    const again = await page.press('Add the app', { otp: 'typo', name: 'Phone' });
    expect([again.alert, secretOn(again)]).toEqual([
      'That code is wrong or has been used.',
      secretOn(page),
    ]);
    expect(await factorsOf('ann')).toEqual([]);
    await addApp(again);
    expect(await factorsOf('ann')).toMatchObject([{ type: 'totp', name: 'Phone' }]);
  });

  it('sees the same codes after a double click and a reload, and never after going on', async () => {
    const { halfWay, events } = await setUp();
    const { page } = await halfWay();
    const codes = await page.doubleClick('Add the app', codeFor(page));
    expect(codesOn(await codes.reload())).toEqual(codesOn(codes));
    expect((await codes.doubleClick('Continue')).query.code).toBeDefined();
    expect(codesOn(await codes.reload())).toBeNull();
    expect(events.filter((type) => /factor|recovery/.test(type))).toHaveLength(2);
  });

  it('has ten minutes for the factor, and ten more for the codes', async () => {
    const wait = stopClock();
    const { halfWay, factorsOf } = await setUp();
    const late = await halfWay();
    wait(60);
    const { page } = await halfWay();
    wait(560);
    expect((await addApp(late.page)).alert).toMatch(/has expired/);
    expect(await factorsOf('ann')).toEqual([]);
    const codes = await addApp(page);
    wait(590);
    expect((await codes.press('Continue')).query.code).toBeDefined();
  });

  it('can cancel, or use another account', async () => {
    const { halfWay } = await setUp();
    const { ann, page } = await halfWay();
    const other = await page.follow('Use another account');
    expect((await page.press('Cancel')).query.error).toBe('access_denied');
    expect(await sessionOf(ann)).toBe(401);
    expect((await other.press('Sign in and allow', BOB)).query.code).toBeDefined();
  });

  it('goes through it as JSON', async () => {
    const { browser } = await setUp();
    const ann = browser();
    ann.headers.accept = 'application/json';
    const send = async ({ action, fields }, typed) =>
      (await ann.post(action, { ...fields, ...typed })).json;
    const add = await send((await ann.open('/oauth/sign-in', { return_to: '/app' })).json, ANN);
    expect(add).toMatchObject({ page: 'addFactor', username: 'ann', addable: ['totp'] });
    const { secret } = add.enrolment;
    const codes = await send(add, { secret, otp: totpCode({ type: 'totp', secret }) });
    expect([codes.page, codes.newRecoveryCodes.length]).toEqual(['recoveryCodes', 10]);
    expect(await send(codes)).toEqual({ page: 'done', location: '/app' });
  });

  it('goes through it on a server without sessions', async () => {
    const { browser } = await loginServer({ openid: undefined, requireSecondFactor: true });
    const page = await (await browser().ask({ scope: 'mail.read' })).press(
      'Sign in and allow',
      ANN,
    );
    expect((await (await addApp(page)).press('Continue')).query.code).toBeDefined();
  });

  it('leaves neither the secret, once it is encrypted, nor the codes in the store', async () => {
    const written = [];
    const store = slowStore((_name, ...args) => written.push(JSON.stringify(args)));
    const { halfWay } = await setUp({ store, encryptionKeys: [Buffer.alloc(32, 1)] });
    const { page } = await halfWay();
    const codes = await addApp(page);
    const secrets = [secretOn(page), page.forms[0].fields.otp_token, ...codesOn(codes)];
    expect(secrets.filter((secret) => written.join().includes(secret))).toEqual([]);
  });
});

describe('a half-done sign-in', () => {
  it('opens nothing', async () => {
    const { halfWay } = await setUp();
    const { ann } = await halfWay();
    expect((await ann.open('/app')).title).toBe('Sign in');
    expect((await ann.open('/oauth/account')).title).toBe('Sign in');
    expect((await ann.ask({ prompt: 'none' })).query.error).toBe('login_required');
  });

  it('adds no factor to an account that has got one, and is asked for that', async () => {
    const { halfWay, oauth, factorsOf } = await setUp();
    const { page } = await halfWay();
    await oauth.users.addFactor('ann', TOTP);
    const asked = await addApp(page);
    expect([asked.title, asked.alert]).toEqual([VERIFY, undefined]);
    expect(await factorsOf('ann')).toHaveLength(1);
    expect((await asked.press('Verify', { otp: totpCode(TOTP) })).query.code).toBeDefined();
  });

  it('wins only once when several race to add the first factor', async () => {
    const { halfWay, factorsOf } = await setUp({ store: slowStore() });
    const started = [await halfWay(), await halfWay(), await halfWay()];
    const pages = await Promise.all(started.map(({ page }) => addApp(page)));
    expect(pages.map(({ title }) => title).sort()).toEqual([VERIFY, VERIFY, CODES]);
    expect(await factorsOf('ann')).toHaveLength(1);
  });

  it('shows another browser neither the secret nor the codes', async () => {
    const { halfWay, browser, factorsOf } = await setUp();
    const { page } = await halfWay();
    const other = browser();
    expect((await other.open(page.url)).title).toBe('Sign in');
    await other.post(page.url.pathname, { ...page.forms[0].fields, ...codeFor(page) });
    expect(await factorsOf('ann')).toEqual([]);

    const codes = await addApp(page);
    expect((await other.open(codes.url)).title).toBe('Sign in');
    await other.post(codes.url.pathname, codes.forms[0].fields);
    expect(await sessionOf(other)).toBe(401);
  });

  it.for([{ disabled: true }, { password: 'a new password' }])(
    'adds none after %o',
    async (change) => {
      const { halfWay, oauth, factorsOf } = await setUp();
      const { page } = await halfWay();
      await oauth.users.update('ann', change);
      expect((await addApp(page)).title).toBe('Sign in');
      expect(await factorsOf('ann')).toEqual([]);
    },
  );
});

describe('a session from before the policy', () => {
  async function earlier(options) {
    const wait = stopClock();
    const server = await setUp({ covered: new Set(), ...options });
    const ann = await server.signedIn();
    server.covered.add('ann');
    return { ...server, ann, wait };
  }

  it('opens no door', async () => {
    const { ann } = await earlier();
    expect(await sessionOf(ann)).toBe(401);
    expect((await ann.ask({ prompt: 'none' })).query.error).toBe('login_required');
    const pages = [await ann.open('/app'), await ann.open('/oauth/account'), await ann.ask()];
    expect(pages.map(({ title }) => title)).toEqual([ADD, ADD, ADD]);
  });

  it('adds the factor if it is recent, and has time to finish', async () => {
    const { ann, wait } = await earlier();
    wait(290);
    const page = await ann.open('/app');
    wait(500);
    expect((await (await addApp(page)).press('Continue')).title).toBe('Hello ann');
    expect((await ann.open('/oauth/session')).json.amr).toEqual(['pwd', 'otp', 'mfa']);
  });

  it('signs in again first if it is not', async () => {
    const { ann, wait } = await earlier();
    wait(301);
    const page = await ann.ask();
    expect([page.title, page.notice]).toEqual([
      'Sign in',
      'For your security, sign in again to continue.',
    ]);
    expect((await page.press('Sign in and allow', { password: ANN.password })).title).toBe(ADD);
  });

  it('cannot keep a page open to add a factor later', async () => {
    const { ann, wait, factorsOf } = await earlier();
    const page = await ann.open('/app');
    wait(400);
    await page.reload();
    wait(400);
    expect((await addApp(page)).title).toBe('Sign in');
    expect(await factorsOf('ann')).toEqual([]);
  });

  it("does not add one user's app to the next who signs in", async () => {
    const { ann, covered, factorsOf } = await earlier();
    const page = await ann.open('/app');
    await (await page.follow('Use another account')).press('Sign in', BOB);
    covered.add('bob');
    const next = await addApp(page);
    expect([next.title, next.alert, await factorsOf('bob')]).toEqual([ADD, undefined, []]);
    expect(secretOn(next)).not.toBe(secretOn(page));
  });

  it('has its refresh token refused, also once there is a factor, and keeps its API keys', async () => {
    const { ann, oauth, token, send, covered } = await earlier({ apiKeys: true });
    const { key } = await oauth.apiKeys.create('ann', { name: 'CI', scope: 'mail.read' });
    const refresh = async (tokens) => (await token(refreshForm(tokens.refresh_token))).json;
    expect((await refresh(ann.tokens)).error).toBe('invalid_grant');
    expect((await oauth.resolveBearer(key)).user).toBe('ann');
    expect((await send('/oauth/userinfo', bearer(ann.tokens.access_token))).status).toBe(200);

    await oauth.users.addFactor('ann', TOTP);
    expect((await refresh(ann.tokens)).error_description).toMatch(/with a second factor/);
    covered.clear();
    expect((await refresh(ann.tokens)).access_token).toBeDefined();
  });
});

it('refreshes a login that had two factors, and one that does not say once the user has a factor', async () => {
  const { halfWay, redeem, token, oauth } = await setUp({ covered: new Set(['ann', 'bob']) });
  const tokens = await redeem(await (await addApp((await halfWay()).page)).press('Continue'));
  expect((await token(refreshForm(tokens.refresh_token))).status).toBe(200);

  const vouched = await oauth.authorizeDirectly({ username: 'bob', clientId: 'app' });
  const { refreshToken } = await oauth.issueTokenAndRefresh(vouched);
  expect((await token(refreshForm(refreshToken))).status).toBe(400);
  await oauth.users.addFactor('bob', TOTP);
  expect((await token(refreshForm(refreshToken))).status).toBe(200);
});

it('refuses the password grant until the user has a factor, whatever code comes', async () => {
  const { oauth } = await setUp();
  await oauth.clients.update('app', { grants: ['password', 'authorization_code'] });
  const [otp] = await oauth.users.newRecoveryCodes('ann');
  const request = { ...APP, ...ANN, redirectUri: 'https://app.example/back' };
  await expect(oauth.authorizePassword({ ...request, otp })).rejects.toMatchObject({
    error: 'mfa_required',
    message: 'The user must add a second factor first',
  });
  expect(await outcome(oauth.authorizeCodeRequest(request))).toBe('mfa_required');
  await oauth.users.addFactor('ann', TOTP);
  expect(await outcome(oauth.authorizePassword({ ...request, otp: totpCode(TOTP) }))).toBe('ok');
});

it('connects a device only after the factor is added', async () => {
  const wait = stopClock();
  const { oauth, post, browser } = await setUp({ device: true });
  await oauth.clients.add({ id: 'tv', grants: ['device_code'] });
  const { user_code, device_code } = (await post('/oauth/device/code', { client_id: 'tv' })).json;
  const grant_type = 'urn:ietf:params:oauth:grant-type:device_code';
  const poll = async () =>
    (await post('/oauth/token', { grant_type, device_code, client_id: 'tv' })).json;

  const page = await (await browser().open('/oauth/device', { user_code })).press(
    'Sign in and allow',
    ANN,
  );
  expect((await poll()).error).toBe('authorization_pending');
  expect((await (await addApp(page)).press('Continue')).title).toBe('Device connected');
  wait(5);
  expect((await poll()).access_token).toBeDefined();
});

describe('the last factor', () => {
  const OTHER = { type: 'totp', secret: 'MFRGGZDFMZTWQ2LKMFRGGZDFMZTWQ2LK' };

  async function atAccount(server) {
    const signIn = await server.browser().open('/oauth/account');
    const asked = await signIn.press('Sign in', ANN);
    return asked.press('Verify', { otp: (await server.oauth.users.newRecoveryCodes('ann'))[0] });
  }

  it('cannot be removed by its user, with or without the question', async () => {
    const server = await setUp();
    await server.oauth.users.addFactor('ann', TOTP);
    const account = await atAccount(server);
    for (const ask of ['1', '']) {
      expect((await account.press('Remove', { ask })).alert).toMatch(/must have a second factor/);
    }
    server.covered.clear();
    expect((await account.press('Remove', { ask: '' })).notice).toMatch(/is removed/);
  });

  it('stays when two browsers each remove one of two', async () => {
    const server = await setUp({ store: slowStore() });
    const ids = [
      await server.oauth.users.addFactor('ann', TOTP),
      await server.oauth.users.addFactor('ann', OTHER),
    ];
    const accounts = [await atAccount(server), await atAccount(server)];
    await Promise.all(
      accounts.map((account, index) => account.press('Remove', { ask: '', id: ids[index] })),
    );
    expect(await server.factorsOf('ann')).toHaveLength(1);
  });

  it('can be removed by the program, after which its sessions must add another', async () => {
    const server = await setUp();
    const id = await server.oauth.users.addFactor('ann', TOTP);
    const account = await atAccount(server);
    expect(await server.oauth.users.removeFactor('ann', id)).toBe(true);
    expect((await account.reload()).title).toBe(ADD);
  });
});

describe('the policy', () => {
  it('gets the user without secrets, and the request, and may be async', async () => {
    const calls = [];
    async function requireSecondFactor(user, req) {
      calls.push([user, req.path]);
      return user.scope.includes('mail.read');
    }
    const { browser } = await setUp({ requireSecondFactor });
    expect((await (await browser().ask()).press('Sign in and allow', BOB)).title).toBe(ADD);
    expect(calls[0]).toEqual([
      { username: 'bob', scope: ['mail.read'], factors: [] },
      '/oauth/auth',
    ]);
  });

  it('lets nobody in if it throws', async () => {
    const { halfWay, logged } = await setUp({
      requireSecondFactor: () => Promise.reject(new Error('down')),
    });
    const { ann, page } = await halfWay();
    expect([page.query.error, await sessionOf(ann), logged.length]).toEqual([
      'server_error',
      401,
      1,
    ]);
  });

  it('must be a boolean or a function', () => {
    const options = { issuer: ISSUER, store: memoryStore(), requireSecondFactor: 'admin' };
    expect(() => createOAuth(options)).toThrow(/requireSecondFactor/);
  });
});

describe('with a directory', () => {
  it('stops a user who has no factor, with a way out, and reads no other column', async () => {
    const seen = [];
    const row = {
      subject: 's',
      passwordHash: 'secret',
      recoveryCodes: ['x'],
      passkeys: [{ id: 'x' }],
    };
    const directory = openDirectory({ user: row });
    const { halfWay } = await setUp({
      directory,
      requireSecondFactor: (user) => seen.push(user) > 0,
    });
    const { ann, page } = await halfWay();
    expect([page.status, page.alert]).toEqual([
      403,
      expect.stringMatching(/none can be added here/),
    ]);
    expect(await sessionOf(ann)).toBe(401);
    expect((await page.press('Cancel')).query.error).toBe('access_denied');
    expect(seen[0]).toEqual({ username: 'ann', scope: ['cloud.*'], factors: [], subject: 's' });
  });

  it('lets in a user whose row has one', async () => {
    const { halfWay } = await setUp({
      directory: openDirectory({ user: { subject: 's', factors: [TOTP] } }),
    });
    const { page } = await halfWay();
    expect((await page.press('Verify', { otp: totpCode(TOTP) })).query.code).toBeDefined();
  });
});

describe("with the application's own login", () => {
  async function withLogin(current) {
    const login = {
      currentUser: () => current,
      url: (to, { fresh }) => `https://app.example/login?${new URLSearchParams({ to, fresh })}`,
    };
    const server = await setUp({ login });
    return { ...server, ann: server.browser() };
  }

  it('takes two reported factors for enough, also at a refresh', async () => {
    const { ann, redeem, token } = await withLogin({ username: 'ann', amr: ['pwd', 'otp'] });
    expect((await ann.open('/app')).title).toBe('Hello ann');
    const tokens = await redeem(await (await ann.ask()).press('Allow'));
    expect(tokens.claims.amr).toEqual(['pwd', 'otp']);
    expect((await token(refreshForm(tokens.refresh_token))).status).toBe(200);
  });

  it('has a user with one factor sign in there afresh, and then add another here', async () => {
    const current = { username: 'ann', amr: ['pwd'], signedInAt: Date.now() - 301_000 };
    const { ann } = await withLogin(current);
    const { query } = await ann.open('/app');
    expect(query.fresh).toBe('true');
    current.signedInAt = Date.now();
    const page = await ann.open(query.to);
    expect((await (await addApp(page)).press('Continue')).title).toBe('Hello ann');
  });
});
