import { createOAuth, memoryStore, totpCode } from 'drover/oauth';
import { describe, expect, it } from 'vitest';
import {
  ANN,
  APP,
  APP_FORM,
  basic,
  CODE_REQUEST,
  ISSUER,
  makeOAuth,
  openDirectory,
  outcome,
  serve,
  signIn,
  stopClock,
  TOTP,
  tally,
  times,
} from '../support.js';

const OWN_TOKEN = { grant_type: 'client_credentials' };
const refusal = (oauth, extra) =>
  oauth.authorizePassword({ ...APP, ...ANN, ...extra }).catch((error) => error);

async function withTotp() {
  const wait = stopClock();
  const oauth = await makeOAuth();
  await oauth.users.addFactor('ann', TOTP);
  async function lockOut() {
    await times(10, () => signIn(oauth, { otp: 'wrong' }));
    return (await refusal(oauth, { otp: 'wrong' })).retryAfter;
  }
  return { oauth, wait, lockOut };
}

describe('wrong one-time codes', () => {
  it.each([
    ['as fast as it can', 0],
    ['slowly enough to stay under the first limit', 34],
  ])('judges under 200 a day from someone who guesses %s', async (_how, pause) => {
    const { oauth, wait } = await withTotp();
    const end = Date.now() + 86_400_000;
    let judged = 0;
    while (Date.now() < end && judged < 200) {
      const { error, retryAfter } = await refusal(oauth, { otp: 'wrong' });
      if (error === 'invalid_grant') judged++;
      wait(retryAfter ?? pause);
    }
    expect(judged).toBeGreaterThan(10);
    expect(judged).toBeLessThan(200);
  });

  it('doubles the lock-out up to a day, until a right code', async () => {
    const { oauth, wait, lockOut } = await withTotp();
    const waits = [];
    for (let round = 0; round < 11; round++) {
      waits.push(await lockOut());
      wait(waits.at(-1));
    }
    expect(waits).toEqual([
      300, 600, 1200, 2400, 4800, 9600, 19_200, 38_400, 76_800, 86_400, 86_400,
    ]);
    expect(await signIn(oauth, { otp: totpCode(TOTP) })).toBe('ok');
    expect(await lockOut()).toBe(300);
  });

  it.each([
    ['unlock', (users) => users.unlock('ann')],
    ['a new password', (users) => users.update('ann', { password: ANN.password })],
  ])('are forgotten after %s', async (_name, lift) => {
    const { oauth, wait, lockOut } = await withTotp();
    wait(await lockOut());
    expect(await lockOut()).toBe(600);
    await lift(oauth.users);
    expect(await signIn(oauth, { otp: totpCode(TOTP) })).toBe('ok');
    expect(await lockOut()).toBe(300);
  });
});

describe('wrong passwords', () => {
  it.each([
    ['unlock', (users) => users.unlock('ann'), ANN.password],
    ['a new password', (users) => users.update('ann', { password: 'new' }), 'new'],
  ])('stop counting after %s, from every source', async (_name, lift, password) => {
    const oauth = await makeOAuth({ throttle: { attempts: 2, accountAttempts: 4 } });
    const from = (source, password) => signIn(oauth, { source, password });
    for (const source of ['a', 'a', 'b', 'b']) await from(source, 'wrong');
    expect(await from('c', ANN.password)).toBe('slow_down');

    await lift(oauth.users);
    expect(tally(await times(3, (index) => from('aac'[index], password)))).toEqual({ ok: 3 });
    expect(tally(await times(4, () => from('b', 'wrong')))).toEqual({
      invalid_grant: 2,
      slow_down: 2,
    });
  });

  it('are lifted by unlock for a directory’s user, and unlock knows no stranger', async () => {
    const oauth = createOAuth({ issuer: ISSUER, store: memoryStore(), directory: openDirectory() });
    await times(10, () => signIn(oauth, { password: 'wrong' }));
    expect(await signIn(oauth)).toBe('slow_down');
    await oauth.users.unlock('ann');
    expect(await signIn(oauth)).toBe('ok');
    expect(await outcome(oauth.users.unlock('nobody'))).toBe('DROVER_UNKNOWN_ACCOUNT');
  });

  it('bring no new attempts with each space after the name', async () => {
    const oauth = await makeOAuth();
    const guess = (index) => signIn(oauth, { username: `ann${' '.repeat(index)}`, password: 'x' });
    expect(tally(await times(12, guess))).toEqual({ invalid_grant: 10, slow_down: 2 });
  });

  it('are limited for one source across usernames, and right ones are not', async () => {
    const oauth = createOAuth({ issuer: ISSUER, store: memoryStore(), directory: openDirectory() });
    const each = (password) => (index) =>
      signIn(oauth, { username: `u${index}`, password, source: 'a' });
    expect(tally(await times(150, each(ANN.password)))).toEqual({ ok: 150 });
    expect(tally(await times(150, each('wrong')))).toEqual({ invalid_grant: 100, slow_down: 50 });
    expect(await signIn(oauth, { source: 'b' })).toBe('ok');
  });

  it('from one source do not keep another source’s hash at the back of the queue', async () => {
    const oauth = await makeOAuth();
    let finished = 0;
    const guesses = times(8, async (index) => {
      await signIn(oauth, { username: `user${index}`, source: 'a' });
      finished++;
    });
    await new Promise(setImmediate);
    expect(await signIn(oauth, { source: 'b' })).toBe('ok');
    expect(finished).toBeLessThan(5);
    await guesses;
  });
});

