import { createHmac } from 'node:crypto';
import { route, startClear } from 'drover';
import { memoryStore, totpCode } from 'drover/oauth';
import { describe, expect, it, onTestFinished } from 'vitest';
import { loginServer } from '../login-server.js';
import {
  ANN,
  CODE_REQUEST,
  codeForm,
  isLive,
  newPair,
  openDirectory,
  serve,
  serveBare,
  signIn,
  stopClock,
  TOTP,
  times,
  YUBIKEY_OTPS,
} from '../support.js';
import { visitor } from '../visitor.js';

const ACCOUNT = '/oauth/account';
const ADD_APP = 'Add an authenticator app';

/** A browser in which ann has just signed in. */
async function signedIn(url, otp) {
  const browser = visitor(url);
  let page = await (await browser.open(ACCOUNT)).press('Sign in', ANN);
  if (otp) page = await page.press('Verify', { otp });
  expect(page.title).toBe('Your account');
  return { browser, page, csrf: page.forms[0]?.fields.csrf };
}

async function setUp({ factor, ...options } = {}) {
  const wait = stopClock();
  const server = await serve({ session: true, ...options });
  const { users } = server.oauth;
  const id = factor && (await users.addFactor('ann', factor));
  const factors = async () => (await users.get('ann')).factors.map(({ type }) => type);
  return {
    ...server,
    ...(await signedIn(server.url, factor && totpCode(factor))),
    wait,
    id,
    factors,
  };
}

const factorOn = ({ forms }) => ({ type: 'totp', secret: forms[0].fields.secret });

it('exists only where sessions are on', async () => {
  expect((await (await serve()).get(ACCOUNT)).status).toBe(404);
});

it('adds an app only for its right code, and then asks the user’s other sessions', async () => {
  const { url, oauth, page, factors, wait } = await setUp();
  const elsewhere = await signedIn(url);
  const enrolment = await page.press(ADD_APP);
  expect(enrolment.headers.get('cache-control')).toBe('no-store');
  const factor = factorOn(enrolment);
  const retry = await enrolment.press('Add the app', { otp: 'wrong' });
  expect([retry.alert, factorOn(retry)]).toEqual(['That code is wrong or has been used.', factor]);
  expect((await retry.press('Add the app', { otp: '' })).alert).toContain('wrong');
  expect((await retry.press('Add the app', { secret: 'A'.repeat(16), otp: '1' })).status).toBe(400);
  expect(await factors()).toEqual([]);

  const done = await retry.press('Add the app', { otp: totpCode(factor) });
  expect(done.notice).toContain('is added');
  expect(done.html).not.toContain(factor.secret);
  expect(await factors()).toEqual(['totp']);
  expect((await elsewhere.browser.open(ACCOUNT)).title).toBe('Verify it is you');
  expect((await elsewhere.page.press(ADD_APP)).title).toBe('Verify it is you');
  wait(30);
  expect(await signIn(oauth, { otp: totpCode(factor) })).toBe('ok');
});

it('says so when the app is added twice by a double press', async () => {
  const { page, factors } = await setUp();
  const enrolment = await page.press(ADD_APP);
  const otp = totpCode(factorOn(enrolment));
  await enrolment.press('Add the app', { otp });
  expect((await enrolment.press('Add the app', { otp })).notice).toContain('is added');
  expect(await factors()).toEqual(['totp']);
});

it('says when there is no room for another factor', async () => {
  const { oauth, page } = await setUp({ factor: TOTP });
  const more = (index) => ({ type: 'totp', secret: 'ABCDEFGHIJKLMNO'[index].repeat(32) });
  await times(15, (index) => oauth.users.addFactor('ann', more(index)));
  const enrolment = await page.press(ADD_APP);
  const reply = await enrolment.press('Add the app', { otp: totpCode(factorOn(enrolment)) });
  expect(reply.alert).toContain('16 second factors at most');
});

