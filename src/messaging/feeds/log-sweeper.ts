import { setImmediate } from 'node:timers/promises';
import type { Outages } from '../outages.js';
import type { Keep, Log } from './log.js';

const MIN_INTERVAL = 50;
const MAX_INTERVAL = 60_000;
/** The appends between two sweeps, as a share of `keep.count`. */
const SLACK = 0.1;
const MAX_APPENDS = 1000;

/** Has a log remove old entries: as time passes, and as entries are appended. */
export class LogSweeper {
  readonly #log: Log;
  readonly #outages: Outages;
  readonly #appendsPerSweep: number;
  readonly #timer: NodeJS.Timeout;
  #appends = 0;
  #running: Promise<void> | undefined;
  /** A sweep that has not begun yet, and so covers every append until now. */
  #next: Promise<void> | undefined;
  #isClosed = false;

  constructor(log: Log, outages: Outages, { count, age }: Keep) {
    this.#log = log;
    this.#outages = outages;
    this.#appendsPerSweep = Math.min(count * SLACK, MAX_APPENDS);
    const interval = Math.min(Math.max(age / 2, MIN_INTERVAL), MAX_INTERVAL);
    this.#timer = setInterval(() => this.#sweepSoon(), interval).unref();
  }

  /** Returns the sweep that this append has made due, if any. */
  countAppend(): Promise<void> | undefined {
    return ++this.#appends >= this.#appendsPerSweep ? this.#sweepSoon() : undefined;
  }

  close(): void {
    this.#isClosed = true;
    clearInterval(this.#timer);
  }

  #sweepSoon(): Promise<void> {
    this.#appends = 0;
    this.#next ??= this.#sweepAfter(this.#running);
    return this.#next;
  }

  async #sweepAfter(previous: Promise<void> | undefined): Promise<void> {
    await previous;
    await setImmediate();
    this.#running = this.#next;
    this.#next = undefined;
    try {
      if (!this.#isClosed && (await this.#log.sweep())) this.#sweepSoon();
    } catch (error) {
      if (!this.#isClosed) this.#outages.failure('remove old entries', error);
    }
  }
}
