import { createOAuth } from 'drover/oauth';
import { expect, it } from 'vitest';
import {
  ANN,
  APP,
  ISSUER,
  makeOAuth,
  outcome,
  slowStore,
  stopClock,
  TOTP,
  tally,
  times,
} from '../support.js';

/** Instances on one store, as processes are, over a directory that needs no slow hash. */
function cluster(size, { factors, store = slowStore(), ...options } = {}) {
  const directory = {
    findUser: (username) => (username === 'ann' ? { username, scope: [], factors } : undefined),
    findClient: (id) => ({ id, scope: [], grants: ['password', 'client_credentials'] }),
    verifyPassword: async (_user, password) => password === ANN.password,
    verifySecret: async (_client, secret) => secret === APP.clientSecret,
  };
  const instances = Array.from({ length: size }, () =>
    createOAuth({ issuer: ISSUER, store, directory, ...options }),
  );
  let next = 0;
  return (changes) =>
    outcome(instances[next++ % size].authorizePassword({ ...APP, ...ANN, ...changes }));
}

it('lets any number of right answers through at once', async () => {
  const logIn = cluster(20);
  expect(tally(await times(200, () => logIn()))).toEqual({ ok: 200 });
});

it('lets real password hashes through well past the limit at once', async () => {
  const oauth = await makeOAuth({ throttle: { attempts: 2 } });
  const results = await times(12, () => outcome(oauth.authorizePassword({ ...APP, ...ANN })));
  expect(tally(results)).toEqual({ ok: 12 });
});

it.each([
  ['password', 'invalid_grant', {}],
  ['clientSecret', 'invalid_client', {}],
  ['otp', 'invalid_grant', { factors: [TOTP] }],
])('answers only ten of many parallel guesses at a %s', async (field, error, options) => {
  const logIn = cluster(50, options);
  const results = await times(200, (index) => logIn({ [field]: `guess${index}` }));
  expect(tally(results)).toEqual({ [error]: 10, slow_down: 190 });
});

it('gives nothing away for a right guess at the end of a burst', async () => {
  const logIn = cluster(50);
  const results = await times(50, (index) => logIn(index < 49 ? { password: 'wrong' } : {}));
  expect(results.at(-1)).toBe('slow_down');
});

it.each(['password', 'clientSecret'])(
  'gives no verdict on a %s while the store reads but cannot count',
  async (field) => {
    let isFull = true;
    const store = slowStore((operation) => {
      if (isFull && operation === 'count') throw new Error('disk full');
    });
    const logIn = cluster(1, { store });
    const results = await times(20, (index) => logIn(index < 19 ? { [field]: 'wrong' } : {}));
    expect(tally([...results, await logIn()])).toEqual({ 'disk full': 21 });
    isFull = false;
    expect(await logIn()).toBe('ok');
  },
);

it('treats an unknown user like a known one', async () => {
  const logIn = cluster(1);
  const results = await times(12, () => logIn({ username: 'nobody' }));
  expect(tally(results)).toEqual({ invalid_grant: 10, slow_down: 2 });
});

it('shuts out only the source that guesses, and only for the window', async () => {
  const wait = stopClock();
  const logIn = cluster(2);
  await times(300, () => logIn({ password: 'wrong', source: '192.0.2.1' }));
  expect(await logIn({ source: '192.0.2.2' })).toBe('ok');
  wait(299);
  expect(await logIn({ source: '192.0.2.1' })).toBe('slow_down');
  wait(1);
  expect(await logIn({ source: '192.0.2.1' })).toBe('ok');
});

it('limits guesses at one password from many sources', async () => {
  const logIn = cluster(2, { throttle: { accountAttempts: 15 } });
  const results = await times(40, (index) => logIn({ password: 'x', source: `192.0.2.${index}` }));
  expect(tally(results)).toEqual({ invalid_grant: 15, slow_down: 25 });
});

it('forgets a user’s slips once the password is right', async () => {
  const logIn = cluster(1);
  for (let round = 0; round < 3; round++) {
    await times(9, () => logIn({ password: 'slip' }));
    expect(await logIn()).toBe('ok');
  }
});
