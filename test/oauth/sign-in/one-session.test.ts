import { totpCode } from 'drover/oauth';
import { describe, expect, it } from 'vitest';
import { gate } from '../../support/gate.js';
import { BOB, BYE, loginServer } from '../login-server.js';
import { ANN, APP_FORM, refreshForm, slowStore, stopClock, TOTP, withoutScan } from '../support.js';

const ACCOUNT = '/oauth/account';
const LOGOUT = '/oauth/logout';
const ANDROID =
  'Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Mobile Safari/537.36';

const isSignedIn = async (browser) => 'code' in (await browser.ask({ prompt: 'none' })).query;

async function setUp(options) {
  const server = await loginServer(options);
  const works = async (...all) =>
    Promise.all(
      all.map(async ({ access_token }) => !!(await server.oauth.resolveBearer(access_token))),
    );
  return { ...server, works };
}

describe('signing out', () => {
  it('ends the login of an account that the browser has switched from', async () => {
    const { signedIn, redeem, works } = await setUp();
    const browser = await signedIn();
    const bobs = await redeem(
      await (await browser.ask({ prompt: 'login' })).press('Sign in and allow', BOB),
    );
    expect(await works(browser.tokens, bobs)).toEqual([true, true]);

    const question = await browser.open(LOGOUT, { id_token_hint: browser.tokens.id_token });
    expect(question.text).toContain('signed in as bob');
    expect(await works(browser.tokens, bobs)).toEqual([false, true]);
    await question.press('Sign out');
    expect(await works(bobs)).toEqual([false]);
  });

  it('ends the logins of every account that the browser has had', async () => {
    const { signedIn, works } = await setUp();
    const browser = await signedIn();
    await (await browser.ask({ prompt: 'login' })).press('Sign in and allow', BOB);
    await (await browser.open(LOGOUT)).press('Sign out');
    expect(await works(browser.tokens)).toEqual([false]);
  });

  it('ends a login whose session expired long ago', async () => {
    const wait = stopClock();
    const { signedIn, browser, token } = await setUp({ session: { maxAge: 100 } });
    const { tokens } = await signedIn();
    wait(20 * 86_400);
    const { json } = await token(refreshForm(tokens.refresh_token));
    wait(20 * 86_400);
    await browser().open(LOGOUT, { id_token_hint: tokens.id_token });
    expect((await token(refreshForm(json.refresh_token))).json.error).toBe('invalid_grant');
  });

  it('leaves another browser’s live session alone, whatever hint is sent', async () => {
    const { signedIn, browser, works } = await setUp();
    const ann = await signedIn();
    await browser().open(LOGOUT, { id_token_hint: ann.tokens.id_token });
    expect([await isSignedIn(ann), ...(await works(ann.tokens))]).toEqual([true, true]);
  });

  it('ends both tabs’ logins, of which the second needed no code', async () => {
    const { oauth, browser, redeem, works } = await setUp();
    await oauth.users.addFactor('ann', TOTP);
    const ann = browser();
    const tabs = [await ann.ask(), await ann.ask()];
    const [first, second] = [
      await tabs[0].press('Sign in and allow', ANN),
      await tabs[1].press('Sign in and allow', ANN),
    ];
    const typed = { otp: totpCode(TOTP) };
    const tokens = [
      await redeem(await first.press('Verify', typed)),
      await redeem(await second.press('Verify', typed)),
    ];
    expect(tokens[0].claims.sid).toBe(tokens[1].claims.sid);
    expect(await oauth.users.sessions('ann')).toHaveLength(1);
    await ann.open(LOGOUT, { id_token_hint: tokens[1].id_token });
    expect(await works(...tokens)).toEqual([false, false]);
  });

  it('ends a sign-in that is half done in another tab, even for a copy of the cookie', async () => {
    const wait = stopClock();
    const { oauth, browser, redeem } = await setUp();
    await oauth.users.addFactor('ann', TOTP);
    const ann = browser();
    const left = await (await ann.ask({ state: 'left' })).press('Sign in and allow', ANN);
    const other = await (await ann.ask()).press('Sign in and allow', ANN);
    const { id_token } = await redeem(await other.press('Verify', { otp: totpCode(TOTP) }));
    const cookies = new Map(ann.cookies);
    await ann.open(LOGOUT, { id_token_hint: id_token });
    for (const pair of cookies) ann.cookies.set(...pair);

    wait(30);
    const typed = { otp: totpCode(TOTP) };
    expect((await other.press('Verify', typed)).title).toBe('Sign in');
    const again = await left.press('Verify', typed);
    expect([again.status, again.title, await isSignedIn(ann)]).toEqual([200, 'Sign in', false]);
    const done = await (await again.press('Sign in and allow', ANN)).press('Verify', typed);
    expect(done.query).toMatchObject({ code: expect.any(String), state: 'left' });
  });

  it('can be repeated if the store fails on the way', async () => {
    let fails = false;
    const store = slowStore((operation, kind) => {
      if (fails && operation === 'delete' && kind === 'family') throw new Error('down');
    });
    const { signedIn, works } = await setUp({ store });
    const ann = await signedIn();
    const request = { id_token_hint: ann.tokens.id_token };
    fails = true;
    expect((await ann.open(LOGOUT, request)).status).toBe(500);
    fails = false;
    expect((await ann.open(LOGOUT)).title).toBe('Signed out');
    expect(await works(ann.tokens)).toEqual([false]);
  });

  it('sends a user who stays signed in back to the app', async () => {
    const ann = await (await setUp()).signedIn();
    const stay = async (request) =>
      /href="([^"]*)">Stay signed in/.exec((await ann.open(LOGOUT, request)).html)[1];
    expect(await stay({ client_id: 'app', post_logout_redirect_uri: BYE })).toBe(BYE);
    expect(await stay({ client_id: 'app' })).toBe('https://app.example/');
    expect(await stay({})).toBe(ACCOUNT);
  });
});