it('shows recovery codes once, and removes a factor', async () => {
  const { url, oauth, page, factors } = await setUp({ factor: TOTP });
  const shown = await page.press('Get new recovery codes');
  const codes = shown.text.match(/(\w{4}-){5}\w{4}/g);
  expect(codes).toHaveLength(10);
  expect((await shown.follow('Back to your account')).html).not.toContain(codes[1]);

  const recovered = await signedIn(url, codes[0]);
  expect(recovered.page.text).toContain('You have 9 left');
  const question = await recovered.page.press('Remove');
  expect([question.title, await factors()]).toEqual(['Remove this second factor?', ['totp']]);
  expect((await question.press('Remove')).notice).toContain('is removed');
  expect([await factors(), await signIn(oauth)]).toEqual([[], 'ok']);
});

it('ends a login, but never another user’s', async () => {
  const { oauth, browser } = await setUp();
  await oauth.users.add({ ...ANN, username: 'bob' });
  await oauth.clients.update('other', { name: '<b>Other</b>' });
  const bobs = await newPair(oauth, { username: 'bob' });
  const [older, newer] = [await newPair(oauth), await newPair(oauth, { clientId: 'other' })];
  const page = await browser.open(ACCOUNT);
  expect(page.text).toMatch(/<b>Other<\/b>.*Cloud App/);

  await page.press('End', { id: (await oauth.users.logins('bob'))[0].id });
  expect((await page.press('End')).text).not.toContain('Other');
  const live = await Promise.all([bobs, older, newer].map((pair) => isLive(oauth, pair)));
  expect(live).toEqual([true, true, false]);
});

it('withdraws a consent, with that client’s tokens and codes', async () => {
  const { oauth, browser, token, me } = await setUp();
  const ask = () => browser.open('/oauth/auth', CODE_REQUEST);
  const { json } = await token(codeForm((await (await ask()).press('Allow')).query.code));
  const { code } = (await ask()).query;
  const unrelated = await newPair(oauth, { clientId: 'other' });

  expect((await (await browser.open(ACCOUNT)).press('Withdraw')).notice).toContain(
    'lost its access',
  );
  expect((await me(json.access_token)).status).toBe(401);
  expect((await token(codeForm(code))).json.error).toBe('invalid_grant');
  expect(await isLive(oauth, unrelated)).toBe(true);
  expect((await ask()).title).toBe('Allow access?');
});

describe('a sign-in that is not fresh', () => {
  it('changes no factor, but still ends a login', async () => {
    const { oauth, browser, csrf, id, wait, factors } = await setUp({ factor: TOTP });
    await newPair(oauth);
    wait(600);
    const secret = 'A'.repeat(32);
    const fields = { csrf, id, secret, otp: totpCode({ type: 'totp', secret }) };
    for (const action of [
      'add_totp',
      'confirm_totp',
      'add_yubikey',
      'remove_factor',
      'new_recovery_codes',
    ]) {
      expect((await browser.post(ACCOUNT, { ...fields, do: action })).title, action).toBe(
        'Sign in',
      );
    }
    expect(await factors()).toEqual(['totp']);
    expect(await oauth.users.get('ann')).not.toHaveProperty('recoveryCodes');
    expect((await (await browser.open(ACCOUNT)).press('End')).notice).toContain('ended');
  });

  it('is renewed with both factors, after which the user repeats the action', async () => {
    const { page, wait, factors } = await setUp({ factor: TOTP });
    wait(300);
    const verify = await (await page.press('Remove')).press('Sign in', ANN);
    const back = await verify.press('Verify', { otp: totpCode(TOTP) });
    expect([back.notice, await factors()]).toEqual([
      expect.stringContaining('signed in again'),
      ['totp'],
    ]);
    await (await back.press('Remove')).press('Remove');
    expect(await factors()).toEqual([]);
  });
});

