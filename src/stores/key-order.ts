import { checkOptions, is } from '../options.js';
import type { ScanOptions } from './store.js';

/** What one `scan` asks for: the first `limit` keys from `from`, and before `to`. */
export interface KeyRange {
  readonly from: string;
  /** Without it the range goes on to the last key. */
  readonly to: string | undefined;
  readonly limit: number;
}

export const LAST_CODE_POINT = 0x10ffff;
const DEFAULT_LIMIT = 100;
const MAX_LIMIT = 1000;

const anyString = is.rule('a string', (value) => typeof value === 'string');
const RULES = { prefix: anyString, after: anyString, limit: is.integer(1, MAX_LIMIT) };

export const isHighSurrogate = (point = 0) => point >= 0xd800 && point <= 0xdbff;
export const codePoints = (text: string) => Array.from(text, (one) => one.codePointAt(0) ?? 0);

/** Orders by code point, as UTF-8 bytes sort. JavaScript's `<` would put 🐂 before U+FFFD. */
export function compareKeys(a: string, b: string): number {
  let at = 0;
  while (at < a.length && a.charCodeAt(at) === b.charCodeAt(at)) at++;
  const difference = (index: number) => (a.codePointAt(index) ?? -1) - (b.codePointAt(index) ?? -1);
  // The keys may part in the middle of a surrogate pair.
  return difference(at - 1) || difference(at);
}

export function inKeyOrder<T extends { readonly key: string }>(records: T[]): T[] {
  return records.sort((a, b) => compareKeys(a.key, b.key));
}

/** Checks the options of `scan`, and turns `prefix` and `after` into one range. */
export function keyRange(options: ScanOptions = {}): KeyRange {
  checkOptions('scan', options, RULES);
  const { prefix = '', after, limit = DEFAULT_LIMIT } = options;
  const from = after !== undefined && compareKeys(after, prefix) >= 0 ? nextKey(after) : prefix;
  return { from, to: endOf(prefix), limit };
}

/** No key lies between `key` and this one. */
export const nextKey = (key: string) => `${key}\0`;

/** The least key that is greater than all those which start with `prefix`. */
function endOf(prefix: string): string | undefined {
  const points = codePoints(prefix);
  const at = points.findLastIndex((point) => point < LAST_CODE_POINT);
  if (at === -1) return undefined;
  const next = Number(points[at]) + 1;
  // A low surrogate cannot stand alone after a high one: the two would form a pair.
  const last = next === 0xdc00 && isHighSurrogate(points[at - 1]) ? 0xe000 : next;
  return Array.from(prefix).slice(0, at).join('') + String.fromCodePoint(last);
}
