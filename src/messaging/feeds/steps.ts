import { Queue } from '../queue.js';
import type { Cursor } from './log.js';

/** What comes next for a follower. Its cursor then moves to `position`. */
export type Step =
  | {
      readonly type: 'entry';
      readonly position: number;
      readonly id: string;
      readonly text: string;
    }
  | { readonly type: 'reset'; readonly position: number; readonly id: string }
  | { readonly type: 'skip'; readonly position: number };

/** One topic's steps that are in memory, each under the cursor that it follows. */
export type Steps = Map<Cursor, Step>;

/** The memory that one feed's steps may take. */
const MAX_BYTES = 16 * 1024 * 1024;
const STEP_COST = 300;

/** A character may take two bytes. */
const sizeOf = (step: Step) => STEP_COST + (step.type === 'entry' ? 2 * step.text.length : 0);

/**
 * Keeps what was read most recently, for all the followers of a feed. A follower itself holds only
 * a cursor. Entries are kept as text, because parsed JSON can take twenty times the room.
 */
export class RecentSteps {
  readonly #oldestFirst = new Queue<[steps: Steps, after: Cursor, size: number]>();
  #bytes = 0;

  add(steps: Steps, after: Cursor, step: Step): void {
    if (steps.has(after)) return;
    const size = sizeOf(step);
    steps.set(after, step);
    this.#oldestFirst.push([steps, after, size]);
    this.#bytes += size;
    while (this.#bytes > MAX_BYTES) {
      const [owner, key, freed] = this.#oldestFirst.shift() as [Steps, Cursor, number];
      owner.delete(key);
      this.#bytes -= freed;
    }
  }
}