it('acts on no forged request', async () => {
  const { url, oauth, browser, csrf, id, wait, factors } = await setUp({ factor: TOTP });
  const pair = await newPair(oauth);
  wait(30);
  const another = await signedIn(url, totpCode(TOTP));
  const actions = [
    { do: 'remove_factor', id },
    { do: 'new_recovery_codes' },
    { do: 'add_totp' },
    { do: 'end_login', id: (await oauth.users.logins('ann'))[0].id },
    { do: 'withdraw_consent', id: 'app' },
  ];
  for (const action of actions) {
    const refused = [
      await browser.post(ACCOUNT, action),
      await browser.post(ACCOUNT, { ...action, csrf: another.csrf }),
      await browser.post(`${ACCOUNT}?csrf=${csrf}`, action),
      await browser.post(ACCOUNT, { ...action, csrf }, { origin: 'https://evil.example' }),
      await browser.post(ACCOUNT, { ...action, csrf }, { 'sec-fetch-site': 'same-site' }),
    ];
    expect(
      refused.map(({ status }) => status),
      action.do,
    ).toEqual(Array(5).fill(403));
    expect((await browser.open(ACCOUNT, { ...action, csrf })).title).toBe('Your account');
    expect((await visitor(url).post(ACCOUNT, { ...action, csrf })).title).toBe('Sign in');
    expect((await visitor(url).post(ACCOUNT, { ...action, ...ANN })).title).toBe(
      'Verify it is you',
    );
  }
  expect((await browser.post(ACCOUNT, { do: 'constructor', csrf })).status).toBe(400);
  expect((await browser.open(ACCOUNT, { done: 'Call this number' })).notice).toBeUndefined();
  expect([await factors(), await isLive(oauth, pair)]).toEqual([['totp'], true]);
  expect(await oauth.users.get('ann')).not.toHaveProperty('recoveryCodes');
});

it('shows a directory’s user their logins, and offers no change of factors', async () => {
  const { oauth, url } = await serveBare({
    store: memoryStore(),
    directory: openDirectory(),
    session: true,
  });
  const pair = await newPair(oauth);
  const { browser, page, csrf } = await signedIn(url);
  expect(page.text).not.toContain(ADD_APP);
  expect((await browser.post(ACCOUNT, { do: 'add_totp', csrf })).status).toBe(400);
  await page.press('End');
  expect(await isLive(oauth, pair)).toBe(false);
});

describe('a YubiKey', () => {
  /** A validation server that passes each of the known OTPs once. */
  async function startValidation() {
    const key = Buffer.from('a key for this test');
    const unused = new Set(YUBIKEY_OTPS);
    function verify(req) {
      const { otp, nonce } = Object.fromEntries(req.parseQs());
      const pairs = [
        `nonce=${nonce}`,
        `otp=${otp}`,
        `status=${unused.delete(otp) ? 'OK' : 'BAD_OTP'}`,
      ];
      const signature = createHmac('sha1', key).update(pairs.join('&')).digest('base64');
      req.reply(200, {}, [`h=${signature}`, ...pairs, ''].join('\r\n'));
    }
    const server = await startClear({ port: 0, host: '127.0.0.1', routes: [route('/', verify)] });
    onTestFinished(() => server.stop({ timeout: 0 }));
    return { url: server.url, clientId: 1, apiKey: key.toString('base64') };
  }

  it('is added by a touch that the validation server passes, and then signs in', async () => {
    const { url, oauth, page, factors } = await setUp({ yubico: await startValidation() });
    const touch = (otp) => page.press('Add the YubiKey', { otp });
    expect((await touch('123456')).alert).toContain('not what a YubiKey types');
    expect((await touch(`dteffuje${'c'.repeat(32)}`)).alert).toContain('wrong');
    expect(await factors()).toEqual([]);

    expect((await touch(YUBIKEY_OTPS[0].toUpperCase())).notice).toContain('is added');
    expect((await oauth.users.get('ann')).factors).toEqual([{ id: 'dteffuje', type: 'yubikey' }]);
    expect(await signIn(oauth, { otp: YUBIKEY_OTPS[0] })).toBe('invalid_grant');
    await signedIn(url, YUBIKEY_OTPS[1]);
  });

  it('is added while signing in, if a second factor is required', async () => {
    const server = await loginServer({
      yubico: await startValidation(),
      requireSecondFactor: true,
    });
    const page = await (await server.browser().open(ACCOUNT)).press('Sign in', ANN);
    const touch = (otp) => page.press('Add the YubiKey', { otp });
    expect((await touch('123456')).alert).toContain('not what a YubiKey types');
    const account = await (await touch(YUBIKEY_OTPS[0])).press('Continue');
    expect([account.title, account.text]).toEqual([
      'Your account',
      expect.stringContaining('You have 10 left'),
    ]);
  });

  it('is not offered without a validation server', async () => {
    const { browser, page, csrf, factors } = await setUp();
    expect(page.text).not.toContain('YubiKey');
    await browser.post(ACCOUNT, { do: 'add_yubikey', csrf, otp: YUBIKEY_OTPS[0] });
    expect(await factors()).toEqual([]);
  });
});

