import { createOAuth, memoryStore } from 'drover/oauth';
import { expect, it } from 'vitest';
import { loginServer } from '../login-server.js';
import {
  ANN,
  ISSUER,
  makeOAuth,
  openDirectory,
  openSqlite,
  outcome,
  signIn,
  slowStore,
  stopClock,
  tally,
  times,
} from '../support.js';

const EMAIL = 'ann@example.com';
const user = (username, email) => ({ username, password: 'a password', email });

it('finds a user by address, and takes it in place of the name', async () => {
  const oauth = await makeOAuth();
  expect((await oauth.users.update('ann', { email: 'Ann@Example.com' })).email).toBe(EMAIL);
  expect((await oauth.users.findByEmail(' ANN@example.com')).username).toBe('ann');
  expect(await signIn(oauth, { username: 'ANN@example.com ' })).toBe('ok');
});

it('gives nobody an account by an address that is only a claim', async () => {
  const oauth = await makeOAuth();
  await oauth.users.update('ann', { claims: { email: EMAIL, email_verified: true } });
  expect(await oauth.users.findByEmail(EMAIL)).toBeUndefined();
  expect(await signIn(oauth, { username: EMAIL })).toBe('invalid_grant');
});

it('fills the claims from the address, but not from a column of a directory', async () => {
  const own = await loginServer();
  await own.oauth.users.update('ann', { email: 'proved@example.com' });
  const listed = await loginServer({
    directory: openDirectory({ user: { email: EMAIL, subject: 's' } }),
  });
  const claimsAt = async ({ signedIn }) =>
    (await signedIn({ scope: 'openid email' })).tokens.claims;
  expect(await claimsAt(own)).toMatchObject({ email: 'proved@example.com', email_verified: true });
  expect(await claimsAt(listed)).not.toHaveProperty('email');
});

it('gives an address to one of many who ask at once, and runs no change by half', async () => {
  const oauth = await makeOAuth({ store: slowStore() });
  const attempt = (index) =>
    index === 3
      ? oauth.users.update('ann', { email: EMAIL })
      : oauth.users.add(user(`u${index}`, EMAIL.toUpperCase()));
  const outcomes = await times(8, (index) => outcome(attempt(index)));
  expect(tally(outcomes)).toEqual({ ok: 1, DROVER_ALREADY_EXISTS: 7 });
  const all = await oauth.users.list();
  expect(all.filter(({ email }) => email)).toHaveLength(1);
  expect(all.length).toBeLessThan(3);
});

it('keeps an address and another user’s name apart', async () => {
  const oauth = await makeOAuth();
  await oauth.users.update('ann', { email: EMAIL });
  await oauth.users.add(user('bob@example.com'));
  expect(await outcome(oauth.users.add(user(EMAIL)))).toBe('DROVER_ALREADY_EXISTS');
  expect(await outcome(oauth.users.add(user('cy', 'bob@example.com')))).toBe(
    'DROVER_ALREADY_EXISTS',
  );
  expect(await outcome(oauth.users.update('bob@example.com', { email: 'bob@example.com' }))).toBe(
    'ok',
  );
});

it('frees an address that is replaced, removed or never used, and keeps no trace of it', async () => {
  const { store, dump, format } = openSqlite();
  const oauth = await makeOAuth({ store });
  expect(format()).toBe(1);
  await oauth.users.add(user('bob', 'first@example.com'));
  expect(format()).toBe(3);
  await oauth.users.update('bob', { email: 'second@example.com' });
  await oauth.users.update('bob', { email: null });
  await oauth.users.update('bob', { email: 'third@example.com' });
  expect(await outcome(oauth.users.add(user('bob', 'fourth@example.com')))).toBe(
    'DROVER_ALREADY_EXISTS',
  );
  await oauth.users.remove('bob');
  expect(dump()).not.toContain('@example.com');
});

it('loses no address and doubles none, at whichever operation the process dies', async () => {
  const wait = stopClock();
  let hasFinished = false;
  for (let last = 0; !hasFinished; last++) {
    const store = memoryStore();
    const oauth = await makeOAuth({ store });
    await oauth.users.update('ann', { email: 'old@example.com' });
    let done = 0;
    const dying = Object.entries(store).map(([name, operation]) => [
      name,
      (...args) => (done++ < last ? operation(...args) : Promise.reject(new Error('dead'))),
    ]);
    await outcome(
      createOAuth({ issuer: ISSUER, store: Object.fromEntries(dying) }).users.update('ann', {
        email: EMAIL,
      }),
    );
    hasFinished = done <= last;
    wait(16);

    const { email: held } = await oauth.users.get('ann');
    const free = held === EMAIL ? 'old@example.com' : EMAIL;
    expect(await signIn(oauth, { ...ANN, username: held })).toBe('ok');
    expect(await outcome(oauth.users.add(user('bob', held)))).toBe('DROVER_ALREADY_EXISTS');
    expect(await outcome(oauth.users.add(user('bob', free)))).toBe('ok');
  }
});

it('names an address that is not exactly one', async () => {
  const oauth = await makeOAuth();
  await expect(
    oauth.users.update('ann', { email: 'a@example.com, b@example.com' }),
  ).rejects.toThrow(/"email" must be one mail address/);
});

it('refuses at start-up to leave users without a way in', () => {
  const create = (options) => () =>
    createOAuth({ issuer: ISSUER, store: memoryStore(), ...options });
  expect(create({ passwords: false })).toThrow(/users need "providers"/);
  expect(create({ signUp: true })).toThrow(/"signUp" needs "mail"/);
});
