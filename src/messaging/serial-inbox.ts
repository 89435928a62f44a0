import { DroverError } from '../errors.js';
import { isPromise } from '../promises.js';
import type { InboxLimits, InboxOwner, OwnedInbox } from './inbox.js';
import { Queue } from './queue.js';
import { plainSize, weigh } from './weigh.js';

const MAX_MESSAGES = 10_000;
const MAX_BYTES = 16 * 1024 * 1024;
/** Deliveries from a backlog between two turns of the event loop, so that none starves I/O. */
const MAX_BATCH = 1024;
/** How far one delivery may nest inside another before it moves to a fresh stack. */
const MAX_DEPTH = 32;

let depth = 0;

class Task {
  constructor(readonly run: () => unknown) {}
}

class Backlog<Message> extends Queue<Message | Task> {
  messages = 0;
  bytes = 0;
  /** What each waiting object weighed when it came, since it may change while it waits. */
  #weights: Queue<number> | undefined;
  #counted: WeakSet<object> | undefined;

  charge(message: Message, limit: number): void {
    this.messages++;
    this.bytes += plainSize(message) ?? (isObject(message) ? this.#weigh(message, limit) : 0);
  }

  refund(message: Message): void {
    this.messages--;
    this.bytes -= plainSize(message) ?? (isObject(message) ? (this.#weights?.shift() ?? 0) : 0);
  }

  #weigh(message: object, limit: number): number {
    this.#counted ??= new WeakSet();
    this.#weights ??= new Queue();
    const weight = weigh(message, this.#counted, limit);
    this.#weights.push(weight);
    return weight;
  }
}

/** Runs messages and tasks one at a time. It holds a queue only while something waits. */
export class SerialInbox<Message> implements OwnedInbox<Message> {
  readonly #owner: InboxOwner<Message>;
  readonly #limits: InboxLimits | undefined;
  #backlog: Backlog<Message> | undefined;
  /** Most inboxes have one listener, which is stored without an array to save memory. */
  #closeListeners: (() => void) | (() => void)[] | undefined;
  #batch = 0;
  #busy = false;
  #closed = false;

  constructor(owner: InboxOwner<Message>, limits: InboxLimits | undefined) {
    this.#owner = owner;
    this.#limits = limits;
  }

  get busy(): boolean {
    return this.#busy;
  }

  get closed(): boolean {
    return this.#closed;
  }

  send(message: Message): boolean {
    if (this.#closed) return false;
    if (this.#startNow(message)) return true;

    this.#backlog ??= new Backlog();
    const backlog = this.#backlog;
    const { maxMessages = MAX_MESSAGES, maxBytes = MAX_BYTES } = this.#limits ?? {};
    if (backlog.messages >= maxMessages || backlog.bytes >= maxBytes) {
      const held = `${backlog.messages} messages and ${backlog.bytes} bytes`;
      this.#fail(new DroverError('DROVER_INBOX_FULL', `The inbox is full, with ${held} waiting`));
      return false;
    }
    backlog.charge(message, maxBytes);
    backlog.push(message);
    return true;
  }

  run(run: () => unknown): void {
    const task = new Task(run);
    if (this.#startNow(task)) return;
    this.#backlog ??= new Backlog();
    this.#backlog.push(task);
  }

  onClose(listener: () => void): void {
    if (this.#closed) this.#notify(listener);
    else if (this.#closeListeners === undefined) this.#closeListeners = listener;
    // Unlike push, concat leaves no spare room in the array of every idle connection.
    else this.#closeListeners = this.#listeners().concat(listener);
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;

    const backlog = this.#backlog;
    this.#backlog = undefined;
    while (backlog?.length) {
      const item = backlog.shift();
      if (item instanceof Task) this.run(item.run);
    }

    const listeners = this.#listeners();
    this.#closeListeners = undefined;
    for (const listener of listeners) this.#notify(listener);
  }

  #listeners(): (() => void)[] {
    const listeners = this.#closeListeners ?? [];
    return Array.isArray(listeners) ? listeners : [listeners];
  }

  #notify(listener: () => unknown): void {
    try {
      const result = listener();
      if (isPromise(result)) result.then(undefined, (error) => this.#owner.fail(error));
    } catch (error) {
      this.#owner.fail(error);
    }
  }

  /** An idle inbox delivers on the sender's stack, so a burst to a quick owner never piles up. */
  #startNow(item: Message | Task): boolean {
    if (this.#busy) return false;
    this.#busy = true;
    if (depth >= MAX_DEPTH) {
      setImmediate(() => this.#drain());
      return false;
    }
    if (this.#deliver(item)) this.#drain();
    return true;
  }

  #drain(): void {
    while (this.#backlog?.length) {
      if (++this.#batch > MAX_BATCH) {
        this.#batch = 0;
        setImmediate(() => this.#drain());
        return;
      }
      const item = this.#backlog.shift() as Message | Task;
      if (!(item instanceof Task)) this.#backlog.refund(item);
      if (!this.#deliver(item)) return;
    }
    this.#backlog = undefined;
    this.#busy = false;
  }

  /** Returns false if the callback is still running; it then resumes the backlog itself. */
  #deliver(item: Message | Task): boolean {
    depth++;
    try {
      const result = item instanceof Task ? item.run() : this.#owner.receive(item);
      if (!isPromise(result)) return true;
      this.#drainAfter(result);
      return false;
    } catch (error) {
      this.#fail(error);
      return true;
    } finally {
      depth--;
    }
  }

  #drainAfter(result: PromiseLike<unknown>): void {
    Promise.resolve(result).then(
      () => this.#drain(),
      (error) => {
        this.#fail(error);
        this.#drain();
      },
    );
  }

  #fail(error: unknown): void {
    this.close();
    this.#owner.fail(error);
  }
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}