describe.each([
  ['a logout', ({ ann }) => ann.open(LOGOUT, { id_token_hint: ann.tokens.id_token })],
  ['endSession', ({ users, ann }) => users.endSession('ann', ann.tokens.claims.sid)],
  ['signOut', ({ users }) => users.signOut('ann')],
  ['a withdrawn consent', ({ page }) => page.press('Withdraw')],
])('%s while a code is being issued', (_name, end) => {
  it.each(['family', 'logins', 'code'])(
    'leaves nothing live, at the write of %s',
    async (heldKind) => {
      const [reached, held] = [gate(), gate()];
      let isArmed = false;
      const inner = slowStore();
      async function add(kind, ...rest) {
        if (isArmed && kind === heldKind) {
          isArmed = false;
          reached.open();
          await held.opened;
        }
        return inner.add(kind, ...rest);
      }
      const { oauth, signedIn, redeem } = await setUp({ store: { ...inner, add } });
      const ann = await signedIn();
      const page = await ann.open(ACCOUNT);
      isArmed = true;
      const silent = ann.ask({ prompt: 'none' });
      await reached.opened;
      await end({ ann, page, users: oauth.users });
      held.open();

      const back = await silent;
      const error = back.query.error ?? (await redeem(back)).error;
      expect(error).toMatch(/^(login_required|consent_required|invalid_grant)$/);
      expect(await oauth.users.logins('ann')).toEqual([]);
    },
  );
});

