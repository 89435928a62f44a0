import { setTimeout as sleep } from 'node:timers/promises';
import type { Awaitable } from '../../../promises.js';

/** Milliseconds. */
const LEASE_TIME = 1000;

interface Copy<T> {
  /** When the read began, by two clocks: a date can be set back, and uptime stops while a machine sleeps. */
  readonly date: number;
  readonly uptime: number;
  value: Awaitable<T>;
}

/** A copy of something in the store, which is never used once it is older than `LEASE_TIME`. */
export class Lease<T> {
  readonly #read: () => Promise<T>;
  #copy: Copy<T> | undefined;

  constructor(read: () => Promise<T>) {
    this.#read = read;
  }

  get(): Awaitable<T> {
    const copy = this.#copy;
    const holds =
      copy && Date.now() - copy.date < LEASE_TIME && performance.now() - copy.uptime < LEASE_TIME;
    return holds ? copy.value : this.renew();
  }

  async renew(): Promise<T> {
    const copy: Copy<T> = { date: Date.now(), uptime: performance.now(), value: this.#read() };
    this.#copy = copy;
    try {
      copy.value = await copy.value;
      return copy.value;
    } catch (error) {
      // The store may be back by the next request.
      if (this.#copy === copy) this.#copy = undefined;
      throw error;
    }
  }
}

/** Returns once no process can be using a copy that was read before this call. */
export async function outwaitLeases(): Promise<void> {
  const end = performance.now() + LEASE_TIME;
  // A timer may fire early.
  while (performance.now() < end) await sleep(end - performance.now());
}
