import { DroverError } from '../errors.js';
import { is } from '../options.js';
import type { Broker } from './broker.js';
import type { Inbox } from './inbox.js';
import { logError, Outages } from './outages.js';
import { PendingCommands } from './pending-commands.js';
import { SubscriberLink } from './subscriber-link.js';
import { checkTopic, Subscriptions } from './subscriptions.js';
import { DONE, optionalToAwait, refuseClosed, type Topics } from './topics.js';

export interface TopicsSettings {
  prefix: string;
  timeout: number;
  onError: (error: Error) => void;
}

export const TOPICS_RULES = { prefix: is.string, timeout: is.duration, onError: is.function };
export const TOPICS_DEFAULTS: TopicsSettings = {
  prefix: 'drover:',
  timeout: 10_000,
  onError: logError,
};

/** Topics that every process on one server shares. */
export class SharedTopics<Message> implements Topics<Message> {
  readonly #broker: Broker;
  readonly #prefix: string;
  readonly #link: SubscriberLink;
  readonly #outages: Outages;
  readonly #commands: PendingCommands;
  readonly #subscriptions = new Subscriptions<Message>((topic) => this.#leave(topic));
  /** The server's answer to each topic's subscription. A failed one is forgotten, to be tried again. */
  readonly #joined = new Map<string, Promise<void>>();
  /** A publish waits for this, or it could overtake a subscription on the other connection. */
  #gate: Promise<unknown> | undefined;
  /** Subscriptions that were made during a gap, and wait for the next connection. */
  readonly #waiting: (() => void)[] = [];
  #closed = false;

  constructor(broker: Broker, options: TopicsSettings) {
    this.#broker = broker;
    this.#prefix = options.prefix;
    this.#outages = new Outages(broker.server, options.onError);
    this.#commands = new PendingCommands(options.timeout, this.#outages);
    this.#link = new SubscriberLink(broker.source, options.timeout, {
      message: (channel, data) => this.#receive(channel, data),
      connected: () => this.#rejoin(),
      lost: (why) => this.#beginGap(why),
      paused: () => {
        const isLoss = !this.#link.isQuit && this.#subscriptions.count() > 0;
        if (isLoss) this.#beginGap('the client has ended');
        else this.#joined.clear();
      },
    });
  }

  async connect(): Promise<this> {
    try {
      await this.#commands.call('connect', () => this.#link.start());
      return this;
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  subscribe(topic: string, inbox: Inbox<Message>): Promise<void> {
    if (this.#closed || this.#link.isQuit) return refuseClosed();
    this.#subscriptions.add(topic, inbox);
    if (inbox.closed) return DONE;
    return this.#joined.get(topic) ?? this.#join(topic);
  }

  unsubscribe(topic: string, inbox: Inbox<Message>): void {
    this.#subscriptions.remove(topic, inbox);
  }

  publish(topic: string, message: Message): Promise<void> {
    checkTopic(topic);
    if (this.#closed || this.#link.isQuit) return refuseClosed();
    try {
      const encoded = this.#broker.encode(message);
      const send = () => this.#broker.publish(this.#prefix + topic, encoded);
      return optionalToAwait(
        this.#commands.call(
          'publish',
          () => this.#gate?.then(send) ?? send(),
          Buffer.byteLength(encoded),
        ),
      );
    } catch (error) {
      this.#outages.report(error as DroverError);
      return optionalToAwait(Promise.reject(error));
    }
  }

  subscriberCount(topic?: string): number {
    return this.#subscriptions.count(topic);
  }

  readonly close = async (): Promise<void> => {
    this.#closed = true;
    this.#subscriptions.clear();
    this.#joined.clear();
    this.#releaseWaiting();
    // Publications that are still waiting must reach the client before the application quits it.
    await this.#gate;
    this.#link.close();
    await this.#broker.flush?.();
  };

  #beginGap(why: string): void {
    this.#joined.clear();
    if (!this.#closed) this.#outages.reportGap(why);
  }

  #rejoin(): void {
    this.#outages.end();
    for (const topic of this.#subscriptions.topics()) this.#join(topic);
    this.#releaseWaiting();
  }

  #releaseWaiting(): void {
    for (const release of this.#waiting.splice(0)) release();
  }

  /** Resolves when the server has confirmed the subscription, on this connection or the next. */
  async #subscribeTo(topic: string): Promise<unknown> {
    const { subscriber } = this.#link;
    try {
      if (subscriber) return await subscriber.subscribe(this.#prefix + topic);
    } catch (error) {
      if (this.#link.subscriber === subscriber) throw error;
    }
    if (this.#closed) return;
    if (this.#link.isPaused) throw new Error('the client has ended');
    if (!this.#link.subscriber) await new Promise<void>((resolve) => this.#waiting.push(resolve));
    return this.#joined.get(topic);
  }

  #join(topic: string): Promise<void> {
    const joined = this.#commands.call('subscribe', () => this.#subscribeTo(topic));
    this.#joined.set(topic, joined);

    const settled = joined.catch(() => {
      if (this.#joined.get(topic) === joined) this.#joined.delete(topic);
    });
    const gate = this.#gate?.then(() => settled) ?? settled;
    this.#gate = gate;
    gate.then(() => {
      if (this.#gate === gate) this.#gate = undefined;
    });
    return joined;
  }

  #leave(topic: string): void {
    this.#joined.delete(topic);
    const { subscriber } = this.#link;
    if (!subscriber) return;
    const unsubscribe = () =>
      subscriber.unsubscribe(this.#prefix + topic).catch((error) => {
        // The end of the connection has the same effect, and is no failure.
        if (this.#link.subscriber === subscriber) throw error;
      });
    optionalToAwait(this.#commands.call('unsubscribe', unsubscribe));
  }

  #receive(channel: string, data: Buffer): void {
    const topic = channel.slice(this.#prefix.length);
    let message: Message;
    try {
      message = this.#broker.decode(data) as Message;
    } catch {
      const problem = `Skipped a message on ${JSON.stringify(topic)} that is neither JSON nor bytes`;
      this.#outages.report(new DroverError('DROVER_STORE_FORMAT', problem));
      return;
    }
    this.#subscriptions.deliver(topic, message);
  }
}
