import { createOAuth, memoryStore } from 'drover/oauth';
import { expect, it } from 'vitest';
import {
  APP,
  ISSUER,
  makeOAuth,
  slowStore,
  stopClock,
  times,
  vouch,
  withoutScan,
} from '../support.js';

const logIn = async (oauth, n) => oauth.issueToken(await vouch(oauth, { scope: `cloud.vms.${n}` }));
const listed = async (oauth) =>
  (await oauth.users.logins('ann')).map(({ scope }) => Number(scope[0].split('.')[2]));
const upTo = (count) => Array.from({ length: count }, (_, n) => n);

it('lists many logins in order, and drops the dead ones from the store', async () => {
  const store = memoryStore();
  const oauth = await makeOAuth({ store });
  for (const n of upTo(1500)) {
    const { accessToken } = await logIn(oauth, n);
    if (n % 3 !== 0) await oauth.revokeToken(accessToken);
  }
  expect(await listed(oauth)).toEqual(upTo(500).map((n) => 1497 - n * 3));
  expect(store.scan('logins', { limit: 1000 })).toHaveLength(500);

  await oauth.users.remove('ann');
  expect(store.scan('logins')).toEqual([]);
});

it('loses none when several processes add them at once', async () => {
  const store = slowStore();
  const first = await makeOAuth({ store });
  const all = [first, ...upTo(3).map(() => createOAuth({ issuer: ISSUER, store }))];
  await times(20, async (worker) => {
    for (const n of upTo(30)) await logIn(all[worker % 4], worker * 30 + n);
  });
  expect((await listed(first)).sort((a, b) => a - b)).toEqual(upTo(600));
});

it('writes little for a new login, however many the user has', async () => {
  const store = memoryStore();
  let written = 0;
  const counted =
    (name) =>
    (...args) => {
      written += JSON.stringify(args).length;
      return store[name](...args);
    };
  const oauth = await makeOAuth({
    store: { ...store, add: counted('add'), replace: counted('replace') },
  });
  for (const n of upTo(2000)) await logIn(oauth, n);
  written = 0;
  for (const n of upTo(64)) await logIn(oauth, n);
  expect(written / 64).toBeLessThan(1000);
});

it('stops listing the oldest past its limit, and leaves them working', async () => {
  const oauth = await makeOAuth();
  const oldest = await logIn(oauth, 0);
  for (const n of upTo(12_900)) await logIn(oauth, n + 1);
  const numbers = await listed(oauth);
  expect([numbers[0], numbers.includes(0)]).toEqual([12_900, false]);
  expect(numbers.length).toBeGreaterThan(10_000);
  expect(await oauth.resolveBearer(oldest.accessToken)).toMatchObject({ user: 'ann' });
});

it('keeps listing old logins that last, while fewer than 10,000 are live', async () => {
  const advance = stopClock();
  const oauth = await makeOAuth();
  for (const _key of upTo(300)) await oauth.issueToken(await vouch(oauth, { lifetime: Infinity }));
  for (const n of upTo(30_000)) {
    advance(0.4);
    await logIn(oauth, n % 100);
  }
  const logins = await oauth.users.logins('ann');
  expect(logins.filter(({ expiresAt }) => expiresAt === Infinity)).toHaveLength(300);
  expect(logins).toHaveLength(9300);
});

it('keeps 10,000 and reads little, when many logins arrive at once at a full list', async () => {
  let operations = 0;
  const oauth = await makeOAuth({ store: slowStore(() => operations++) });
  async function addMany(each) {
    await times(40, async () => {
      for (const n of upTo(each)) await logIn(oauth, n);
    });
  }
  await addMany(300);
  expect((await listed(oauth)).length).toBeGreaterThanOrEqual(10_000);
  operations = 0;
  await addMany(100);
  expect(operations / 4000).toBeLessThan(30);
});

it('leaves no record behind once the logins have expired', async () => {
  const advance = stopClock();
  const store = memoryStore();
  const oauth = await makeOAuth({ store });
  for (const n of upTo(300)) await logIn(oauth, n);
  await oauth.issueTokenAndRefresh(await vouch(oauth));
  advance(31 * 86_400);
  expect(
    ['logins', 'logins-list', 'login-page', 'family'].flatMap((kind) => store.scan(kind)),
  ).toEqual([]);
});

it('keeps a login listed for as long as it is refreshed', async () => {
  const advance = stopClock();
  const oauth = await makeOAuth();
  let pair = await oauth.issueTokenAndRefresh(await vouch(oauth));
  const [first] = await oauth.users.logins('ann');
  for (const _round of upTo(3)) {
    advance(25 * 86_400);
    pair = await oauth.refreshAccessToken({ ...APP, ...pair });
  }
  expect(await oauth.users.logins('ann')).toMatchObject([
    { id: first.id, createdAt: first.createdAt },
  ]);
});

it('lists them on a store without scan, and still does once that store has gained it', async () => {
  const store = memoryStore();
  const oauth = await makeOAuth({ store: withoutScan(store) });
  await times(300, (n) => logIn(oauth, n));
  expect(await listed(oauth)).toEqual(upTo(300).reverse());
  expect(await listed(createOAuth({ issuer: ISSUER, store }))).toEqual(upTo(300).reverse());
  expect(store.list('logins-list')).toEqual([]);
});
