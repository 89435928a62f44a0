import { AsyncResource } from 'node:async_hooks';
import { setImmediate } from 'node:timers/promises';
import { DroverError } from '../../errors.js';
import { decodeText } from '../codec.js';
import type { Outages } from '../outages.js';
import { type FeedEntry, feedClosed } from './feed.js';
import { type Changes, type Cursor, type Log, markOf, type Page } from './log.js';
import { RecentSteps, type Step } from './steps.js';
import { Tail, type Waiter } from './tail.js';

/** How often the log is asked for changes. Notifications only make that happen sooner. */
const POLL_INTERVAL = 250;
const MAX_PAGES = 256;

interface Wanted {
  readonly name: string;
  readonly tail: Tail;
  readonly key: Cursor;
  readonly after: Cursor;
  readonly followers: Set<Waiter>;
}

type Asker = (answer: Changes | DroverError) => void;

/** An id may be all digits, so it gets a mark that no position has. */
const nameOf = ({ topic }: Tail, key: Cursor | undefined) =>
  `${topic}\n${typeof key === 'string' ? '=' : ''}${key}`;

/**
 * Reads a log for all the followers in a process, with one call at a time. It asks which topics have
 * changed, and then for the pages that followers are waiting for. A call that fails is made again.
 */
export class LogReader {
  readonly #log: Log;
  readonly #outages: Outages;
  readonly #interval: number;
  /** The work outlives the request that sets it off, and must not carry that request's context. */
  readonly #scope = new AsyncResource('drover.feed');
  readonly #tails = new Map<string, Tail>();
  readonly #recent = new RecentSteps();
  readonly #wanted = new Map<string, Wanted>();
  /** Those who wait for the log's changes, in the order in which they came. */
  readonly #askers: Asker[] = [];
  #origin = '';
  #head = 0;
  #isStale = false;
  /** How many pages to ask for at once. It follows what the log can give in one answer. */
  #pages = MAX_PAGES;
  #state: 'idle' | 'working' | 'failed' | 'closed' = 'idle';
  #timer: NodeJS.Timeout | undefined;
  #decoded: { step: Step; entry: FeedEntry } | undefined;

  constructor(log: Log, outages: Outages, age: number) {
    this.#log = log;
    this.#outages = outages;
    this.#interval = Math.min(POLL_INTERVAL, age / 2);
  }

  tailOf(topic: string): Tail | undefined {
    return this.#tails.get(topic);
  }

