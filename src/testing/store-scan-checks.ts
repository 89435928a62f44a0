import assert from 'node:assert/strict';
import { inspect, isDeepStrictEqual } from 'node:util';
import { expiry, LONG } from './store-conformance-checks.js';
import { modelStore, type ScanningStore } from './store-model.js';

const SEED = 20_260_101;
/** The runs go on at the same time, so that a distant store passes in a few seconds. */
const RUNS = 4;
const STEPS = 100;

/** What escapes, encodings, patterns and collations are apt to get wrong. */
const CHARACTERS = [
  ...'abZ1 :%_*["\'\\]\0\b\t\n\x1f\x7f\x80éж\ud7ff\ue000\ufffd\uffff🐂🐃\u{10ffff}',
  ...['\ud83d', '\udbff', '\udc02'],
];
const LONG_KEYS = ['k'.repeat(1024), 'k'.repeat(1025), 'é'.repeat(200), `${'é'.repeat(200)}a`];
const VALUES = [0, 1, -3, 1.5, 2 ** 40, '7', '', null, false, [], { a: ['é\0\ud800'] }, undefined];
const NUMBERS = [-3, 0, 1, 1.25, 1.5, 2, 2 ** 40, Number.NaN, Infinity];
const TTLS = [LONG, LONG, LONG + 0.5, Infinity, Number.MAX_VALUE, 0, -1, Number.NaN];

/** The minimal standard generator of Park and Miller. */
function picker(seed: number) {
  let state = seed;
  return <T>(choices: readonly T[]): T => {
    state = (state * 48_271) % 2_147_483_647;
    return choices[state % choices.length] as T;
  };
}

type Picker = ReturnType<typeof picker>;

/** Keys that share their starts, as a tree's leaves do. Some are too long for an index. */
function awkwardKeys(pick: Picker, count: number): string[] {
  const keys = ['', 'a'];
  while (keys.length < count) {
    const key = pick([pick(keys), pick(keys), pick(keys.slice(0, 2))]) + pick(CHARACTERS);
    if (!keys.includes(key)) keys.push(key);
  }
  return [...LONG_KEYS, ...keys];
}

type Call = [operation: Exclude<keyof ScanningStore, 'raiseFormat'>, ...args: unknown[]];

async function outcomeOf(store: ScanningStore, [operation, ...args]: Call): Promise<unknown> {
  try {
    const result = await Reflect.apply(store[operation], store, args);
    if (operation !== 'list') return { result };
    return { result: result.map((value: unknown) => JSON.stringify(value)).sort() };
  } catch {
    return 'an error';
  }
}

/** Returns a function that makes one call on the store and on a model, and compares the outcomes. */
function comparer(store: ScanningStore, model = modelStore()) {
  return async (...call: Call) => {
    const [actual, expected] = [await outcomeOf(store, call), await outcomeOf(model, call)];
    if (isDeepStrictEqual(actual, expected)) return;
    const show = (value: unknown) => inspect(value, { depth: 5, maxStringLength: 40 });
    const message = `${show(call)} gave ${show(actual)}, and must give ${show(expected)}`;
    assert.deepEqual(actual, expected, message);
  };
}

async function runModel(store: ScanningStore, base: string, seed: number): Promise<void> {
  const [pick, model] = [picker(seed), modelStore()];
  const compare = comparer(store, model);
  const someKey = () => pick(awkwardKeys(pick, 8));
  // Few records, so that each is met often. Their names are easily taken for each other.
  const records: [kind: string, key: string][] = [
    [base, 'b:c:d'],
    [`${base}:b`, 'c:d'],
    [`${base}:b:c`, 'd'],
    [base, '\ud83d'],
    [base, '\ufffd'],
    [base, pick(LONG_KEYS)],
    [base, someKey()],
    [`${base}*`, someKey()],
  ];

  for (let step = 0; step < STEPS; step++) {
    const [kind, key] = pick(records);
    const [value, ttl] = [pick(VALUES), pick([undefined, pick(TTLS)])];
    const previous = pick([model.get(kind, key), model.get(kind, key), pick(VALUES)]);
    const writes: Call[] = [
      ['add', kind, key, value, ttl],
      ['replace', kind, key, previous, value, ttl],
      ['delete', kind, key],
      ['advance', kind, key, pick(NUMBERS)],
      ['count', kind, key, pick(TTLS)],
    ];
    const reads: Call[] = [
      ['list', kind],
      ['scan', kind, { after: pick(['', 'b:c:d', '\ud83d', undefined]), limit: pick([2, 100]) }],
    ];
    await compare(...pick(writes));
    await Promise.all([compare(...pick(reads)), ...records.map((name) => compare('get', ...name))]);
  }
}

/** For a store that has `scan`. Such a store also follows the manual's rules for unusual arguments. */
export const SCAN_CHECKS: Record<string, (store: ScanningStore, kind: string) => Promise<void>> = {
  async 'scan gives the live records of one kind, a page at a time'(store, kind) {
    const keys = Array.from({ length: 130 }, (_, index) => `k${1000 + index}`);
    const add = (key: string, at: number) => store.add(kind, key, key, at % 2 ? LONG : undefined);
    await Promise.all(keys.map(add));
    await store.add(`${kind}_other`, 'k1000a', 1);
    await store.add(kind, 'k1000b', 1, 100);
    await store.scan(kind);
    await expiry(store, kind, 'k1000b');

    const records = keys.map((key) => ({ key, value: key }));
    assert.deepEqual(await store.scan(kind), records.slice(0, 100));
    assert.deepEqual(await store.scan(kind, { after: 'k1099' }), records.slice(100));
    assert.deepEqual(await store.scan(kind, { prefix: 'k101', limit: 3 }), records.slice(10, 13));
    assert.deepEqual(await store.scan(kind, { limit: 1000 }), records);
  },

  async 'scan orders every key by its code points'(store, kind) {
    const [pick, compare] = [picker(SEED), comparer(store)];
    const keys = awkwardKeys(pick, 120);
    await Promise.all(keys.slice(0, 100).map((key, index) => compare('add', kind, key, index)));
    await compare('scan', kind, { limit: 1000 });
    for (const key of keys) {
      const limit = pick([1, 2, 7, 30]);
      const options = [{ after: key }, { prefix: key }, { prefix: key.slice(0, -1), after: key }];
      await compare('scan', kind, { ...pick(options), limit });
    }
  },

  async 'a seeded run of every operation agrees with a model'(store, kind) {
    const run = (_: unknown, index: number) => runModel(store, `${kind}_${index}`, SEED + index);
    await Promise.all(Array.from({ length: RUNS }, run));
  },
};
