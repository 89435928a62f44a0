import { DroverError } from '../../errors.js';
import { checkOptions, is } from '../../options.js';
import { awaitableLater } from '../../promises.js';
import { encodeName } from '../../stores/postgres/postgres-text.js';
import { hasMethods } from '../../stores/store.js';
import { encodeAsText } from '../codec.js';
import type { Inbox } from '../inbox.js';
import { Outages } from '../outages.js';
import { checkInbox, checkTopic } from '../subscriptions.js';
import {
  type FeedEntry,
  type FollowOptions,
  feedClosed,
  type PostgresFeed,
  type TransactionClient,
} from './feed.js';
import { Follower } from './follower.js';
import { InboxFollowers } from './inbox-followers.js';
import type { Keep, Log } from './log.js';
import { LogReader } from './log-reader.js';
import { LogSweeper } from './log-sweeper.js';

const MAX_ENTRY_BYTES = 1024 * 1024;

const AFTER_RULES = {
  after: is.rule('a string', (value) => typeof value === 'string' || value === null),
};
const FOLLOW_RULES = {
  ...AFTER_RULES,
  signal: is.rule('an AbortSignal', (value) => hasMethods(value, ['addEventListener'])),
};
const CLIENT_RULES = { client: is.rule('a client of pg', (value) => hasMethods(value, ['query'])) };
const NO_CLIENT_RULES = {
  client: is.rule('left out, since only postgresFeed can join a transaction', () => false),
};

/** The topic as a log stores it. */
function nameOf(topic: string): string {
  checkTopic(topic);
  return encodeName(topic);
}

function encodeEntry(data: unknown): string {
  const text = encodeAsText(data);
  const size = Buffer.byteLength(text);
  if (size <= MAX_ENTRY_BYTES) return text;
  const problem = `An entry may take ${MAX_ENTRY_BYTES} bytes, and this takes ${size}`;
  throw new DroverError('DROVER_INVALID_ARGUMENT', problem);
}

/** A feed on any kind of log. */
export class LogFeed<Data> implements PostgresFeed<Data> {
  readonly #log: Log;
  readonly #outages: Outages;
  readonly #reader: LogReader;
  readonly #sweeper: LogSweeper;
  readonly #inboxes = new InboxFollowers<Data>();
  #isListening = false;
  #closing: Promise<void> | undefined;

  constructor(log: Log, keep: Keep, onError: (error: Error) => void) {
    this.#log = log;
    this.#outages = new Outages(log.server, (error) => log.hasEnded || onError(error));
    this.#reader = new LogReader(log, this.#outages, keep.age);
    this.#sweeper = new LogSweeper(log, this.#outages, keep);
  }

  append(topic: string, data: Data, options?: { client?: TransactionClient }): Promise<string> {
    const name = nameOf(topic);
    if (options !== undefined) {
      checkOptions('append', options, this.#log.appendIn ? CLIENT_RULES : NO_CLIENT_RULES);
    }
    return awaitableLater(this.#append(name, data, options?.client));
  }

  follow(topic: string, options: FollowOptions = {}): Follower<Data> {
    checkOptions('follow', options, FOLLOW_RULES);
    return this.#follow(nameOf(topic), options);
  }

  subscribe(topic: string, inbox: Inbox<FeedEntry<Data>>, options: FollowOptions = {}) {
    const name = nameOf(topic);
    checkInbox(inbox);
    checkOptions('subscribe', options, AFTER_RULES);
    if (this.#closing) return awaitableLater(Promise.reject<void>(feedClosed()));
    if (inbox.closed) return Promise.resolve();
    const follower = this.#inboxes.add(name, inbox, () => this.#follow(name, options));
    return follower.started ?? Promise.resolve();
  }

  unsubscribe(topic: string, inbox: Inbox<FeedEntry<Data>>): void {
    this.#inboxes.remove(nameOf(topic), inbox);
  }

  async currentId(): Promise<string> {
    const answer = await this.#reader.changes();
    if (answer instanceof DroverError) throw answer;
    return this.#reader.markOf(answer.head);
  }

  readonly close = (): Promise<void> => {
    this.#sweeper.close();
    this.#reader.close();
    this.#closing ??= this.#log.close();
    return this.#closing;
  };

  /** An empty `after` is what a header or a query field holds before the first id. */
  #follow(name: string, { after, signal }: FollowOptions): Follower<Data> {
    const follower = new Follower<Data>(this.#reader, name, after || undefined, signal);
    if (this.#closing) follower.end();
    // A process that only appends needs no connection for listening.
    else if (!this.#isListening) this.#log.listen?.(this.#reader.wake, this.close);
    this.#isListening = true;
    return follower;
  }

  async #append(name: string, data: Data, client: TransactionClient | undefined): Promise<string> {
    if (this.#closing) throw feedClosed();
    const text = this.#encode(data);
    const appending =
      (client && this.#log.appendIn?.(client, name, text)) ?? this.#log.append(name, text);
    this.#reader.tailOf(name)?.starts.track(appending);
    const { id } = await appending.catch((error) => {
      const failure = this.#outages.failure('append', error);
      // A transaction gets pg's own error, whose code may tell its owner to try again.
      throw client ? error : failure;
    });
    this.#outages.end();
    this.#reader.wake(name);
    const sweep = this.#sweeper.countAppend();
    // A transaction that waited could hold the very connection that the sweep needs.
    if (!client) await sweep;
    return id;
  }

  #encode(data: Data): string {
    try {
      return encodeEntry(data);
    } catch (error) {
      this.#outages.report(error as DroverError);
      throw error;
    }
  }
}
