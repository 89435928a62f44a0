import { updateRecord } from '../../stores/update.js';
import type { Engine } from '../engine/engine.js';
import { digest } from './secrets/digest.js';

// A list that belongs to one user is one permanent record, so reading it never scans the store.

type Change<T> = (items: readonly T[]) => readonly T[];

/** Changes to one list that will be written together. */
interface Batch {
  readonly changes: Change<unknown>[];
  hasStarted: boolean;
  done?: Promise<readonly unknown[]>;
}

const batchesByEngine = new WeakMap<Engine, Map<string, Batch>>();

export function userKey({ namespace }: Engine, username: string): string {
  return namespace + digest(username);
}

export async function readUserList<T>(engine: Engine, kind: string, username: string) {
  return ((await engine.store.get(kind, userKey(engine, username))) ?? []) as readonly T[];
}

/**
 * Returns the list as it was written. Changes that arrive during a write share the next one, so a
 * process never races with itself.
 */
export async function changeUserList<T>(
  engine: Engine,
  kind: string,
  username: string,
  change: Change<T>,
): Promise<readonly T[]> {
  const batches = batchesByEngine.get(engine) ?? new Map<string, Batch>();
  batchesByEngine.set(engine, batches);
  const key = userKey(engine, username);
  const name = `${kind} ${key}`;

  let batch = batches.get(name);
  if (batch === undefined || batch.hasStarted) {
    const next: Batch = { changes: [], hasStarted: false };
    next.done = Promise.allSettled([batch?.done])
      .then(() => write(engine, kind, key, next))
      .finally(() => batches.get(name) === next && batches.delete(name));
    batches.set(name, next);
    batch = next;
  }
  batch.changes.push(change as Change<unknown>);
  return (await batch.done) as readonly T[];
}

async function write({ store }: Engine, kind: string, key: string, batch: Batch) {
  batch.hasStarted = true;
  const apply: Change<unknown> = (items) => batch.changes.reduce((list, next) => next(list), items);
  const updated = await updateRecord(store, kind, key, apply);
  if (updated) return updated;
  const first = apply([]);
  if (await store.add(kind, key, first)) return first;
  // Another process has made the record in the meantime.
  return (await updateRecord(store, kind, key, apply)) ?? [];
}