describe('an authenticator that is being added', () => {
  it('keeps its key through a reload, and through a sign-in that says why it is needed', async () => {
    const { page, wait, oauth } = await setUp({ encryptionKeys: ['5e'.repeat(32)] });
    const enrolment = await page.press(ADD_APP);
    const factor = factorOn(enrolment);
    expect(factorOn(await enrolment.reload())).toEqual(factor);

    wait(900);
    const signIn = await enrolment.press('Add the app', { otp: totpCode(factor) });
    expect(signIn.notice).toContain('sign in again');
    const resumed = await signIn.press('Sign in', ANN);
    expect([factorOn(resumed), factorOn(await resumed.reload())]).toEqual([factor, factor]);
    const done = await resumed.doubleClick('Add the app', {
      otp: totpCode(factor),
      name: ' Work  phone ',
    });
    expect(done.notice).toContain('is added');
    expect((await oauth.users.get('ann')).factors).toMatchObject([
      { name: 'Work phone', createdAt: Date.now() },
    ]);
    expect(factorOn(await done.press(ADD_APP))).not.toEqual(factor);
  });

  it('is told from another by its name and date', async () => {
    const { oauth, browser } = await setUp({ factor: TOTP });
    await oauth.users.addFactor(
      'ann',
      { type: 'totp', secret: 'A'.repeat(32) },
      { name: '<i>Tablet</i>' },
    );
    const { text } = await browser.open(ACCOUNT);
    expect(text).toMatch(
      /Authenticator appAdded on \w+ \d+, \d{4}.*<i>Tablet<\/i>Authenticator app. Added on/,
    );
  });
});

describe('new recovery codes', () => {
  const codesOn = ({ text }) => text.match(/(\w{4}-){5}\w{4}/g);

  it('stay the same through a double click and a reload, and can be downloaded', async () => {
    const { oauth, page } = await setUp({ factor: TOTP });
    const shown = await page.doubleClick('Get new recovery codes');
    const codes = codesOn(shown);
    expect(codesOn(await shown.reload())).toEqual(codes);
    expect(decodeURIComponent(/href="data:(.*?)" download/.exec(shown.html)[1])).toContain(
      codes.join('\n'),
    );
    expect(await signIn(oauth, { otp: codes[0] })).toBe('ok');
  });

  it('replace others only after a question, and are not undone by an older page', async () => {
    const { oauth, page, browser } = await setUp({ factor: TOTP });
    const first = await page.press('Get new recovery codes');
    const question = await (await browser.open(ACCOUNT)).press('Get new recovery codes');
    expect(await signIn(oauth, { otp: codesOn(first)[0] })).toBe('ok');
    const second = await question.press('Replace the codes');
    expect((await first.reload()).alert).toContain('Nothing was changed');
    expect(await signIn(oauth, { otp: codesOn(first)[1] })).toBe('invalid_grant');
    expect(await signIn(oauth, { otp: codesOn(second)[0] })).toBe('ok');
  });
});

it('asks no question of a program’s own form, which does not send ask', async () => {
  const { browser, csrf, id, factors } = await setUp({ factor: TOTP });
  const renew = async () => (await browser.post(ACCOUNT, { do: 'new_recovery_codes', csrf })).text;
  expect(await renew()).not.toBe(await renew());
  await browser.post(ACCOUNT, { do: 'remove_factor', id, csrf });
  expect(await factors()).toEqual([]);
});
