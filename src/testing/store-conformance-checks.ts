import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Store } from '../stores/index.js';

/** Long enough to outlast any check; longer than 32 bits of milliseconds, as a refresh token is. */
export const LONG = 30 * 86_400_000;
const SHORT = 100;
const PATIENCE = 5000;
const RACERS = 25;
/** The most that one form can carry. */
const REQUEST_SIZE = 65_536;

function race<T>(attempt: (index: number) => T | PromiseLike<T>): Promise<T[]> {
  return Promise.all(Array.from({ length: RACERS }, (_, index) => attempt(index)));
}

/** The index of the one attempt that gave true. */
function soleWinner(results: boolean[]): number {
  assert.equal(results.filter((won) => won === true).length, 1, 'there must be exactly one winner');
  return results.indexOf(true);
}

export async function expiry(store: Store, kind: string, key: string): Promise<void> {
  const deadline = Date.now() + PATIENCE;
  while ((await store.get(kind, key)) !== undefined) {
    assert.ok(Date.now() < deadline, 'the record must expire');
    await sleep(10);
  }
}

export const STORE_CHECKS: Record<string, (store: Store, kind: string) => Promise<void>> = {
  async 'get gives back what was added, and undefined for the rest'(store, kind) {
    const value = { text: 'é"\\\n🐂', time: 1_800_000_000_123, list: [true, { deep: [] }] };
    assert.equal(await store.get(kind, 'key'), undefined);
    assert.equal(await store.add(kind, 'key', value, LONG), true);
    assert.deepEqual(await store.get(kind, 'key'), value);
    assert.equal(await store.get(`${kind}_other`, 'key'), undefined);
  },

  async 'a field that is undefined comes back absent or undefined, never null'(store, kind) {
    await store.add(kind, 'key', { grant: { user: undefined, scope: '' } }, LONG);
    const previous = await store.get(kind, 'key');
    assert.equal(JSON.stringify(previous), '{"grant":{"scope":""}}');
    assert.equal(await store.replace(kind, 'key', previous, { n: 1 }), true);
  },

  async 'a value may be long, and may hold NUL'(store, kind) {
    const value = { state: `\0${'s'.repeat(REQUEST_SIZE)}` };
    assert.equal(await store.add(kind, 'key', value, LONG), true);
    assert.deepEqual(await store.get(kind, 'key'), value);
  },

  async 'get takes any text that a request can send as a name'(store, kind) {
    await store.add(kind, 'key', { n: 1 });
    for (const key of ['key\0', '\0', 'k'.repeat(REQUEST_SIZE)]) {
      assert.equal(await store.get(kind, key), undefined);
    }
  },

  async 'keys are compared exactly'(store, kind) {
    const keys = [
      'a',
      'A',
      'a ',
      'á',
      'a:b',
      'a%',
      '*',
      "';--",
      '__proto__',
      '1',
      '01',
      'k'.repeat(400),
      `${'k'.repeat(400)}2`,
      '🐂'.repeat(256),
    ];
    for (const key of keys) assert.equal(await store.add(kind, key, { key }), true, key);
    for (const key of keys) assert.deepEqual(await store.get(kind, key), { key });
  },

  async 'add has one winner, whose value stays'(store, kind) {
    const index = soleWinner(await race((index) => store.add(kind, 'key', { index })));
    assert.deepEqual(await store.get(kind, 'key'), { index });
  },

  async 'replace has one winner, whose value stays'(store, kind) {
    await store.add(kind, 'key', { spent: false, a: 1 }, LONG);
    const previous = await store.get(kind, 'key');
    const index = soleWinner(
      await race((index) => store.replace(kind, 'key', previous, { index })),
    );
    assert.deepEqual(await store.get(kind, 'key'), { index });
  },

  async 'replace does not bring back a deleted record'(store, kind) {
    await store.add(kind, 'key', { n: 1 });
    await store.delete(kind, 'key');
    assert.equal(await store.replace(kind, 'key', { n: 1 }, { n: 2 }, LONG), false);
    assert.equal(await store.get(kind, 'key'), undefined);
  },

  async 'replace sets a new expiry with a ttl, and keeps it without'(store, kind) {
    await store.add(kind, 'shortened', { n: 1 }, LONG);
    await store.add(kind, 'lengthened', { n: 1 }, SHORT * 10);
    assert.equal(await store.replace(kind, 'lengthened', { n: 1 }, { n: 2 }, LONG), true);
    assert.equal(await store.replace(kind, 'shortened', { n: 1 }, { n: 2 }, SHORT * 10), true);
    assert.equal(await store.replace(kind, 'shortened', { n: 2 }, { n: 3 }), true);
    await expiry(store, kind, 'shortened');
    assert.deepEqual(await store.get(kind, 'lengthened'), { n: 2 });
  },

  async 'delete has one winner'(store, kind) {
    await store.add(kind, 'key', { n: 1 }, LONG);
    soleWinner(await race(() => store.delete(kind, 'key')));
    assert.equal(await store.get(kind, 'key'), undefined);
  },

  async 'an expired record is absent to every operation'(store, kind) {
    for (const key of ['a', 'b', 'c', 'last']) await store.add(kind, key, { n: 1 }, SHORT);
    await expiry(store, kind, 'last');
    assert.equal(await store.replace(kind, 'a', { n: 1 }, { n: 2 }), false);
    assert.equal(await store.delete(kind, 'b'), false);
    assert.equal(await store.add(kind, 'c', { n: 3 }, LONG), true);
    assert.deepEqual(await store.get(kind, 'c'), { n: 3 });
  },

  async 'list gives the current lasting values of one kind'(store, kind) {
    assert.deepEqual(await store.list(kind), []);
    for (const key of ['a', 'b', 'c']) await store.add(kind, key, { key });
    await store.add(kind, 'expiring', { key: 'expiring' }, LONG);
    await store.add(`${kind}_other`, 'd', { key: 'd' });
    await store.replace(kind, 'a', { key: 'a' }, { key: 'changed' });
    await store.delete(kind, 'b');
    const listed = (await store.list(kind)).map((value) => JSON.stringify(value));
    assert.deepEqual(listed.sort(), ['{"key":"c"}', '{"key":"changed"}']);
  },

  async 'advance takes only a greater number'(store, kind) {
    const results = [];
    for (const value of [0, 0, 9, 10, 9, 2 ** 40, 2 ** 40, 2 ** 40 + 1]) {
      results.push(await store.advance(kind, 'key', value));
    }
    assert.deepEqual(results, [true, false, true, true, false, true, false, true]);
    assert.equal(await store.get(kind, 'key'), 2 ** 40 + 1);
  },

  async 'advance has one winner for each number'(store, kind) {
    soleWinner(await race(() => store.advance(kind, 'key', 5)));
    soleWinner(await race(() => store.advance(kind, 'key', 6)));
  },

  async 'count gives each caller its own total, and starts afresh after delete'(store, kind) {
    const totals = await race(() => store.count(kind, 'key', LONG));
    const expected = Array.from({ length: RACERS }, (_, index) => index + 1);
    assert.deepEqual(
      totals.toSorted((a, b) => a - b),
      expected,
    );
    assert.equal(await store.get(kind, 'key'), RACERS);
    await store.delete(kind, 'key');
    assert.equal(await store.count(kind, 'key', LONG), 1);
  },

  async 'counting again does not put off the expiry'(store, kind) {
    await store.count(kind, 'key', SHORT * 5);
    const deadline = Date.now() + PATIENCE;
    while ((await store.count(kind, 'key', LONG)) !== 1) {
      assert.ok(Date.now() < deadline, 'the count must start again from 1');
      await sleep(20);
    }
  },
};
