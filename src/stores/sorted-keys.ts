import { compareKeys } from './key-order.js';

/** A change moves at most twice this many keys, however many there are in all. */
const CHUNK_SIZE = 512;

/** The index of the first item whose key is not before `key`. */
function search<T>(items: readonly T[], key: string, keyOf: (item: T) => string): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (compareKeys(keyOf(items[middle] as T), key) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

const lastOf = (chunk: readonly string[]) => chunk.at(-1) ?? '';

/** A set of keys in the order of `scan`. */
export class SortedKeys {
  /** None is empty. */
  readonly #chunks: string[][] = [];

  constructor(keys: Iterable<string>) {
    // The engine's own order is far quicker, and leaves little for the second sort to do.
    const sorted = Array.from(keys, String).sort().sort(compareKeys);
    for (let start = 0; start < sorted.length; start += CHUNK_SIZE) {
      this.#chunks.push(sorted.slice(start, start + CHUNK_SIZE));
    }
  }

  add(key: string): void {
    const { place, chunk, at } = this.#find(key);
    if (chunk[at] === key) return;
    chunk.splice(at, 0, key);
    if (this.#chunks.length === 0) this.#chunks.push(chunk);
    if (chunk.length > 2 * CHUNK_SIZE) this.#chunks.splice(place + 1, 0, chunk.splice(CHUNK_SIZE));
  }

  delete(key: string): void {
    const { place, chunk, at } = this.#find(key);
    if (chunk[at] !== key) return;
    chunk.splice(at, 1);
    if (chunk.length === 0) this.#chunks.splice(place, 1);
  }

  /** The least key that is not before `key`. */
  firstFrom(key: string): string | undefined {
    const { chunk, at } = this.#find(key);
    return chunk[at];
  }

  /** Where the key is, or belongs. */
  #find(key: string) {
    const place = Math.min(search(this.#chunks, key, lastOf), this.#chunks.length - 1);
    const chunk = this.#chunks[place] ?? [];
    return { place, chunk, at: search(chunk, key, String) };
  }
}
