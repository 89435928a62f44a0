import { memoryStore } from 'drover/oauth';
import { describe, expect, it } from 'vitest';
import { storeConformance } from '../../src/testing/store-conformance.js';
import { outcome, slowStore, stopClock } from '../oauth/support.js';

describe('conformance', () => {
  for (const { name, run } of storeConformance(memoryStore)) it(name, run);

  it.each(['add', 'replace', 'delete', 'advance', 'count'])(
    'fails a store whose %s is not atomic',
    async (operation) => {
      const store = slowStore();
      const readThenWrite = async (kind, key, ...rest) => {
        const before = await store.get(kind, key);
        await store[operation](kind, key, ...rest);
        return operation === 'count' ? (before ?? 0) + 1 : true;
      };
      const checks = storeConformance(() => ({ ...store, [operation]: readThenWrite }));
      const races = checks.filter(({ name }) => new RegExp(`^${operation} (has|gives)`).test(name));
      expect(await Promise.all(races.map(({ run }) => outcome(run())))).toEqual(['ERR_ASSERTION']);
    },
  );

  const rewriting = (replacer) => (kind, key, value) => [
    kind,
    key,
    JSON.parse(JSON.stringify(value, replacer)),
  ];
  it.each([
    ['turns undefined into null', 'add', 'a field', rewriting((_name, value) => value ?? null)],
    [
      'drops NUL',
      'add',
      'a value',
      rewriting((_name, value) => value?.replace?.('\0', '') ?? value),
    ],
    ['ends a key at NUL', 'get', 'get takes', (kind, key) => [kind, key.split('\0')[0]]],
  ])('fails a store that %s', async (_fault, operation, start, damage) => {
    const store = memoryStore();
    const faulty = { ...store, [operation]: (...args) => store[operation](...damage(...args)) };
    const { run } = storeConformance(() => faulty).find(({ name }) => name.startsWith(start));
    expect(await outcome(run())).toBe('ERR_ASSERTION');
  });

  it.each([
    ['sorts by UTF-16 units', (page) => page.sort((a, b) => (a.key < b.key ? -1 : 1))],
    ['loses long keys', (page) => page.filter(({ key }) => key.length <= 1024)],
  ])('fails a store whose scan %s', async (_fault, damage) => {
    const store = memoryStore();
    const faulty = { ...store, scan: (...args) => damage(store.scan(...args)) };
    const checks = storeConformance(() => faulty);
    const { run } = checks.find(({ name }) => name.startsWith('scan orders'));
    expect(await outcome(run())).toBe('ERR_ASSERTION');
  });

  it('fails a store that joins a kind and a key with a colon', async () => {
    const store = memoryStore();
    function get(kind, key) {
      const [first, ...rest] = `${kind}:${key}`.split(':');
      return store.get(kind, key) ?? store.get(first, rest.join(':'));
    }
    const { run } = storeConformance(() => ({ ...store, get })).at(-1);
    expect(await outcome(run())).toBe('ERR_ASSERTION');
  });

  it('skips, with the reason, what a store without scan need not do', async () => {
    const reasons = [];
    const onSkip = (_name, reason) => reasons.push(reason);
    const checks = storeConformance(() => ({ ...memoryStore(), scan: undefined }), { onSkip });
    await Promise.all(checks.map(({ run }) => run()));
    expect(reasons).toEqual(Array(3).fill('the store has no scan'));
  });
});

it.each([{ limit: 0 }, { limit: 1001 }, { limit: 1.5 }, { after: 7 }, { start: 'a' }])(
  'refuses to scan with %j',
  (options) => {
    expect(() => memoryStore().scan('user', options)).toThrow(`"${Object.keys(options)[0]}"`);
  },
);

it('keeps thousands of keys in order while they come, go and are evicted', () => {
  const store = memoryStore({ maxRecords: 4000 });
  store.scan('token');
  const keys = Array.from({ length: 6000 }, (_, index) => String((index * 7919) % 6007));
  for (const key of keys) store.add('token', key, 1, 60_000);
  for (const key of keys) if (/^[23]/.test(key)) store.delete('token', key);

  const scanned = [];
  for (let page; page?.length !== 0; scanned.push(...page.map(({ key }) => key))) {
    page = store.scan('token', { after: scanned.at(-1) });
  }
  expect(scanned).toEqual(keys.filter((key) => store.get('token', key)).sort());
});

it('evicts the oldest expiring records of the full kind, and nothing else', () => {
  const store = memoryStore({ maxRecords: 3 });
  store.add('token', 'lasting', 'kept');
  store.add('code', 'old', 'kept', 60_000);
  for (const key of ['a', 'b', 'c']) store.add('token', key, key, 60_000);
  const tokens = ['lasting', 'a', 'b', 'c'].map((key) => store.get('token', key));
  expect(tokens).toEqual(['kept', undefined, 'b', 'c']);
  expect(store.get('code', 'old')).toBe('kept');
});

it('refuses a new account rather than evict one', () => {
  const store = memoryStore({ maxRecords: 2 });
  for (const key of ['a', 'b']) store.add('user', key, key);
  expect(() => store.add('user', 'c', 'c')).toThrow('maxRecords');
  expect(store.list('user')).toEqual(['a', 'b']);
});

it('sweeps expired records, so that they never crowd out a live one', () => {
  const wait = stopClock();
  const store = memoryStore({ maxRecords: 50 });
  store.add('token', 'oldest', 'kept', 10_000_000);
  for (let index = 0; index < 1000; index++) {
    store.add('token', `brief${index}`, index, 5000);
    wait(1);
  }
  expect(store.get('token', 'oldest')).toBe('kept');
});
