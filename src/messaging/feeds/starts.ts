import { ignore } from '../../promises.js';
import type { Appended } from './log.js';

interface Start {
  /** How many appends were tracked before it. */
  readonly after: number;
  earliest: number;
}

/**
 * Finds out where "now" is for the new followers of one topic. Reading the log's head takes time,
 * and what this process appends meanwhile must not end up before it.
 */
export class Starts {
  readonly #open = new Set<Start>();
  #appends = 0;
  #settled: Promise<void> | undefined;

  /** `head` is the position that the log will name. */
  async now(head: Promise<number>): Promise<number> {
    const start = { after: this.#appends, earliest: Infinity };
    this.#open.add(start);
    const position = await head;
    if (this.#appends > start.after) await this.#settled;
    this.#open.delete(start);
    return Math.min(position, start.earliest);
  }

  track(append: Promise<Appended>): void {
    if (this.#open.size === 0) return;
    const number = ++this.#appends;
    const noted = append.then(({ before }) => {
      for (const start of this.#open) {
        if (start.after < number) start.earliest = Math.min(start.earliest, before);
      }
    }, ignore);
    this.#settled = this.#settled?.then(() => noted) ?? noted;
  }
}
