import { DroverError } from '../errors.js';
import { checkOptions, is, withDefaults } from '../options.js';
import { decodeMessage, encodeMessage } from './codec.js';
import type { Inbox } from './inbox.js';
import { PendingCommands } from './pending-commands.js';
import { checkClient, type TopicsClient } from './redis-subscriber.js';
import { SubscriberLink } from './subscriber-link.js';
import { checkTopic, Subscriptions } from './subscriptions.js';
import { DONE, optionalToAwait, refuseClosed, type Topics } from './topics.js';

/** The options of {@link redisTopics}. */
export interface RedisTopicsOptions {
  /**
   * Put before a topic to name its Redis channel. The client's `keyPrefix` and database number do
   * not apply to channels, so give each application its own. Default: `drover:`.
   */
  prefix?: string;
  /** Milliseconds to wait for Redis to answer. Default: 10,000. */
  timeout?: number;
  /**
   * Called when messages may be missed, and when a publish or subscribe fails. Commands that fail
   * one after another are reported once. Default: `console.error`.
   */
  onError?: (error: Error) => void;
}

const RULES = { prefix: is.string, timeout: is.duration, onError: is.function };
const DEFAULTS: Required<RedisTopicsOptions> = {
  prefix: 'drover:',
  timeout: 10_000,
  onError: (error) => console.error(error),
};

const KEY_PREFIX_WARNING =
  "redisTopics: the client's keyPrefix does not apply to channels, so this application shares its " +
  'topics with every other on the same Redis. Set the option "prefix" to keep them apart.';

/**
 * Topics shared by every process on one Redis. It publishes through `client`, from ioredis or
 * node-redis. It subscribes on a second connection, which is open for as long as the client is.
 *
 * @example
 * const topics = await redisTopics(new Redis(process.env.REDIS_URL));
 */
export async function redisTopics<Message = unknown>(
  client: TopicsClient,
  options: RedisTopicsOptions = {},
): Promise<Topics<Message>> {
  checkOptions('redisTopics', options, RULES);
  checkClient(client);
  if (client.options?.keyPrefix && options.prefix === undefined) {
    process.emitWarning(KEY_PREFIX_WARNING, 'DroverWarning');
  }
  const topics = new RedisTopics<Message>(client, withDefaults(DEFAULTS, options));
  await topics.connect();
  return topics;
}

class RedisTopics<Message> implements Topics<Message> {
  readonly #client: TopicsClient;
  readonly #prefix: string;
  readonly #link: SubscriberLink;
  readonly #commands: PendingCommands;
  readonly #subscriptions = new Subscriptions<Message>((topic) => this.#leave(topic));
  /** Redis's answer to each topic's SUBSCRIBE. A failed one is forgotten, to be tried again. */
  readonly #joined = new Map<string, Promise<void>>();
  /** A publish waits for this, or it could overtake a SUBSCRIBE on the other connection. */
  #gate: Promise<unknown> | undefined;
  /** Subscriptions that were made during a gap, and wait for the next connection. */
  readonly #waiting: (() => void)[] = [];
  #closed = false;

  constructor(client: TopicsClient, options: Required<RedisTopicsOptions>) {
    this.#client = client;
    this.#prefix = options.prefix;
    this.#commands = new PendingCommands(options.timeout, options.onError);
    this.#link = new SubscriberLink(client, options.timeout, {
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

  async connect(): Promise<void> {
    try {
      await this.#commands.call('connect', () => this.#link.start());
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
      const encoded = encodeMessage(message);
      const send = () => this.#client.publish(this.#prefix + topic, encoded);
      return optionalToAwait(
        this.#commands.call(
          'publish',
          () => this.#gate?.then(send) ?? send(),
          Buffer.byteLength(encoded),
        ),
      );
    } catch (error) {
      this.#commands.report(error as DroverError);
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
  };

  #beginGap(why: string): void {
    this.#joined.clear();
    if (!this.#closed) this.#commands.reportGap(why);
  }

  #rejoin(): void {
    this.#commands.endOutage();
    for (const topic of this.#subscriptions.topics()) this.#join(topic);
    this.#releaseWaiting();
  }

  #releaseWaiting(): void {
    for (const release of this.#waiting.splice(0)) release();
  }

  /** Resolves when Redis has confirmed the subscription, on this connection or the next. */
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

  #receive(channel: Buffer, data: Buffer): void {
    const topic = channel.toString().slice(this.#prefix.length);
    let message: Message;
    try {
      message = decodeMessage(data) as Message;
    } catch {
      const problem = `Skipped a message on ${JSON.stringify(topic)} that is neither JSON nor bytes`;
      this.#commands.report(new DroverError('DROVER_STORE_FORMAT', problem));
      return;
    }
    this.#subscriptions.deliver(topic, message);
  }
}
