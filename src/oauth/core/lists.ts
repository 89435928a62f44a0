import type { Store } from '../../stores/store.js';
import { upsertRecord } from '../../stores/update.js';

type Change<T> = (items: readonly T[]) => readonly T[];

/** Changes to one list that will be written together. */
interface Batch<T> {
  readonly changes: Change<T>[];
  hasStarted: boolean;
  done?: Promise<unknown>;
}

/** Lists of one kind, each of which is one permanent record. */
export class Lists<T> {
  readonly #store: Store;
  readonly #kind: string;
  readonly #batches = new Map<string, Batch<T>>();

  constructor(store: Store, kind: string) {
    this.#store = store;
    this.#kind = kind;
  }

  async read(key: string): Promise<readonly T[]> {
    return ((await this.#store.get(this.#kind, key)) ?? []) as readonly T[];
  }

  /** Changes that arrive during a write share the next one, so a process never races with itself. */
  async change(key: string, change: Change<T>): Promise<void> {
    let batch = this.#batches.get(key);
    if (batch === undefined || batch.hasStarted) {
      const next: Batch<T> = { changes: [], hasStarted: false };
      next.done = Promise.allSettled([batch?.done])
        .then(() => this.#write(key, next))
        .finally(() => this.#batches.get(key) === next && this.#batches.delete(key));
      this.#batches.set(key, next);
      batch = next;
    }
    batch.changes.push(change);
    await batch.done;
  }

  async remove(key: string): Promise<void> {
    await this.#store.delete(this.#kind, key);
  }

  #write(key: string, batch: Batch<T>): Promise<unknown> {
    batch.hasStarted = true;
    return upsertRecord<readonly T[]>(this.#store, [this.#kind, key], (items = []) =>
      batch.changes.reduce((list, next) => next(list), items),
    );
  }
}
