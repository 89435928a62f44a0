import { DroverError } from '../errors.js';
import type { Store } from './store.js';

/** One writer succeeds in each round, so this many can change one record at the same time. */
const MAX_ROUNDS = 200;

/**
 * Changes a record without losing a concurrent change. Returns the new value, or `undefined`
 * if there is no such record.
 */
export async function updateRecord<T>(
  store: Store,
  kind: string,
  key: string,
  change: (current: T) => T,
  ttl?: number,
): Promise<T | undefined> {
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const current = (await store.get(kind, key)) as T | undefined;
    if (current === undefined) return undefined;
    const next = change(current);
    if (next === current || (await store.replace(kind, key, current, next, ttl))) return next;
  }
  throw tooManyWriters(kind);
}

/** Like `updateRecord`, but adds the record if there is none. `change` then gets `undefined`. */
export async function upsertRecord<T>(
  store: Store,
  [kind, key]: [kind: string, key: string],
  change: (current: T | undefined) => T,
  ttl?: number,
): Promise<T> {
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const updated = await updateRecord<T>(store, kind, key, change, ttl);
    if (updated !== undefined) return updated;
    const first = change(undefined);
    if (await store.add(kind, key, first, ttl)) return first;
  }
  throw tooManyWriters(kind);
}

function tooManyWriters(kind: string): DroverError {
  return new DroverError('DROVER_UNAVAILABLE', `Too many writers are changing one ${kind} record`);
}