describe('client secrets', () => {
  it('passes a new one at once, while an old process keeps sending the old one', async () => {
    const { oauth, token } = await serve();
    const send = async (secret) => (await token(OWN_TOKEN, basic('app', secret))).status;
    await times(10, () => send('new-secret'));
    expect(await send('app-secret')).toBe(429);

    await oauth.clients.update('app', { secret: 'new-secret' });
    expect(tally(await times(30, () => send('app-secret')))).toEqual({ 401: 30 });
    expect(await send('new-secret')).toBe(200);
    expect(tally(await times(12, () => send('guess')))).toEqual({ 401: 10, 429: 2 });
  });

  it.each([
    ['app', 'a+b/c='],
    ['app', '100%41'],
    ['app', 'a b+c%'],
    ['my+app', 'a+b'],
  ])('takes %s and %s by Basic, encoded or not', async (id, secret) => {
    const { oauth, token } = await serve();
    await oauth.clients.remove(id);
    await oauth.clients.add({ id, secret, grants: ['client_credentials'] });
    const encoded = basic(encodeURIComponent(id), encodeURIComponent(secret));
    const replies = await times(24, (index) =>
      token(OWN_TOKEN, index % 2 ? encoded : basic(id, secret)),
    );
    expect(tally(replies.map(({ status }) => status))).toEqual({ 200: 24 });
  });

  it.each([
    [5, 'ok'],
    [6, 'slow_down'],
  ])(
    'after ten tries with a secret %i rotations old, gives the new one %s',
    async (count, result) => {
      const oauth = await makeOAuth();
      const send = (clientSecret) =>
        outcome(oauth.authorizeClientCredentials({ ...APP, clientSecret }));
      for (let n = 1; n <= count; n++) {
        await oauth.clients.update('app', { secret: `secret-${n}`, keepOldSecret: 60 });
      }
      expect(tally(await times(10, () => send('app-secret')))).toEqual({ invalid_client: 10 });
      expect(await send(`secret-${count}`)).toBe(result);
    },
  );

  it('counts both spellings of a wrong one as one guess', async () => {
    const { token } = await serve();
    const replies = await times(12, () => token(OWN_TOKEN, basic('app', 'a+b')));
    expect(tally(replies.map(({ status }) => status))).toEqual({ 401: 10, 429: 2 });
  });
});

describe('the wait that a refusal names', () => {
  const password = { grant_type: 'password', ...APP_FORM, ...ANN };
  it.each([
    ['a secret', ({ token }) => token({ ...OWN_TOKEN, ...APP_FORM, client_secret: 'wrong' })],
    ['a password', ({ token }) => token({ ...password, password: 'wrong' })],
    ['an OTP', ({ token }) => token({ ...password, otp: 'wrong' })],
    ['the form', ({ post }) => post('/oauth/auth', { ...CODE_REQUEST, ...ANN, password: 'wrong' })],
    ['a device’s code', ({ post }) => post('/oauth/device', { user_code: 'BBBB-BBBB' })],
  ])('is the time left, for %s', async (_what, guess) => {
    const wait = stopClock();
    const server = await serve({ device: true, throttle: { attempts: 2 } });
    await server.oauth.users.addFactor('ann', TOTP);
    await guess(server);
    wait(200);
    await guess(server);
    wait(93);
    const { status, headers } = await guess(server);
    expect([status, headers.get('retry-after')]).toEqual([429, '7']);
    wait(7);
    expect((await guess(server)).status).not.toBe(429);
  });
});
