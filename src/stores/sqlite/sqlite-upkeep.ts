import { setImmediate } from 'node:timers';
import { type Awaitable, andThen } from '../../promises.js';
import type { SqliteScheduler } from './sqlite-scheduler.js';
import { type Statements, SWEEP_BATCH } from './sqlite-tables.js';

const SWEEP_INTERVAL = 60_000;

/** What writes do on the side, for the store and its batching twin alike. */
export class SqliteUpkeep {
  readonly #sql: Statements;
  readonly #scheduler: SqliteScheduler;
  #sweepAt = 0;
  /** A format that was raised in the application's transaction, which may be rolled back. */
  #unsureFormat: number | undefined;

  constructor(sql: Statements, scheduler: SqliteScheduler) {
    this.#sql = sql;
    this.#scheduler = scheduler;
  }

  beforeRaise(format: number): void {
    if (this.#scheduler.mayJoin()) this.#unsureFormat = Math.max(this.#unsureFormat ?? 0, format);
  }

  /** Runs in the write's transaction. */
  beforeWrite(): void {
    const format = this.#unsureFormat;
    if (format !== undefined) this.#sql.raiseFormat.run(format, format);
    this.#sweep();
  }

  /** The raise is repeated until a write has committed it outside the application's transaction. */
  watch<T>(write: Awaitable<T>): Awaitable<T> {
    const format = this.#unsureFormat;
    if (format === undefined || this.#scheduler.mayJoin()) return write;
    return andThen(write, (result) => {
      if (this.#unsureFormat === format) this.#unsureFormat = undefined;
      return result;
    });
  }

  /** Writes do the sweeping, so there is no timer to stop. A turn of the event loop sweeps once. */
  #sweep(): void {
    const now = Date.now();
    if (now < this.#sweepAt) return;
    const { changes } = this.#sql.sweep.run(now);
    this.#sweepAt = now + SWEEP_INTERVAL;
    if (changes < SWEEP_BATCH) return;
    setImmediate(() => {
      this.#sweepAt = 0;
    });
  }
}
