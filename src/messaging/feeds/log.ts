import type { TransactionClient } from './feed.js';

// Every entry of a log has a position, and an entry becomes visible only after all with lower ones.
// A position is the server's time in microseconds, or the last position plus one if that is more.
// So a server that has lost its newest data still does not give a position out twice.

/** A position, or the id of an entry whose position is not known yet. */
export type Cursor = number | string;

/** A page ends at this many entries, or with the entry that takes it past this many bytes. */
export const PAGE_ENTRIES = 1000;
export const PAGE_BYTES = 128 * 1024;
/** One read ends with the page that takes it past this many bytes. */
export const READ_BYTES = 2 * 1024 * 1024;
/** What an entry counts for in those limits, besides its text. */
export const ENTRY_BYTES = 64;
/** More changes than this are not listed one by one. */
export const MAX_CHANGES = 10_000;

export interface Keep {
  readonly count: number;
  readonly age: number;
}

export interface Appended {
  /** Letters and digits. */
  readonly id: string;
  /** A position between the call of `append` and the entry. */
  readonly before: number;
}

export interface Changes {
  /** Tells this log from every other. */
  readonly origin: string;
  /** The newest position. */
  readonly head: number;
  /** The last position of each topic that has changed. Undefined if any topic may have. */
  readonly topics: ReadonlyMap<string, number> | undefined;
}

export interface PageRequest {
  readonly topic: string;
  readonly after: Cursor;
}

export interface StoredEntry {
  readonly position: number;
  readonly id: string;
  readonly text: string;
}

export interface Page {
  /** The position that was asked for. It is 0 for an id that the topic does not know. */
  readonly after: number;
  /** Entries may be missing up to this position, which is never 0. */
  readonly floor: number;
  readonly entries: readonly StoredEntry[];
}

/** Where a feed's entries are stored. Topics are given to it as short ASCII. */
export interface Log {
  /** Its name in errors. */
  readonly server: string;
  /** The application has ended the log's connections for good. */
  readonly hasEnded?: boolean;
  append(topic: string, text: string): Promise<Appended>;
  /** Sends its statement before it returns, so that it precedes the caller's COMMIT. */
  appendIn?(client: TransactionClient, topic: string, text: string): Promise<Appended>;
  changes(since: number): Promise<Changes>;
  /** Returns the pages in order. It may stop early, but not before the first. */
  read(requests: readonly PageRequest[]): Promise<Page[]>;
  /** Removes a bounded amount of what is no longer kept. Returns true if there may be more. */
  sweep(): Promise<boolean>;
  /** Passes on the topics that other processes append to. It may miss any of them. */
  listen?(onAppend: (topic: string) => void, onEnded: () => void): void;
  close(): Promise<void>;
}

/** An id that names a position and no entry: that of a reset, or of a moment. */
export const markOf = (origin: string, position: number) => `${origin}-${position}`;

export const isEntryId = (id: string) => /^[A-Za-z0-9]{1,40}$/.test(id);

/** The position that a mark names, or 0 if it is not one of this log's. */
export function positionOf(mark: string, { origin, head }: Changes): number {
  const position = Number(mark.slice(origin.length + 1));
  const isOurs = Number.isSafeInteger(position) && mark === markOf(origin, position);
  return isOurs && position > 0 && position <= head ? position : 0;
}
