import { ignore } from '../../promises.js';
import { randomToken } from '../../random.js';
import { PostgresConnections } from '../../stores/postgres/postgres-connections.js';
import { checkPool, type PostgresPool } from '../../stores/postgres/postgres-queue.js';
import { encodeName, literal, toAscii } from '../../stores/postgres/postgres-text.js';
import { storeFailure } from '../../stores/time-limit.js';
import { OrderedBatches } from '../ordered-batches.js';
import { hasEnded, PostgresSource } from '../postgres-subscriber.js';
import type { SubscriberLink } from '../subscriber-link.js';
import type { TransactionClient } from './feed.js';
import { checkFeedFormat } from './feed-format.js';
import type { Appended, Changes, Keep, Log, Page, PageRequest, StoredEntry } from './log.js';
import * as sql from './postgres-log-sql.js';
import { CHANNEL, READ_FORMAT, SET_UP } from './postgres-log-tables.js';
import { openWakeLink } from './wake-link.js';

interface Settings {
  readonly name: string;
  readonly timeout: number;
  readonly keep: Keep;
}

interface NewEntry {
  readonly topic: string;
  readonly id: string;
  readonly data: string;
}

const OWNER = 'postgresFeed';
/** The share of the timeout for which a COMMIT may wait for its turn. That is what it has left. */
const COMMIT_WAIT = 0.2;

const rowsOf = (result: unknown) => (result as { rows: Record<string, string | null>[] }).rows;

/** An entry needs its id before it has a position. The time comes first, to keep the index compact. */
function newEntry(topic: string, text: string): NewEntry {
  return { topic, id: Date.now().toString(36) + randomToken(12), data: toAscii(text) };
}

/** A log in the tables of `postgres-log-tables.ts`. */
export class PostgresLog implements Log {
  readonly server = 'Postgres';
  readonly #pool: PostgresPool;
  readonly #keep: Keep;
  readonly #name: string;
  /** The name as an SQL literal. */
  readonly #feed: string;
  readonly #connections: PostgresConnections;
  readonly #appends: OrderedBatches<NewEntry, Appended>;
  #insertSql = '';
  #unwatch: (() => void) | undefined;
  #link: SubscriberLink | undefined;

  constructor(pool: PostgresPool, { name, timeout, keep }: Settings) {
    checkPool(OWNER, pool);
    this.#pool = pool;
    this.#keep = keep;
    this.#name = encodeName(name);
    this.#feed = literal(this.#name);
    this.#connections = new PostgresConnections(OWNER, pool, timeout);
    this.#appends = new OrderedBatches((entries) => this.#appendAll(entries), timeout);
  }

  get hasEnded(): boolean {
    return hasEnded(this.#pool);
  }

  async open(): Promise<this> {
    try {
      const [found] = rowsOf(await this.#connections.readOrSetUp(READ_FORMAT, SET_UP));
      checkFeedFormat(OWNER, found?.format);
      this.#insertSql = sql.append(String(found?.schema));
      const isKnown = (await this.#query(sql.findFeed(this.#feed))).length > 0;
      if (!isKnown) await this.#query(sql.addFeed(this.#feed, randomToken(8)));
      return this;
    } catch (error) {
      throw storeFailure(OWNER, error);
    }
  }

  append(topic: string, text: string): Promise<Appended> {
    const entry = newEntry(topic, text);
    return this.#appends.add(entry, entry.data.length);
  }

  async appendIn(client: TransactionClient, topic: string, text: string): Promise<Appended> {
    const [appended] = await this.#insert(client, [newEntry(topic, text)]);
    return appended as Appended;
  }

  async changes(since: number): Promise<Changes> {
    const rows = await this.#query(sql.changes(this.#feed, since));
    const [first] = rows;
    if (first === undefined) throw new Error('its row in drover_feeds is gone');
    const changed = rows.filter(({ topic }) => topic !== null);
    const topics = new Map(changed.map(({ topic, last }) => [String(topic), Number(last)]));
    return {
      origin: String(first.origin),
      head: Number(first.head),
      topics: first.is_listed === 'true' ? topics : undefined,
    };
  }

  async read(requests: readonly PageRequest[]): Promise<Page[]> {
    const pages: (Page & { entries: StoredEntry[] })[] = [];
    for (const row of await this.#query(sql.read(this.#feed, requests))) {
      const { after, floor, position, id, data } = row;
      const place = Number(row.place);
      pages[place] ??= { after: Number(after), floor: Number(floor), entries: [] };
      if (id) pages[place].entries.push({ position: Number(position), id, text: String(data) });
    }
    return pages;
  }

  async sweep(): Promise<boolean> {
    return (await this.#query(sql.sweep(this.#feed), 'change')).length > 0;
  }

  /** Behind a pooler that cannot listen, the link is given up and the log is only polled. */
  listen(onAppend: (topic: string) => void, onEnded: () => void): void {
    const source = new PostgresSource(this.#pool, this.#connections, () => this.#link?.close());
    this.#unwatch = source.watch({ ended: onEnded, ready: ignore });
    const start = `${this.#name}\n`;
    this.#link = openWakeLink(source, this.#connections.timeout, CHANNEL, (payload) => {
      if (payload.startsWith(start)) onAppend(payload.slice(start.length));
    });
  }

  close(): Promise<void> {
    this.#unwatch?.();
    this.#link?.close();
    return this.#appends.flush();
  }

  async #query(text: string, lane: 'get' | 'change' = 'get') {
    return rowsOf(await this.#connections.query(() => text, { lane }));
  }

  /** The newest entry is its batch's receipt, since it is the last to be removed. */
  #appendAll(entries: NewEntry[]): Promise<Appended[]> {
    const connections = this.#connections;
    return connections.write(
      (client) => this.#insert(client, entries),
      { lane: 'add' },
      () => Math.ceil(connections.timeout * COMMIT_WAIT),
      { write: '', read: sql.findEntry((entries.at(-1) as NewEntry).id) },
    );
  }

  async #insert(client: TransactionClient, entries: NewEntry[]): Promise<Appended[]> {
    const columns = (['topic', 'id', 'data'] as const).map((name) =>
      entries.map((row) => row[name]),
    );
    const values = [this.#name, this.#keep.count, this.#keep.age, ...columns];
    const before = Number(rowsOf(await client.query(this.#insertSql, values))[0]?.before);
    return entries.map(({ id }) => ({ id, before }));
  }
}
