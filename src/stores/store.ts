import type { Awaitable } from '../promises.js';

/**
 * Holds the state of the OAuth server, sessions and rate limits: JSON values, each under a kind and
 * a key. Every operation is atomic across all processes that share the store. It returns a value or
 * a promise, and throws or rejects if it fails. A `ttl` is in milliseconds, and an expired record
 * counts as absent. Drover never mutates a value that it has passed in or been given.
 *
 * @example
 * if (await store.add('invite', code, { email }, 86_400_000)) sendInvite(email, code);
 */
export interface Store {
  /** Returns the value, or `undefined` if there is none. */
  get(kind: string, key: string): Awaitable<unknown>;
  /** Writes only if the key is absent, and returns whether it did. Without `ttl` it never expires. */
  add(kind: string, key: string, value: unknown, ttl?: number): Awaitable<boolean>;
  /**
   * Writes only if the value still equals `previous`, which came from `get`, and returns whether
   * it did. Without `ttl` the expiry is unchanged. This makes a code or refresh token single-use.
   */
  replace(
    kind: string,
    key: string,
    previous: unknown,
    next: unknown,
    ttl?: number,
  ): Awaitable<boolean>;
  /** Removes the record, and returns whether this call removed it. */
  delete(kind: string, key: string): Awaitable<boolean>;
  /** Returns the values of this kind's permanent records, in any order. */
  list(kind: string): Awaitable<unknown[]>;
  /**
   * Returns one page of this kind's live records, permanent and expiring. Keys are in the order of
   * their code points, as UTF-8 bytes sort. A page with fewer than `limit` records is the last.
   */
  scan?(kind: string, options?: ScanOptions): Awaitable<ScannedRecord[]>;
  /**
   * Stores the number, with no expiry, if there is none yet or it is greater than the stored one.
   * Returns whether it did.
   */
  advance(kind: string, key: string, value: number): Awaitable<boolean>;
  /** Adds one to a counter and returns the total. Only the first call sets the expiry. */
  count(kind: string, key: string, ttl: number): Awaitable<number>;
  /**
   * Raises the store's format number, so that releases too old for that format refuse to open it.
   * It never lowers the number. The OAuth engine awaits it before writing a record in that format.
   */
  raiseFormat?(format: number): Awaitable<void>;
}

/** Which page `Store.scan` returns. */
export interface ScanOptions {
  /** Only keys that start with this. */
  prefix?: string;
  /** Only keys that come after this one, such as the last key of the page before. */
  after?: string;
  /** The most records to return, from 1 to 1000. Default: 100. */
  limit?: number;
}

/** One record of a page from `Store.scan`. */
export interface ScannedRecord {
  key: string;
  value: unknown;
}

export const STORE_METHODS = ['get', 'add', 'replace', 'delete', 'list', 'advance', 'count'];

export function hasMethods(value: unknown, names: readonly string[]): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return names.every((name) => typeof Reflect.get(value, name) === 'function');
}
