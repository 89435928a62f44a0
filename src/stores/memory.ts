import { isDeepStrictEqual } from 'node:util';
import { DroverError } from '../errors.js';
import { checkOptions, is } from '../options.js';
import { compareKeys, type KeyRange, keyRange, nextKey } from './key-order.js';
import { SortedKeys } from './sorted-keys.js';
import type { ScannedRecord, Store } from './store.js';
import { checkAdvance, checkValue, notANumber, toTtl } from './store-arguments.js';

/** The options of {@link memoryStore}. */
export interface MemoryStoreOptions {
  /** The most records of one kind, such as access tokens. Default: 2,000,000. */
  maxRecords?: number;
}

interface Entry {
  readonly value: unknown;
  readonly expiresAt: number;
}

const DEFAULT_MAX_RECORDS = 2_000_000;
/** A Map holds 2 ** 24 entries, counting the holes that deletions leave. */
const MOST_RECORDS = 8_000_000;
/** More than one, so that the sweep outruns the writes. */
const SWEPT_PER_WRITE = 2;
const EVICTED_SHARE = 0.01;
const NEVER = Number.POSITIVE_INFINITY;

/** The records of one kind, oldest first. */
class Table {
  readonly entries = new Map<string, Entry>();
  readonly #limit: number;
  #cursor = this.entries.entries();
  /** Made by the first scan, so that other kinds pay nothing for it. */
  #order: SortedKeys | undefined;

  constructor(limit: number) {
    this.#limit = limit;
  }

  live(key: string): Entry | undefined {
    const entry = this.entries.get(key);
    if (entry === undefined || entry.expiresAt === NEVER || entry.expiresAt > Date.now()) {
      return entry;
    }
    this.remove(key);
    return undefined;
  }

  insert(key: string, value: unknown, ttl = NEVER): void {
    const now = Date.now();
    this.#sweep(now);
    if (this.entries.size >= this.#limit) this.#evict();
    this.entries.set(key, { value, expiresAt: now + ttl });
    this.#order?.add(String(key));
  }

  remove(key: string): boolean {
    this.#order?.delete(String(key));
    return this.entries.delete(key);
  }

  scan({ from, to, limit }: KeyRange): ScannedRecord[] {
    this.#order ??= new SortedKeys(this.entries.keys());
    const page: ScannedRecord[] = [];
    let key = this.#order.firstFrom(from);
    while (key !== undefined && page.length < limit) {
      if (to !== undefined && compareKeys(key, to) >= 0) break;
      const entry = this.live(key);
      if (entry) page.push({ key, value: entry.value });
      key = this.#order.firstFrom(nextKey(key));
    }
    return page;
  }

  /** Each write checks a few records, so there is no timer to stop and no long pause. */
  #sweep(now: number): void {
    for (let step = 0; step < SWEPT_PER_WRITE; step++) {
      const next = this.#cursor.next();
      if (next.done) this.#cursor = this.entries.entries();
      else if (next.value[1].expiresAt <= now) this.remove(next.value[0]);
    }
  }

  #evict(): void {
    const target = this.#limit - Math.ceil(this.#limit * EVICTED_SHARE);
    for (const [key, { expiresAt }] of this.entries) {
      if (expiresAt !== NEVER) this.remove(key);
      if (this.entries.size <= target) return;
    }
    if (this.entries.size < this.#limit) return;
    throw new DroverError('DROVER_UNAVAILABLE', 'memoryStore: maxRecords is reached');
  }
}

/**
 * A store for one process, lost when the process ends. When a kind reaches `maxRecords`, its oldest
 * expiring records are evicted, so those tokens end early. Permanent records, such as accounts,
 * keys and OTP counters, are never evicted.
 *
 * @example
 * const oauth = createOAuth({ issuer: 'https://example.com', store: memoryStore() });
 */
export function memoryStore(options: MemoryStoreOptions = {}): Store {
  checkOptions('memoryStore', options, { maxRecords: is.integer(1, MOST_RECORDS) });
  const { maxRecords = DEFAULT_MAX_RECORDS } = options;
  const tables = new Map<string, Table>();

  function tableOf(kind: string): Table {
    let table = tables.get(kind);
    if (!table) {
      table = new Table(maxRecords);
      tables.set(kind, table);
    }
    return table;
  }

  return {
    get: (kind, key) => tableOf(kind).live(key)?.value,

    add(kind, key, value, givenTtl) {
      checkValue(value);
      const ttl = toTtl(givenTtl);
      const table = tableOf(kind);
      if (table.live(key)) return false;
      table.insert(key, value, ttl);
      return true;
    },

    replace(kind, key, previous, next, givenTtl) {
      checkValue(next);
      const ttl = toTtl(givenTtl);
      const table = tableOf(kind);
      const entry = table.live(key);
      if (!entry || !isDeepStrictEqual(entry.value, previous)) return false;
      // A record with a new expiry moves to the end of the Map, which is evicted last.
      if (ttl !== undefined) table.entries.delete(key);
      const expiresAt = ttl === undefined ? entry.expiresAt : Date.now() + ttl;
      table.entries.set(key, { value: next, expiresAt });
      return true;
    },

    delete(kind, key) {
      const table = tableOf(kind);
      return table.live(key) !== undefined && table.remove(key);
    },

    list(kind) {
      const entries = [...tableOf(kind).entries.values()];
      return entries.filter(({ expiresAt }) => expiresAt === NEVER).map(({ value }) => value);
    },

    scan: (kind, options) => tableOf(kind).scan(keyRange(options)),

    advance(kind, key, value) {
      checkAdvance(value);
      const table = tableOf(kind);
      const entry = table.live(key);
      if (!entry) table.insert(key, value);
      else if (typeof entry.value !== 'number') throw notANumber('memoryStore');
      else if (value > entry.value) table.entries.set(key, { value, expiresAt: NEVER });
      else return false;
      return true;
    },

    count(kind, key, givenTtl) {
      const ttl = toTtl(givenTtl);
      const table = tableOf(kind);
      const entry = table.live(key);
      if (entry && !Number.isInteger(entry.value)) throw notANumber('memoryStore');
      const total = Number(entry?.value ?? 0) + 1;
      if (entry) table.entries.set(key, { value: total, expiresAt: entry.expiresAt });
      else table.insert(key, total, ttl);
      return total;
    },
  };
}
