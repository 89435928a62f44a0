import type { ScanOptions, Store } from '../../stores/store.js';

const MAX_PAGE_SIZE = 1000;

/** Reads records in key order, a page at a time. `limit` is the size of the first page, and later ones grow. */
export async function* scanAll<T>(
  store: Store,
  kind: string,
  { prefix, after, limit = MAX_PAGE_SIZE }: ScanOptions = {},
): AsyncGenerator<{ key: string; value: T }> {
  for (let wanted = limit; ; wanted *= 2) {
    const size = Math.min(wanted, MAX_PAGE_SIZE);
    const page = (await store.scan?.(kind, { prefix, after, limit: size })) ?? [];
    yield* page as { key: string; value: T }[];
    if (page.length < size) return;
    after = page.at(-1)?.key;
  }
}
