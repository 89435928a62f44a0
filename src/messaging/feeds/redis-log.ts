import { randomToken } from '../../random.js';
import { RedisCalls } from '../../stores/redis/redis-calls.js';
import {
  checkHashTag,
  driverFor,
  type NodeRedisClient,
  type RedisClient,
  type RedisDriver,
} from '../../stores/redis/redis-driver.js';
import { storeFailure } from '../../stores/time-limit.js';
import { OrderedBatches } from '../ordered-batches.js';
import { canSubscribe, redisSource } from '../redis-subscriber.js';
import type { SubscriberLink } from '../subscriber-link.js';
import { checkFeedFormat } from './feed-format.js';
import type { Appended, Changes, Cursor, Keep, Log, Page, PageRequest } from './log.js';
import * as scripts from './redis-log-scripts.js';
import { openWakeLink } from './wake-link.js';

interface Settings {
  readonly prefix: string;
  readonly timeout: number;
  readonly keep: Keep;
}

/** The head before an entry and the entry's position, or why it was not stored. */
type Outcome = [before: string, position: string] | string;

const OWNER = 'redisFeed';
/** An entry's id is its position. */
const POSITION = /^[1-9]\d{0,15}$/;

/** A client can be set to return Buffers in place of strings. */
const strings = (reply: unknown) => (reply as unknown[]).map(String);

function pairsOf(list: string[]): [string, string][] {
  return list.flatMap((first, at) => (at % 2 === 0 ? [[first, list[at + 1] as string]] : []));
}

function cursorArguments(after: Cursor): string[] {
  if (typeof after === 'number') return [String(after), 'false'];
  return [POSITION.test(after) ? after : '0', 'true'];
}

/** A log with one Redis stream for each topic. */
export class RedisLog implements Log {
  readonly server = 'Redis';
  readonly #client: RedisClient | NodeRedisClient;
  readonly #settings: Settings;
  readonly #driver: RedisDriver;
  readonly #calls: RedisCalls;
  readonly #appends: OrderedBatches<[topic: string, text: string], Outcome>;
  readonly #channel: string;
  #link: SubscriberLink | undefined;

  constructor(client: RedisClient | NodeRedisClient, settings: Settings) {
    this.#client = client;
    this.#settings = settings;
    this.#driver = driverFor(OWNER, client);
    checkHashTag(OWNER, this.#driver, settings.prefix, '{feed}:');
    this.#calls = new RedisCalls(OWNER, settings.timeout);
    this.#appends = new OrderedBatches((entries) => this.#appendAll(entries), settings.timeout);
    this.#channel = `${settings.prefix}appended`;
  }

  async open(): Promise<this> {
    try {
      await this.changes(0);
      return this;
    } catch (error) {
      const [, format] = /^FORMAT (.*)/.exec((error as Error).message) ?? [];
      if (format !== undefined) checkFeedFormat(OWNER, format);
      throw storeFailure(OWNER, error);
    }
  }

  async append(topic: string, text: string): Promise<Appended> {
    const outcome = await this.#appends.add([topic, text], text.length);
    if (typeof outcome === 'string') throw new Error(outcome);
    return { before: Number(outcome[0]), id: outcome[1] };
  }

  async changes(since: number): Promise<Changes> {
    const [origin, head, changed] = (await this.#run(scripts.CHANGES, [
      String(since),
    ])) as unknown[];
    const pairs = changed === undefined ? undefined : pairsOf(strings(changed));
    const topics = pairs && new Map(pairs.map(([topic, last]) => [topic, Number(last)]));
    return { origin: String(origin), head: Number(head), topics };
  }

  async read(requests: readonly PageRequest[]): Promise<Page[]> {
    const values = requests.flatMap(({ topic, after }) => [topic, ...cursorArguments(after)]);
    const pages = (await this.#run(scripts.READ, values)) as unknown[];
    return pages.map(strings).map(([after, floor, ...entries]) => ({
      after: Number(after),
      floor: Number(floor),
      entries: pairsOf(entries).map(([id, text]) => ({ position: Number(id), id, text })),
    }));
  }

  async sweep(): Promise<boolean> {
    return Number(await this.#run(scripts.SWEEP, [])) === 1;
  }

  /** A cluster, a sentinel or a pool has no one connection to copy, so it is only polled. */
  listen(onAppend: (topic: string) => void): void {
    if (!canSubscribe(this.#client)) return;
    const source = redisSource(this.#client);
    this.#link = openWakeLink(source, this.#settings.timeout, this.#channel, onAppend);
  }

  close(): Promise<void> {
    this.#link?.close();
    return this.#appends.flush();
  }

  #run(script: string, values: string[]): Promise<unknown> {
    const keys = [this.#settings.prefix + scripts.META];
    return this.#calls.send(() => this.#driver.run(script, keys, values));
  }

  async #appendAll(entries: string[][]): Promise<Outcome[]> {
    const { prefix, keep } = this.#settings;
    const keys = [prefix + scripts.META, `${prefix}receipt:${randomToken(20)}`];
    const values = [this.#channel, String(keep.count), String(keep.age), ...entries.flat()];
    const run = (times: string[]) => this.#driver.run(scripts.APPEND, keys, times.concat(values));
    return (await this.#calls.writeOnce(run)) as Outcome[];
  }
}