describe.each([
  ['with scan', () => ({})],
  ['without scan', () => ({ store: withoutScan() })],
])('a user’s browsers, on a store %s', (_name, options) => {
  it('are listed newest first, and one can be shut out with all its apps', async () => {
    const wait = stopClock();
    const { oauth, signedIn, redeem, works } = await setUp(options());
    const lost = await signedIn({ scope: 'openid offline_access' });
    const plain = await redeem(await (await lost.ask({ scope: 'mail.read' })).press('Allow'));
    wait(10);
    const kept = await signedIn();
    const ids = [kept.tokens.claims.sid, lost.tokens.claims.sid];
    expect(await oauth.users.sessions('ann')).toEqual(
      [Date.now(), Date.now() - 10_000].map((time, index) => ({
        id: ids[index],
        createdAt: time,
        lastSeenAt: time,
        userAgent: 'node',
        source: '127.0.0.1',
      })),
    );

    expect(await oauth.users.endSession('bob', ids[1])).toBe(false);
    expect(await oauth.users.endSession('ann', ids[1])).toBe(true);
    expect(await oauth.users.endSession('ann', ids[1])).toBe(false);
    expect(await works(lost.tokens, plain, kept.tokens)).toEqual([false, false, true]);
    expect([await isSignedIn(lost), await isSignedIn(kept)]).toEqual([false, true]);
  });

  it('are shown in plain words, each with its apps', async () => {
    const wait = stopClock();
    const { browser, signedIn, redeem, works } = await setUp(options());
    const phone = browser();
    phone.headers['user-agent'] = ANDROID;
    const tokens = await redeem(await (await phone.ask()).press('Sign in and allow', ANN));
    wait(300);
    const page = await (await signedIn()).open(ACCOUNT);
    expect(page.text).toMatch(
      /this browser, last seen just now.*Chrome on Android, last seen 5 minutes ago.*Cloud App/,
    );

    const after = await page.press('Sign it out');
    expect([after.notice, after.text.includes('Android')]).toEqual([
      expect.stringContaining('signed out'),
      false,
    ]);
    expect([await isSignedIn(phone), ...(await works(tokens))]).toEqual([false, false]);
    expect((await after.reload()).notice).toBeUndefined();
  });

  it('can all be ended but this one, also those that expired while their apps went on', async () => {
    const wait = stopClock();
    const { oauth, signedIn, works } = await setUp({ ...options(), session: { idle: 100 } });
    const expired = await signedIn();
    wait(200);
    const [other, own] = [await signedIn(), await signedIn()];
    await (await own.open(ACCOUNT)).press('Sign out all other browsers');
    expect(await works(expired.tokens, other.tokens, own.tokens)).toEqual([false, false, true]);
    expect((await oauth.users.sessions('ann')).map(({ id }) => id)).toEqual([
      own.tokens.claims.sid,
    ]);
  });
});

it('gives a new secret at each sign-in, and none to a cookie that was planted before', async () => {
  const { browser } = await setUp();
  const [ann, planter] = [browser(), browser()];
  await planter.ask();
  for (const pair of planter.cookies) ann.cookies.set(...pair);
  await (await ann.ask()).press('Sign in and allow', ANN);
  await planter.open(LOGOUT);
  expect([await isSignedIn(planter), await isSignedIn(ann)]).toEqual([false, true]);

  for (const pair of ann.cookies) planter.cookies.set(...pair);
  await (await ann.ask({ prompt: 'login' })).press('Sign in and allow', ANN);
  expect([await isSignedIn(planter), await isSignedIn(ann)]).toEqual([false, true]);
});

it('takes the live one of two cookies of one name', async () => {
  const { signedIn, send } = await setUp();
  const [ended, live] = [await signedIn(), await signedIn()];
  const cookie = [...ended.cookies, ...live.cookies].map((pair) => pair.join('=')).join('; ');
  await ended.open(LOGOUT, { id_token_hint: ended.tokens.id_token });
  expect((await send(ACCOUNT, { headers: { cookie } })).text).toContain('Your account');
});

it('carries no login past expiry.login, however often it is refreshed', async () => {
  const wait = stopClock();
  const { signedIn, token, works } = await setUp({ expiry: { login: 5000 } });
  const { tokens } = await signedIn();
  wait(3000);
  const { json } = await token(refreshForm(tokens.refresh_token));
  expect(json).toMatchObject({ expires_in: 2000, refresh_token_expires_in: 2000 });
  wait(2000);
  expect(await works(json)).toEqual([false]);
  expect((await token({ ...refreshForm(json.refresh_token), ...APP_FORM })).json.error).toBe(
    'invalid_grant',
  );
});
