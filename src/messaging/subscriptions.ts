import { DroverError } from '../errors.js';
import type { Inbox } from './inbox.js';
import { Queue } from './queue.js';

/** How many publications one publication may cause. Past this, handlers are in an endless loop. */
const MAX_CASCADE = 1_000_000;

export function checkTopic(topic: unknown): void {
  if (typeof topic === 'string') return;
  throw new DroverError('DROVER_INVALID_ARGUMENT', `A topic is a string, not ${typeof topic}`);
}

export function checkInbox(inbox: Inbox<never>): void {
  if (typeof inbox?.send === 'function' && typeof inbox.onClose === 'function') return;
  throw new DroverError('DROVER_INVALID_ARGUMENT', 'Only an inbox can subscribe to a topic');
}

/** Which inboxes of this process listen to which topics. */
export class Subscriptions<Message> {
  readonly #inboxes = new Map<string, Set<Inbox<Message>>>();
  /** Most inboxes have one topic, which is stored as a string to save a Set. */
  readonly #topics = new WeakMap<Inbox<Message>, string | Set<string>>();
  readonly #nested = new Queue<[topic: string, message: Message]>();
  readonly #onDeserted: ((topic: string) => void) | undefined;
  /** Zero, unless a delivery is under way. */
  #cascade = 0;

  constructor(onDeserted?: (topic: string) => void) {
    this.#onDeserted = onDeserted;
  }

  topics(): string[] {
    return [...this.#inboxes.keys()];
  }

  count(topic?: string): number {
    if (topic !== undefined) return this.#inboxes.get(topic)?.size ?? 0;
    let total = 0;
    for (const inboxes of this.#inboxes.values()) total += inboxes.size;
    return total;
  }

  add(topic: string, inbox: Inbox<Message>): void {
    checkTopic(topic);
    checkInbox(inbox);
    if (inbox.closed) return;

    const inboxes = this.#inboxes.get(topic) ?? new Set();
    this.#inboxes.set(topic, inboxes.add(inbox));

    if (this.#topics.has(inbox)) {
      this.#topicsOf(inbox).add(topic);
    } else {
      this.#topics.set(inbox, topic);
      // A bound function is smaller than a closure, and every idle connection holds one.
      inbox.onClose(this.#removeEverywhere.bind(this, inbox));
    }
  }

  remove(topic: string, inbox: Inbox<Message>): void {
    checkTopic(topic);
    const inboxes = this.#inboxes.get(topic);
    if (!inboxes?.delete(inbox)) return;
    this.#topicsOf(inbox).delete(topic);
    if (inboxes.size > 0) return;
    this.#inboxes.delete(topic);
    this.#onDeserted?.(topic);
  }

  clear(): void {
    this.#inboxes.clear();
  }

  /** If a receiver publishes, that message waits for this one, so all inboxes see the same order. */
  deliver(topic: string, message: Message): void {
    if (this.#cascade >= MAX_CASCADE) {
      const problem = `One publication set off ${MAX_CASCADE} more; are handlers answering each other?`;
      throw new DroverError('DROVER_INBOX_FULL', problem);
    }
    if (this.#cascade++ > 0) {
      this.#nested.push([topic, message]);
      return;
    }
    try {
      this.#fanOut(topic, message);
      for (let next = this.#nested.shift(); next; next = this.#nested.shift()) {
        this.#fanOut(...next);
      }
    } finally {
      this.#cascade = 0;
    }
  }

  #fanOut(topic: string, message: Message): void {
    const inboxes = this.#inboxes.get(topic);
    if (!inboxes) return;
    // A copy, or an inbox that subscribes during the round would hear an earlier message.
    for (const inbox of [...inboxes]) inbox.send(message);
  }

  #topicsOf(inbox: Inbox<Message>): Set<string> {
    const known = this.#topics.get(inbox);
    if (known instanceof Set) return known;
    const topics = new Set(known === undefined ? [] : [known]);
    this.#topics.set(inbox, topics);
    return topics;
  }

  #removeEverywhere(inbox: Inbox<Message>): void {
    for (const topic of this.#topicsOf(inbox)) this.remove(topic, inbox);
  }
}
