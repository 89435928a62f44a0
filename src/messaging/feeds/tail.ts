import type { Cursor } from './log.js';
import { Starts } from './starts.js';
import type { Step, Steps } from './steps.js';

/** A follower, as its topic sees it. */
export interface Waiter {
  /** Looks for its next step, or takes the one that is given. */
  resume(step?: Step): void;
  end(): void;
}

/** What a process knows about one topic while it has followers. */
export class Tail {
  readonly topic: string;
  readonly followers = new Set<Waiter>();
  readonly steps: Steps = new Map();
  readonly starts = new Starts();
  /** The followers that have had everything. */
  #waiting = new Set<Waiter>();
  /** The topic has no entries between this and the last head that was read. */
  last: number;
  /** The latest stretch of positions in which the topic is known to have had no entries. */
  #quietFrom = 0;
  #quietTo = 0;

  constructor(topic: string, head: number) {
    this.topic = topic;
    this.last = head;
  }

  /** The same for all cursors that have the same next step, so that their followers share a read. */
  keyOf(cursor: Cursor): Cursor {
    const isQuiet =
      typeof cursor === 'number' && cursor > this.#quietFrom && cursor <= this.#quietTo;
    return isQuiet ? this.#quietFrom : cursor;
  }

  /** The log forgets idle topics, and would call an old cursor a reset though nothing is missing. */
  readFrom(key: Cursor): Cursor {
    return key === this.#quietFrom ? this.#quietTo : key;
  }

  /** Returns false if there may be more to read. */
  waitIfCaughtUp(follower: Waiter, cursor: Cursor): boolean {
    if (typeof cursor === 'string' || cursor === 0 || cursor < this.last) return false;
    this.#waiting.add(follower);
    return true;
  }

  /** The topic has new entries after `since`, up to `last`. */
  grow(since: number, last: number): void {
    this.#quietFrom = this.last;
    this.#quietTo = since;
    this.last = last;
    const waiting = this.#waiting;
    this.#waiting = new Set();
    for (const follower of waiting) follower.resume();
  }

  remove(follower: Waiter): void {
    this.followers.delete(follower);
    this.#waiting.delete(follower);
  }
}
