import { DroverError } from '../../errors.js';
import type { FeedEntry } from './feed.js';
import { type Changes, type Cursor, isEntryId, positionOf } from './log.js';
import type { LogReader } from './log-reader.js';
import type { Step } from './steps.js';
import type { Tail, Waiter } from './tail.js';

type Result<Data> = IteratorResult<FeedEntry<Data>, undefined>;

const DONE = { done: true, value: undefined } as const;

/** One reader's way through a topic. It holds a cursor, and no entries. */
export class Follower<Data = unknown> implements AsyncIterableIterator<FeedEntry<Data>>, Waiter {
  /** Resolves once nothing that is appended can be missed. */
  readonly started: Promise<void> | undefined;
  /**
   * Called once, when it first has nothing to give. If it started now, `id` names that moment.
   * @internal
   */
  onCaughtUp: ((id: string | undefined) => void) | undefined;
  readonly #reader: LogReader;
  readonly #tail: Tail;
  readonly #signal: AbortSignal | undefined;
  /** Undefined until it is known where to start. */
  #cursor: Cursor | undefined;
  #hasId: boolean;
  #isEnded = false;
  #resolve: ((result: Result<Data>) => void) | undefined;
  #pending: Promise<Result<Data>> | undefined;

  constructor(reader: LogReader, topic: string, after?: string, signal?: AbortSignal) {
    this.#reader = reader;
    this.#tail = reader.join(topic, this);
    this.#signal = signal;
    this.#hasId = after !== undefined;
    if (after === undefined) this.started = this.#startNow();
    else if (isEntryId(after)) this.#cursor = after;
    else this.#startAtMark(after);
    if (signal?.aborted) this.end();
    else signal?.addEventListener('abort', this);
  }

  next(): Promise<Result<Data>> {
    if (this.#pending) return this.#pending.then(() => this.next());
    const result = this.#advance();
    if (result) return Promise.resolve(result);
    this.#pending = new Promise((resolve) => {
      this.#resolve = resolve;
    });
    return this.#pending;
  }

  return(): Promise<Result<Data>> {
    this.end();
    return Promise.resolve(DONE);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  resume(step?: Step): void {
    const resolve = this.#resolve;
    const result = resolve && this.#advance(step);
    if (!result) return;
    this.#resolve = undefined;
    this.#pending = undefined;
    resolve(result);
  }

  end(): void {
    if (this.#isEnded) return;
    this.#isEnded = true;
    this.#signal?.removeEventListener('abort', this);
    this.#reader.leave(this.#tail, this, this.#cursor);
    this.resume();
  }

  /** The signal's listener. */
  handleEvent(): void {
    this.end();
  }

  /** Returns undefined if it has to wait, and is then resumed later. */
  #advance(given?: Step): Result<Data> | undefined {
    if (this.#isEnded) return DONE;
    let step = given ?? this.#find();
    while (step?.type === 'skip') {
      this.#cursor = step.position;
      step = this.#find();
    }
    if (step === undefined) return undefined;
    this.#cursor = step.position;
    this.#hasId = true;
    const value =
      step.type === 'entry' ? this.#reader.entryOf(step) : { id: step.id, event: 'reset' };
    return { done: false, value: value as FeedEntry<Data> };
  }

  #find(): Step | undefined {
    if (this.#cursor === undefined) return undefined;
    const tail = this.#tail;
    const key = tail.keyOf(this.#cursor);
    this.#cursor = key;
    const step = tail.steps.get(key);
    if (step) return step;
    if (tail.waitIfCaughtUp(this, key)) this.#sayCaughtUp(Number(key));
    else this.#reader.request(tail, key, this);
    return undefined;
  }

  #sayCaughtUp(position: number): void {
    const { onCaughtUp } = this;
    this.onCaughtUp = undefined;
    onCaughtUp?.(this.#hasId ? undefined : this.#reader.markOf(position));
  }

  async #startNow(): Promise<void> {
    this.#cursor = await this.#tail.starts.now(this.#ask().then((changes) => changes?.head ?? 0));
    this.resume();
  }

  async #startAtMark(mark: string): Promise<void> {
    const changes = await this.#ask();
    this.#cursor = changes && positionOf(mark, changes);
    this.resume();
  }

  /** Returns undefined if the follower ends first. */
  async #ask(): Promise<Changes | undefined> {
    while (!this.#isEnded) {
      const answer = await this.#reader.changes();
      if (!(answer instanceof DroverError)) return answer;
    }
    return undefined;
  }
}
