import { type Awaitable, andThen, isPromise } from '../../promises.js';
import type { Store } from '../../stores/store.js';

/** One client's requests since the first of its current window. */
export interface Usage {
  count: number;
  /** When the window ends, in the terms of `Date.now()`. */
  readonly endsAt: number;
}

const COUNTS = 'rate-count';
const ENDS = 'rate-window';

/** Counts in this process, for at most `maxKeys` clients. */
export class LocalWindows {
  readonly #length: number;
  readonly #generationSize: number;
  // Two generations: dropping the older one frees many clients at once, with no timer or scan.
  #young = new Map<string, Usage>();
  #old = new Map<string, Usage>();
  #rotateAt = 0;

  constructor(length: number, maxKeys: number) {
    this.#length = length;
    this.#generationSize = Math.floor(maxKeys / 2);
  }

  count(key: string): Usage {
    const usage = this.find(key) ?? this.keep(key, { count: 0, endsAt: Date.now() + this.#length });
    usage.count += 1;
    return usage;
  }

  /** A client that keeps sending stays young, so a flood of other keys does not reset its count. */
  find(key: string): Usage | undefined {
    const young = this.#young.get(key);
    const usage = young ?? this.#old.get(key);
    if (usage === undefined || usage.endsAt <= Date.now()) return undefined;
    return young ?? this.keep(key, usage);
  }

  keep(key: string, usage: Usage): Usage {
    const now = Date.now();
    if (now >= this.#rotateAt || this.#young.size >= this.#generationSize) {
      this.#old = this.#young;
      this.#young = new Map();
      this.#rotateAt = now + this.#length;
    }
    this.#young.set(key, usage);
    return usage;
  }
}

/**
 * Counts in a store. A store does not say when a count expires, so the process that opens a window
 * records its end, and each other process reads that once. Most requests cost one call, and those
 * of a client that is known to be past its limit cost none.
 */
export class SharedWindows {
  readonly #store: Store;
  readonly #limit: number;
  readonly #length: number;
  /** The count here is one that the store is sure to have reached in that window. */
  readonly #known: LocalWindows;
  readonly #unanswered = new Map<string, number>();

  constructor(store: Store, limit: number, length: number, maxKeys: number) {
    this.#store = store;
    this.#limit = limit;
    this.#length = length;
    this.#known = new LocalWindows(length, maxKeys);
  }

  count(key: string): Awaitable<Usage> {
    const before = this.#known.find(key);
    if (Math.max(before?.count ?? 0, this.#unanswered.get(key) ?? 0) >= this.#limit) {
      return { count: this.#limit + 1, endsAt: before?.endsAt ?? Date.now() + this.#length };
    }
    return andThen(this.#countInStore(key), (count) => {
      if (count === 1) return this.#open(key);
      // An answer to a call from before the window was known may belong to the one before it.
      if (before) before.count = Math.max(before.count, count);
      const known = this.#known.find(key);
      return known ? { count, endsAt: known.endsAt } : this.#join(key, count);
    });
  }

  #countInStore(key: string): Awaitable<number> {
    const total = this.#store.count(COUNTS, key, this.#length);
    if (!isPromise(total)) return total;
    const note = (change: number) => {
      const calls = (this.#unanswered.get(key) ?? 0) + change;
      if (calls === 0) this.#unanswered.delete(key);
      else this.#unanswered.set(key, calls);
    };
    note(1);
    return Promise.resolve(total).finally(() => note(-1));
  }

  #open(key: string): Awaitable<Usage> {
    const usage = { count: 1, endsAt: Date.now() + this.#length };
    this.#known.keep(key, { ...usage });
    const add = () => this.#store.add(ENDS, key, usage.endsAt, this.#length);
    // The last window's end was written after its count, and may outlive it by a moment.
    const replace = () => andThen(this.#store.delete(ENDS, key), add);
    const written = andThen(add(), (added) => added || replace());
    return andThen(written, () => usage);
  }

  #join(key: string, count: number): Awaitable<Usage> {
    return andThen(this.#store.get(ENDS, key), (endsAt) => {
      const latest = Date.now() + this.#length;
      // The window has only just been opened, and its end is still on the way to the store.
      if (typeof endsAt !== 'number') return { count, endsAt: latest };
      // The other process's clock may be ahead.
      this.#known.keep(key, { count: 0, endsAt: Math.min(endsAt, latest) });
      return { count, endsAt };
    });
  }
}