  join(topic: string, follower: Waiter): Tail {
    let tail = this.#tails.get(topic);
    if (tail === undefined) {
      tail = new Tail(topic, this.#head);
      this.#tails.set(topic, tail);
      this.wake(topic);
    }
    tail.followers.add(follower);
    return tail;
  }

  leave(tail: Tail, follower: Waiter, cursor: Cursor | undefined): void {
    tail.remove(follower);
    const wanted = this.#wanted.get(nameOf(tail, cursor));
    if (wanted?.followers.delete(follower) && wanted.followers.size === 0) {
      this.#wanted.delete(wanted.name);
    }
    if (tail.followers.size > 0) return;
    tail.steps.clear();
    this.#tails.delete(tail.topic);
  }

  /** Says that the topic may have new entries. */
  readonly wake = (topic: string): void => {
    if (!this.#tails.has(topic)) return;
    this.#isStale = true;
    this.#start();
  };

  /** Asks the log once. The answer is no older than this call. */
  changes(): Promise<Changes | DroverError> {
    if (this.#state === 'closed') return Promise.resolve(feedClosed());
    this.#isStale = true;
    this.#start();
    return new Promise((resolve) => this.#askers.push(resolve));
  }

  /** Resumes the follower with the step after `key`, once that is read. */
  request(tail: Tail, key: Cursor, follower: Waiter): void {
    const name = nameOf(tail, key);
    let wanted = this.#wanted.get(name);
    wanted ??= { name, tail, key, after: tail.readFrom(key), followers: new Set() };
    wanted.followers.add(follower);
    this.#wanted.set(name, wanted);
    this.#start();
  }

  markOf(position: number): string {
    return markOf(this.#origin, position);
  }

  /** Followers take a new entry one after another, so remembering the last spares all but one the parsing. */
  entryOf(step: Step & { type: 'entry' }): FeedEntry {
    if (this.#decoded?.step !== step) this.#decoded = { step, entry: this.#decode(step) };
    return this.#decoded.entry;
  }

  close(): void {
    this.#state = 'closed';
    clearTimeout(this.#timer);
    for (const tail of this.#tails.values()) for (const follower of tail.followers) follower.end();
    for (const answer of this.#askers.splice(0)) answer(feedClosed());
  }

  #decode({ id, text }: Step & { type: 'entry' }): FeedEntry {
    try {
      return { id, data: decodeText(text) };
    } catch {
      this.#outages.report(new DroverError('DROVER_STORE_FORMAT', `The entry ${id} is damaged`));
      return { id, event: 'reset' };
    }
  }

  /** After a failure only the timer starts the work, so that retries keep their distance. */
  #start(): void {
    if (this.#state === 'idle') this.#scope.runInAsyncScope(this.#work, this);
  }

  async #work(): Promise<void> {
    clearTimeout(this.#timer);
    this.#state = 'working';
    let next: 'idle' | 'failed' = 'idle';
    try {
      do {
        await setImmediate();
        if (this.#state !== 'working') return;
        if (this.#isStale) await this.#readChanges();
        if (this.#wanted.size > 0) await this.#readPages();
        this.#outages.end();
      } while (this.#isStale || this.#wanted.size > 0);
    } catch (error) {
      if (this.#state !== 'working') return;
      const failure = this.#outages.failure('read a feed', error);
      for (const answer of this.#askers.splice(0)) answer(failure);
      next = 'failed';
      this.#pages = 1;
    }
    if (this.#state !== 'working') return;
    this.#state = next;
    if (next === 'idle' && this.#tails.size === 0) return;
    this.#timer = setTimeout(() => {
      this.#isStale = true;
      this.#work();
    }, this.#interval).unref();
  }

  async #readChanges(): Promise<void> {
    const [askers, since] = [this.#askers.length, this.#head];
    this.#isStale = false;
    const changes = await this.#log.changes(since);
    for (const answer of this.#askers.splice(0, askers)) answer(changes);

    const { origin, head, topics } = changes;
    this.#origin = origin;
    if (head <= since) return;
    this.#head = head;
    for (const topic of (topics ?? this.#tails).keys()) {
      this.#tails.get(topic)?.grow(since, topics?.get(topic) ?? head);
    }
  }

  async #readPages(): Promise<void> {
    const batch: (Wanted & { last: number })[] = [];
    for (const wanted of this.#wanted.values()) {
      const known = wanted.tail.steps.get(wanted.key);
      if (known) this.#answer(wanted, known);
      else if (batch.push({ ...wanted, last: wanted.tail.last }) === this.#pages) break;
    }
    if (batch.length === 0) return;
    const pages = await this.#log.read(
      batch.map(({ tail, after }) => ({ topic: tail.topic, after })),
    );
    this.#pages = pages.length < batch.length ? pages.length : Math.min(2 * this.#pages, MAX_PAGES);
    for (const [index, wanted] of batch.slice(0, pages.length).entries()) {
      this.#answer(wanted, this.#keep(wanted, wanted.last, pages[index] as Page));
    }
  }

  /** Stores a page's steps, and returns the first. `last` is the tail's, from before the read. */
  #keep({ tail, key }: Wanted, last: number, { after, floor, entries }: Page): Step {
    const steps = entries.map((entry): Step => ({ type: 'entry', ...entry }));
    const isReset = after < floor;
    if (steps.length === 0) steps.push({ type: 'skip', position: Math.max(after, floor, last) });
    let cursor = isReset ? floor : key;
    for (const step of steps) {
      if (step.position !== cursor) this.#recent.add(tail.steps, cursor, step);
      cursor = step.position;
    }
    // A reset is not stored, since the floor moves on.
    return isReset
      ? { type: 'reset', position: floor, id: this.markOf(floor) }
      : (steps[0] as Step);
  }

  #answer({ name, followers }: Wanted, step: Step): void {
    if (this.#wanted.get(name)?.followers === followers) this.#wanted.delete(name);
    for (const follower of followers) follower.resume(step);
  }
}
