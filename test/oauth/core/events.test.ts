import { totpCode } from 'drover/oauth';
import { expect, it, onTestFinished, vi } from 'vitest';
import {
  ANN,
  APP_FORM,
  CODE_REQUEST,
  codeForm,
  makeOAuth,
  newPair,
  outcome,
  refreshForm,
  serve,
  signIn,
  stopClock,
  TOTP,
  times,
} from '../support.js';
import { visitor } from '../visitor.js';

const source = '127.0.0.1';
const ALL = { user: 'ann', client: 'app', source };

/** `heard` gives the events since it was last called. They are compared whole, so no secret hides. */
async function listen(options) {
  stopClock();
  const events = [];
  const server = await serve({ onEvent: (event) => events.push(event), ...options });
  function heard() {
    return events.splice(0).map(({ type, time, ...parties }) => {
      expect(time).toBe(Date.now());
      return [type, parties];
    });
  }
  heard();
  return { ...server, heard };
}

it('tells of a login from its sign-in to the reuse of its token', async () => {
  const { logIn, token, post, heard } = await listen();
  const { json } = await token(codeForm((await logIn()).query.code));
  expect(heard()).toEqual([
    ['sign_in', ALL],
    ['consent_given', ALL],
    ['token_issued', ALL],
  ]);

  await token(refreshForm(json.refresh_token));
  await post('/oauth/revoke', { ...APP_FORM, token: json.access_token });
  await post('/oauth/revoke', { ...APP_FORM, token: json.access_token });
  await token(refreshForm(json.refresh_token));
  expect(heard()).toEqual([
    ['token_issued', ALL],
    ['token_revoked', ALL],
    ['token_reused', ALL],
  ]);

  await token({ grant_type: 'client_credentials', ...APP_FORM });
  expect(heard()).toEqual([['token_issued', { client: 'app', source }]]);
  await logIn({ response_type: 'token' });
  expect(heard().at(-1)).toEqual(['token_issued', ALL]);
});

it('tells of failures, and leaves out a name that may be a misplaced secret', async () => {
  const { logIn, token, heard } = await listen();
  await logIn({ password: 'wrong' });
  await logIn({ username: ANN.password });
  for (const [client_id, client_secret] of [
    ['app', 'wrong'],
    ['app', ''],
    ['app-secret', 'app'],
  ]) {
    await token({ grant_type: 'client_credentials', client_id, client_secret });
  }
  expect(heard()).toEqual([
    ['sign_in_failed', ALL],
    ['sign_in_failed', { client: 'app', source }],
    ['client_auth_failed', { client: 'app', source }],
    ['client_auth_failed', { client: 'app', source }],
    ['client_auth_failed', { source }],
  ]);
});

it('tells of a sign-in only after its second factor, and of a wrong one with its parties', async () => {
  const { oauth, logIn, post, heard } = await listen();
  await outcome(oauth.users.addFactor('ann', TOTP, { otp: 'wrong' }));
  expect(heard()).toEqual([]);
  await oauth.users.addFactor('ann', TOTP);
  const [code] = await oauth.users.newRecoveryCodes('ann');
  heard();

  const { otp_token } = (await logIn()).query;
  await post('/oauth/2fa', { otp_token, otp: 'wrong' });
  await signIn(oauth, { otp: 'wrong', source });
  expect(heard()).toEqual([
    ['sign_in_failed', ALL],
    ['sign_in_failed', ALL],
  ]);
  await post('/oauth/2fa', { otp_token, otp: code });
  expect(heard().slice(0, 2)).toEqual([
    ['recovery_code_used', { user: 'ann', source }],
    ['sign_in', ALL],
  ]);
  await signIn(oauth, { otp: totpCode(TOTP), source });
  expect(heard()).toEqual([['sign_in', ALL]]);
});

it.each([
  [{ password: 'wrong' }, { user: 'ann', source }],
  [{ otp: 'wrong' }, { user: 'ann', source }],
  [{ client_secret: 'wrong' }, { client: 'app', source }],
])('tells once of the lock-out that %o causes', async (wrong, parties) => {
  const { oauth, token, heard } = await listen({ throttle: { attempts: 2 } });
  await oauth.users.addFactor('ann', TOTP);
  await times(6, () => token({ grant_type: 'password', ...APP_FORM, ...ANN, ...wrong }));
  expect(heard().filter(([type]) => type === 'locked_out')).toEqual([['locked_out', parties]]);
});

it('tells of each change to an account, and of none that fails', async () => {
  const { oauth, heard } = await listen();
  const { users, clients } = oauth;
  await users.add({ username: 'bob', password: 'first' });
  await users.update('bob', { password: 'second', claims: { name: 'Bob' } });
  await users.removeFactor('bob', await users.addFactor('bob', TOTP));
  await users.newRecoveryCodes('bob');
  await users.update('bob', { disabled: true });
  await users.update('bob', { disabled: false });
  await users.unlock('bob');
  await users.signOut('bob');
  await users.remove('bob');
  await users.remove('bob');
  await outcome(users.signOut('bob'));
  const types = `user_added password_changed user_updated factor_added factor_removed
    recovery_codes_made user_disabled user_enabled user_unlocked user_signed_out user_removed`;
  expect(heard()).toEqual(types.split(/\s+/).map((type) => [type, { user: 'bob' }]));

  await clients.add({ id: 'new', secret: 'first' });
  await outcome(clients.add({ id: 'new' }));
  await clients.update('new', { secret: 'second' });
  await clients.remove('new');
  expect(heard()).toEqual(
    ['added', 'updated', 'removed'].map((what) => [`client_${what}`, { client: 'new' }]),
  );
});

it('tells of what users do on their own pages', async () => {
  const { url, heard } = await listen({ session: true });
  const browser = visitor(url);
  await browser.post('/oauth/auth', { ...CODE_REQUEST, ...ANN });
  heard();
  const page = await (await browser.open('/oauth/account')).press('Withdraw');
  await (await page.follow('Sign out')).press('Sign out');
  expect(heard()).toEqual([
    ['token_revoked', ALL],
    ['consent_withdrawn', ALL],
    ['sign_out', { user: 'ann', source }],
  ]);
});

it.each([
  ['throws', () => JSON.parse('{'), 2],
  ['rejects', () => Promise.reject(new Error('down')), 2],
  ['never settles', () => new Promise(() => {}), 0],
])('changes no outcome for a hook that %s', async (_how, hook, failures) => {
  let onEvent;
  const { token, me, logged } = await serve({ onEvent: (event) => onEvent?.(event) });
  onEvent = hook;
  const form = { grant_type: 'password', ...APP_FORM, ...ANN };
  expect((await me((await token(form)).json.access_token)).status).toBe(200);
  expect(logged.map(({ event }) => event)).toEqual(['sign_in', 'token_issued'].slice(0, failures));
  expect((await token({ ...form, password: 'wrong' })).json.error).toBe('invalid_grant');
});

it('reports a failing hook on the console when there is no request', async () => {
  const report = vi.spyOn(console, 'error').mockImplementation(() => {});
  onTestFinished(() => report.mockRestore());
  const oauth = await makeOAuth({ onEvent: () => JSON.parse('{') });
  expect(await outcome(newPair(oauth))).toBe('ok');
  expect(report).toHaveBeenLastCalledWith(
    expect.stringContaining('token_issued'),
    expect.any(SyntaxError),
  );
});
