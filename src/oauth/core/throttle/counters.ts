import { type Awaitable, andThen } from '../../../promises.js';
import type { Store } from '../../../stores/store.js';
import { OAuthError } from '../oauth-error.js';

/** One count of failures, kept in the store. */
export interface Counter {
  readonly kind: 'attempts' | 'source-attempts';
  readonly key: string;
  readonly limit: number;
  /** Called for each failure. Returns how many seconds a count lasts if this failure starts it. */
  window(): Awaitable<number>;
  /** Names the credential that is guessed at. When that changes, a lock-out is lifted. */
  version?(): Awaitable<string>;
  /** Called by the one failure that reaches the limit. */
  onLock?(): void;
}

/** A store does not say when a count expires, so the failure that starts one writes this too. */
interface WindowRecord {
  readonly until: number;
  readonly version?: string;
}

const WINDOWS = 'attempt-window';

/**
 * A verdict is released only if the count, read after the check, is within the limit. Right answers
 * are never counted, so any number may run at once. However many guesses run at once, only the
 * first few learn anything.
 */
export class Counters {
  readonly #store: Store;
  /** The wait that is named when a count has no window record. */
  readonly #usualWindow: number;
  /** The last count failed, as it does in a store that is full. */
  #cannotCount = false;

  constructor(store: Store, usualWindow: number) {
    this.#store = store;
    this.#usualWindow = usualWindow;
  }

  /** Runs `check` unless the limit is reached, and counts a falsy verdict as a failure. */
  guard<T>(counter: Counter, check: () => Awaitable<T>): Awaitable<T> {
    return andThen(this.#store.get(counter.kind, counter.key), (before) => {
      if (!reaches(before, counter.limit)) return this.#judge(counter, check);
      return this.#refuseUnlessLifted(counter).then(() => this.#judge(counter, check));
    });
  }

  /** Counts a use, and refuses each one past the limit. */
  async take(counter: Counter, description: string): Promise<void> {
    if ((await this.#count(counter)) > counter.limit) await this.#refuse(counter, description);
  }

  #judge<T>(counter: Counter, check: () => Awaitable<T>): Awaitable<T> {
    return andThen(check(), (verdict) =>
      andThen(verdict ? this.#read(counter) : this.#count(counter), (total) => {
        // A wrong guess is itself part of the total.
        const limit = verdict ? counter.limit : counter.limit + 1;
        return reaches(total, limit) ? this.#refuse(counter) : verdict;
      }),
    );
  }

  /** While wrong guesses fail uncounted, a right one must fail alike, or guessing would be free. */
  #read({ kind, key }: Counter): Awaitable<unknown> {
    return andThen(this.#store.get(kind, key), (total) => {
      if (!this.#cannotCount) return total;
      const probe = { kind, key: 'probe', limit: Infinity, window: () => this.#usualWindow };
      return this.#count(probe).then(() => total);
    });
  }

  async #count(counter: Counter): Promise<number> {
    try {
      const ttl = (await counter.window()) * 1000;
      const total = await this.#store.count(counter.kind, counter.key, ttl);
      if (total === 1) await this.#openWindow(counter, ttl);
      if (total === counter.limit) counter.onLock?.();
      this.#cannotCount = false;
      return total;
    } catch (error) {
      this.#cannotCount = true;
      throw error;
    }
  }

  async #openWindow(counter: Counter, ttl: number): Promise<void> {
    const window: WindowRecord = { until: Date.now() + ttl, version: await counter.version?.() };
    if (await this.#store.add(WINDOWS, counter.key, window, ttl)) return;
    await this.#store.delete(WINDOWS, counter.key);
    await this.#store.add(WINDOWS, counter.key, window, ttl);
  }

  async #refuseUnlessLifted(counter: Counter): Promise<void> {
    const { kind, key, limit } = counter;
    const window = (await this.#store.get(WINDOWS, key)) as WindowRecord | undefined;
    if (window === undefined) {
      // Another request may have lifted the lock-out since the count was read.
      if (reaches(await this.#store.get(kind, key), limit)) throw this.#slowDown(window);
      return;
    }
    if (window.version === (await counter.version?.())) throw this.#slowDown(window);
    // Only one request clears the count, so that the others cannot clear new failures with it.
    if (await this.#store.delete(WINDOWS, key)) await this.#store.delete(kind, key);
  }

  async #refuse({ key }: Counter, description?: string): Promise<never> {
    const window = (await this.#store.get(WINDOWS, key)) as WindowRecord | undefined;
    throw this.#slowDown(window, description);
  }

  #slowDown(window?: WindowRecord, description = 'Too many failed attempts; try again later') {
    const seconds = window ? Math.ceil((window.until - Date.now()) / 1000) : this.#usualWindow;
    return new OAuthError('slow_down', description, Math.max(seconds, 1));
  }
}

function reaches(count: unknown, limit: number): boolean {
  return count !== undefined && Number(count) >= limit;
}
