import { createOAuth, memoryStore } from 'drover/oauth';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  ISSUER,
  openDirectory,
  openSqlite,
  slowStore,
  TOTP,
  times,
  withoutScan,
} from '../support.js';

async function serverWith(store, people, options) {
  const oauth = createOAuth({ issuer: ISSUER, store, ...options });
  for (const person of people) {
    const [username, email] = [person].flat();
    await oauth.users.add({ username, email, password: 'password' });
  }
  return oauth;
}

const namesIn = ({ users }) => users.map(({ username }) => username);

async function everyPage(users, options) {
  const names = [];
  let after;
  do {
    const page = await users.page({ ...options, after });
    names.push(...namesIn(page));
    after = page.next;
  } while (after !== undefined);
  return names;
}

describe.for([
  ['in memory', () => memoryStore()],
  ['on SQLite', () => openSqlite().store],
  ['on a store without scan', () => withoutScan()],
])('users.page %s', ([, open]) => {
  it('pages by name, and gives no next on the last page', async () => {
    const { users } = await serverWith(open(), ['dan', 'bob', '@cat', 'ann']);
    const first = await users.page({ limit: 1 });
    const second = await users.page({ limit: 3, after: first.next });
    expect(namesIn(first)).toEqual(['@cat']);
    expect(second).toStrictEqual({ users: (await users.list()).slice(1) });
  });

  it.for([
    ['ANN', ['ANNE', 'Anna', 'aNn', 'ann', 'zed']],
    [' anna ', ['Anna']],
    ['Ann@Example.com', ['ann']],
    ['annika@', ['zed']],
    ['annika@bücher.example', ['zed']],
    ['élo', ['E\u0301lodie', 'Élon']],
    ['E\u0301LO', ['E\u0301lodie', 'Élon']],
    ['ΟΔΥΣΣΕΑΣ', ['Οδυσσεας']],
    ['@', ['@home']],
    ['example', []],
    ['a'.repeat(100_000), []],
  ])('finds the start of a name or address in any case: %#', async ([search, names]) => {
    const { users } = await serverWith(open(), [
      ...['ANNE', 'Anna', 'aNn', 'an', 'E\u0301lodie', 'Élon', 'Οδυσσεας', '@home'],
      ['ann', 'ann@example.com'],
      ['zed', 'Annika@bücher.example'],
    ]);
    expect(await everyPage(users, { search, limit: 1 })).toEqual(names);
    expect(namesIn(await users.page({ search }))).toEqual(names);
  });

  it('goes on after a user who has been removed, and repeats nobody', async () => {
    const people = [['a1'], ['x', 'a2@example.com'], ['y', 'a3@example.com']];
    const { users } = await serverWith(open(), people);
    const first = await users.page({ search: 'a', limit: 2 });
    await users.remove('x');
    await users.add({ username: 'a0', password: 'password' });
    expect(namesIn(first)).toEqual(['a1', 'x']);
    expect(namesIn(await users.page({ search: 'a', after: first.next }))).toEqual(['y']);
  });

  it('does not believe an entry that a crash left in the index of addresses', async () => {
    const store = open();
    const { users } = await serverWith(store, [['bob', 'ann3@example.com']]);
    await store.add('user-email', 'ann1@example.com', 'bob');
    await store.add('user-email', 'ann2@example.com', 'gone');
    expect(await everyPage(users, { search: 'ann', limit: 1 })).toEqual(['bob']);
  });

  it('finds each matching user once, whatever the names and the size of a page', async () => {
    const word = (minLength) =>
      fc.string({ unit: fc.constantFrom(...'aAbB1'), minLength, maxLength: 3 });
    const people = fc.uniqueArray(fc.tuple(word(1), word(1)), {
      selector: ([name]) => name,
      maxLength: 12,
    });
    const check = async (pairs, search, limit) => {
      const given = pairs.map(([name, box], index) => [name, `${box}@host${index}.example`]);
      const { users } = await serverWith(open(), given);
      const fits = (text) => text.toLowerCase().startsWith(search.toLowerCase());
      const expected = given.filter((texts) => texts.some(fits)).map(([name]) => name);
      expect((await everyPage(users, { search, limit })).sort()).toEqual(expected.sort());
    };
    const property = fc.asyncProperty(people, word(0), fc.integer({ min: 1, max: 4 }), check);
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });
});

it('reads a page of records and not all of them, and so does reencrypt', async () => {
  const calls = [];
  const store = slowStore((...call) => calls.push(call));
  const { users } = await serverWith(store, []);
  await times(1200, (n) =>
    store.add('user', `user${n}`, { username: `user${n}`, scope: [], factors: [] }),
  );
  await users.addFactor('user999', TOTP);

  calls.length = 0;
  expect((await users.page({ search: 'USER', limit: 10 })).users).toHaveLength(10);
  expect(calls.reduce((total, [, , { limit }]) => total + limit, 0)).toBeLessThan(25);

  const sealing = await serverWith(store, [], { encryptionKeys: [Buffer.alloc(32)] });
  expect(await sealing.reencrypt()).toBe(1);
  expect(await users.list()).toHaveLength(1200);
  expect(calls.map(([operation]) => operation)).not.toContain('list');
});

it('names an option that it cannot use, and is not for a directory', async () => {
  const { users } = await serverWith(memoryStore(), []);
  await expect(users.page({ limit: 1001 })).rejects.toThrow('"limit" must be');
  await expect(users.page({ query: 'a' })).rejects.toThrow('unknown option "query"');
  const other = await serverWith(memoryStore(), [], { directory: openDirectory() });
  await expect(other.users.page()).rejects.toThrow('"directory"');
});
