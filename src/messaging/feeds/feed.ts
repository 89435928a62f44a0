import { DroverError } from '../../errors.js';
import type { Inbox } from '../inbox.js';

/**
 * What a follower gets: an entry, or a `reset` where entries are missing. Followers share an
 * entry's `data`, so treat it as read-only.
 */
export type FeedEntry<Data = unknown> =
  | { readonly id: string; readonly data: Data; readonly event?: undefined }
  | { readonly id: string; readonly event: 'reset'; readonly data?: undefined };

/** What every kind of feed takes. */
export interface FeedOptions {
  /** An entry is removed once its topic has `count` newer ones, or when it is `age` milliseconds old. */
  keep?: {
    /** Default: 10,000. */
    count?: number;
    /** Default: one day. */
    age?: number;
  };
  /** Called when an append fails, awaited or not, and once for each outage. Default: `console.error`. */
  onError?: (error: Error) => void;
}

/** The options of {@link Feed.follow}. */
export interface FollowOptions {
  /** The id of the last entry that the reader has. Without one, following starts now. */
  after?: string | null | undefined;
  /** Ends the following. */
  signal?: AbortSignal | undefined;
}

/** Topics that keep their entries, so that a reader can go on from where it stopped. */
export interface Feed<Data = unknown> {
  /** Stores text, bytes or a JSON value, and resolves to the entry's id. It need not be awaited. */
  append(topic: string, data: Data): Promise<string>;
  /** Yields each entry once and in order, and waits for more. It waits out an outage too. */
  follow(topic: string, options?: FollowOptions): AsyncIterableIterator<FeedEntry<Data>>;
  /** Follows the topic for an inbox, as fast as that takes entries. Resolves once it is in force. */
  subscribe(
    topic: string,
    inbox: Inbox<FeedEntry<Data>>,
    options?: Pick<FollowOptions, 'after'>,
  ): Promise<void>;
  unsubscribe(topic: string, inbox: Inbox<FeedEntry<Data>>): void;
  /** An id for this moment, on any topic. Take it before loading the state that entries will change. */
  currentId(): Promise<string>;
  /** Ends every follower, waits for the appends under way, and closes any connection of its own. */
  close(): Promise<void>;
}

/** A client of pg, as from `pool.connect()`. */
export interface TransactionClient {
  query(text: string, values: unknown[]): Promise<unknown>;
}

/** A feed in PostgreSQL, whose entries can be part of your own transactions. */
export interface PostgresFeed<Data = unknown> extends Feed<Data> {
  /** With `client`, the entry appears when that client's transaction commits, and not otherwise. */
  append(
    topic: string,
    data: Data,
    options?: { client?: TransactionClient | undefined },
  ): Promise<string>;
}

export const feedClosed = () => new DroverError('DROVER_UNAVAILABLE', 'This feed is closed');
