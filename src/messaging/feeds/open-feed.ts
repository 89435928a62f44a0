import { checkOptions, is, withDefaults } from '../../options.js';
import type { PostgresPool } from '../../stores/postgres/postgres-queue.js';
import type { NodeRedisClient, RedisClient } from '../../stores/redis/redis-driver.js';
import { logError } from '../outages.js';
import type { Feed, FeedOptions, PostgresFeed } from './feed.js';
import type { Keep } from './log.js';
import { LogFeed } from './log-feed.js';
import { MemoryLog } from './memory-log.js';

/** The options of {@link createFeed}. */
export interface MemoryFeedOptions extends FeedOptions {
  /** The memory that the entries of all topics may take. Past it, the oldest go. Default: 64 MiB. */
  maxBytes?: number;
}

/** The options of {@link redisFeed}. */
export interface RedisFeedOptions extends FeedOptions {
  /** Starts every key. Feeds with different prefixes share nothing. Default: `'drover:feed:'`. */
  prefix?: string;
  /** Milliseconds to wait for Redis to answer. Default: 5000. */
  timeout?: number;
}

/** The options of {@link postgresFeed}. */
export interface PostgresFeedOptions extends FeedOptions {
  /** Feeds with different names share no topics. Default: `'default'`. */
  name?: string;
  /** Milliseconds to wait for Postgres to answer. Default: 5000. */
  timeout?: number;
}

const DEFAULT_KEEP: Keep = { count: 10_000, age: 86_400_000 };
const DEFAULT_MAX_BYTES = 64 * 1024 * 1024;
const DEFAULT_TIMEOUT = 5000;
/** A thousand years, which every database can add to a date. */
const MAX_AGE = 1000 * 365 * 86_400_000;

const RULES = {
  keep: is.shape({ count: is.integer(1), age: is.integer(1, MAX_AGE) }),
  onError: is.function,
};

/**
 * A feed within this process. It is lost when the process ends, and its readers then get a reset.
 *
 * @example
 * const changes = createFeed<Change>();
 * await changes.append('org:7', change);
 * for await (const { id, data } of changes.follow('org:7', { after })) console.log(id, data);
 */
export function createFeed<Data = unknown>(options: MemoryFeedOptions = {}): Feed<Data> {
  checkOptions('createFeed', options, { ...RULES, maxBytes: is.integer(1) });
  const { maxBytes = DEFAULT_MAX_BYTES, onError = logError } = options;
  const keep = withDefaults(DEFAULT_KEEP, options.keep);
  return new LogFeed(new MemoryLog(keep, maxBytes), keep, onError);
}

/**
 * A feed on Redis Streams, through an ioredis or node-redis client. Closing the client is up to you.
 *
 * @example
 * const changes = await redisFeed<Change>(new Redis(process.env.REDIS_URL));
 */
export async function redisFeed<Data = unknown>(
  client: RedisClient | NodeRedisClient,
  options: RedisFeedOptions = {},
): Promise<Feed<Data>> {
  checkOptions('redisFeed', options, { ...RULES, prefix: is.string, timeout: is.duration });
  const { prefix = 'drover:feed:', timeout = DEFAULT_TIMEOUT, onError = logError } = options;
  const keep = withDefaults(DEFAULT_KEEP, options.keep);
  // Each log is loaded on use, so that no other program pays for it at import.
  const { RedisLog } = await import('./redis-log.js');
  return new LogFeed(await new RedisLog(client, { prefix, timeout, keep }).open(), keep, onError);
}

/**
 * A feed in tables of a PostgreSQL database, which it creates. Ending the pool is up to you.
 *
 * @example
 * const changes = await postgresFeed<Change>(pool, { keep: { count: 10_000, age: 86_400_000 } });
 * await changes.append('org:7', change, { client });
 */
export async function postgresFeed<Data = unknown>(
  pool: PostgresPool,
  options: PostgresFeedOptions = {},
): Promise<PostgresFeed<Data>> {
  checkOptions('postgresFeed', options, { ...RULES, name: is.string, timeout: is.duration });
  const { name = 'default', timeout = DEFAULT_TIMEOUT, onError = logError } = options;
  const keep = withDefaults(DEFAULT_KEEP, options.keep);
  const { PostgresLog } = await import('./postgres-log.js');
  return new LogFeed(await new PostgresLog(pool, { name, timeout, keep }).open(), keep, onError);
}
