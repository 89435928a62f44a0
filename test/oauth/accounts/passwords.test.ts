import { scryptSync } from 'node:crypto';
import { memoryStore, totpCode } from 'drover/oauth';
import { describe, expect, it, vi } from 'vitest';
import { gate } from '../../support/gate.js';
import {
  ANN,
  APP_FORM,
  isLive,
  makeOAuth,
  newPair,
  openDirectory,
  serveBare,
  signIn,
  slowStore,
  stopClock,
  TOTP,
  times,
  useRealHashes,
} from '../support.js';

describe('a weaker hash', () => {
  function olderUser(store) {
    const cost = { N: 2 ** 15, r: 8, p: 1 };
    const hash = scryptSync(ANN.password, 'salt', 32, { ...cost, maxmem: 2 ** 26 });
    const password = {
      algorithm: 'scrypt',
      ...cost,
      salt: 'salt',
      hash: hash.toString('base64url'),
    };
    const ann = store.get('user', 'ann');
    store.replace('user', 'ann', ann, { ...ann, password });
  }

  it('is replaced at the first right password, which ends nothing', async () => {
    useRealHashes();
    const store = memoryStore();
    const oauth = await makeOAuth({ store });
    olderUser(store);
    const pair = await newPair(oauth);
    const rounds = () => store.get('user', 'ann').password.p;
    expect([await signIn(oauth, { password: 'wrong' }), rounds()]).toEqual(['invalid_grant', 1]);
    expect([await signIn(oauth), rounds()]).toEqual(['ok', 3]);
    expect([await signIn(oauth), await isLive(oauth, pair)]).toEqual(['ok', true]);
  });

  it('still signs in while the store refuses the new one', async () => {
    useRealHashes();
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    const store = slowStore((operation, kind) => {
      if (operation === 'replace' && kind === 'user') throw new Error('read only');
    });
    expect(await signIn(await makeOAuth({ store }))).toBe('ok');
    expect(warn).toHaveBeenCalledOnce();
    warn.mockRestore();
  });
});

it('makes recovery codes of at least 112 bits (ASVS 6.5.2)', async () => {
  const [code] = await (await makeOAuth()).users.newRecoveryCodes('ann');
  expect(code.replaceAll('-', '').length * 5).toBeGreaterThanOrEqual(112);
});

it('checks no password of a client that left while it waited', async () => {
  const held = gate();
  const checked = [];
  const left = [];
  const directory = {
    ...openDirectory(),
    async verifyPassword(_user, password, req) {
      checked.push(req);
      await held.opened;
      return password === ANN.password;
    },
    findUser(username, req) {
      req.signal.addEventListener('abort', () => left.push(req));
      arrived++;
      return { username, scope: [] };
    },
  };
  let arrived = 0;
  const { send, token, logged } = await serveBare({ store: memoryStore(), directory });
  const form = { grant_type: 'password', ...APP_FORM, ...ANN };
  const leave = new AbortController();
  const init = { method: 'POST', body: new URLSearchParams(form), signal: leave.signal };
  const gone = times(50, () => send('/oauth/token', init).catch(() => {}));
  await vi.waitFor(() => expect(arrived).toBe(50), 10_000);
  leave.abort();
  await gone;
  await vi.waitFor(() => expect(left).toHaveLength(50), 10_000);

  held.open();
  expect((await token(form)).status).toBe(200);
  // Two checks of one user run at once, and those had begun.
  expect([checked.length, logged]).toEqual([3, []]);
});

describe('a username as it is typed', () => {
  it.each([
    ['admin', 'Admin'],
    ['admin', ' ADMIN '],
    ['johnDoe', 'JohnDoe'],
    ['Admin', 'admin'],
    ['zo\u00eb', 'Zoe\u0308'],
    ['zoe\u0308', 'zo\u00eb'],
    ['admin', 'ａｄｍｉｎ'],
  ])('finds %j from %j', async (username, typed) => {
    const oauth = await makeOAuth();
    await oauth.users.add({ ...ANN, username });
    const credentials = { ...ANN, clientId: 'app', clientSecret: 'app-secret', username: typed };
    expect((await oauth.authorizePassword(credentials)).user).toBe(username);
  });

  it('is the account with exactly that name, even a disabled one', async () => {
    const oauth = await makeOAuth();
    await oauth.users.add({ username: 'Ann', password: 'another' });
    expect(await signIn(oauth, { username: 'Ann' })).toBe('invalid_grant');
    await oauth.users.update('Ann', { disabled: true });
    expect(await signIn(oauth, { username: 'Ann' })).toBe('invalid_grant');
  });

  it.each(['ann', 'nobody'])('is counted as one account in all spellings of %s', async (name) => {
    const oauth = await makeOAuth({ throttle: { attempts: 2 } });
    for (const username of [name.toUpperCase(), ` ${name}`]) {
      await signIn(oauth, { username, password: 'wrong' });
    }
    expect(await signIn(oauth, { username: name })).toBe('slow_down');
  });
});

it.each([
  ['wide digits', (code) => code.replace(/\d/g, (n) => '０１２３４５６７８９'[n])],
  ['Arabic digits', (code) => code.replace(/\d/g, (n) => '٠١٢٣٤٥٦٧٨٩'[n])],
  ['Devanagari digits', (code) => code.replace(/\d/g, (n) => '०१२३४५६७८९'[n])],
  ['a dash', (code) => `${code.slice(0, 3)}–${code.slice(3)}`],
  ['invisible marks', (code) => `\u202a${code}\u200b\u00a0`],
])('takes a code with %s', async (_name, type) => {
  const oauth = await makeOAuth();
  await oauth.users.addFactor('ann', TOTP);
  const [recovery] = await oauth.users.newRecoveryCodes('ann');
  expect(await signIn(oauth, { otp: type(totpCode(TOTP)) })).toBe('ok');
  expect(await signIn(oauth, { otp: type(recovery.toUpperCase()) })).toBe('ok');
});

it.each(['otp', 'password'])('keeps a lock-out for a wrong %s through signOut', async (field) => {
  stopClock();
  const oauth = await makeOAuth({ throttle: { attempts: 2 } });
  await oauth.users.addFactor('ann', TOTP);
  const right = { otp: totpCode(TOTP) };
  await times(2, () => signIn(oauth, { ...right, [field]: 'wrong' }));
  await oauth.users.signOut('ann');
  await oauth.users.signOut('ann');
  expect(await signIn(oauth, right)).toBe('slow_down');
  await oauth.users.update('ann', { password: ANN.password });
  expect(await signIn(oauth, right)).toBe('ok');
});
