import { isDate } from 'node:util/types';
import { DroverError } from '../../errors.js';

/** `JSON.stringify` writes each of these as `{}`, whatever it holds. */
const COLLECTIONS = new Set(['Set', 'Map']);
const UNWRITABLE = new Set([
  'ArrayBuffer',
  'AsyncGenerator',
  'Blob',
  'File',
  'FormData',
  'Generator',
  'Headers',
  'Map Iterator',
  'Promise',
  'ReadableStream',
  'RegExp',
  'Set Iterator',
  'Array Iterator',
  'URLSearchParams',
]);

/**
 * Like `JSON.stringify`, but it empties nothing. A bigint is a string of digits, a Set is a list and
 * a Map is an object. A value that JSON has no place for, such as a file, is a 500.
 */
export function formatJson(value: unknown): string | undefined {
  // A replacer makes stringifying several times slower, so it is used only where it is needed.
  try {
    const text: string | undefined = JSON.stringify(value);
    if (!text?.includes('{}') || !holdsEmptied(value)) return text;
  } catch (error) {
    // A bigint causes one. Any other cause will throw again.
    if (Object(error).name !== 'TypeError') throw error;
  }
  return JSON.stringify(value, replacer());
}

function holdsEmptied(given: unknown): boolean {
  if (typeof given !== 'object' || given === null || isDate(given)) return false;
  const value: unknown =
    'toJSON' in given && typeof given.toJSON === 'function' ? given.toJSON() : given;
  if (Array.isArray(value)) return value.some(holdsEmptied);
  const tag = tagOf(value);
  return (
    COLLECTIONS.has(tag) || UNWRITABLE.has(tag) || Object.values(Object(value)).some(holdsEmptied)
  );
}

function replacer(): (key: string, value: unknown) => unknown {
  // With one copy for each collection, `JSON.stringify` still notices a cycle.
  const copies = new Map<unknown, object>();
  return (key, value) => {
    if (typeof value === 'bigint') return String(value);
    if (typeof value !== 'object') return value;
    const tag = tagOf(value);
    if (UNWRITABLE.has(tag)) throw unwritable(key, `a ${tag}`);
    if (!COLLECTIONS.has(tag)) return value;
    const items = value as Iterable<[unknown, unknown]>;
    const copy = copies.get(value) ?? (tag === 'Set' ? [...items] : objectOf(key, items));
    copies.set(value, copy);
    return copy;
  };
}

function objectOf(at: string, map: Iterable<[unknown, unknown]>): object {
  const entries = Array.from(map, ([key, value]) => {
    if (Object(key) === key) throw unwritable(at, 'a Map whose keys are objects');
    return [String(key), value];
  });
  return Object.fromEntries(entries);
}

/** Unlike `instanceof`, this holds across realms, and makes Node load no class. */
function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1);
}

function unwritable(key: string, what: string): DroverError {
  const where = key === '' ? 'is' : `holds, at ${JSON.stringify(key)},`;
  const advice = what === 'a Promise' ? '; await it' : '';
  return new DroverError(
    'DROVER_INVALID_REPLY',
    `The reply ${where} ${what}, which JSON cannot write${advice}`,
  );
}
