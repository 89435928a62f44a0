import { checkOptions, withDefaults } from '../options.js';
import type { PostgresPool } from '../stores/postgres/postgres-queue.js';
import { SharedTopics, TOPICS_DEFAULTS, TOPICS_RULES } from './shared-topics.js';
import type { Topics } from './topics.js';

/** The options of {@link postgresTopics}. */
export interface PostgresTopicsOptions {
  /**
   * Put before a topic to name its channel. Channels belong to the database and not to a schema,
   * so give each application in one database its own. Default: `drover:`.
   */
  prefix?: string;
  /** Milliseconds to wait for Postgres to answer. Default: 10,000. */
  timeout?: number;
  /**
   * Called when messages may be missed, and when a publish or subscribe fails. Commands that fail
   * one after another are reported once. Default: `console.error`.
   */
  onError?: (error: Error) => void;
}

/**
 * Topics shared by every process on one PostgreSQL database. It publishes through `pool`, from pg.
 * It listens on a connection of its own, which is open until `close()` or the end of the pool.
 *
 * @example
 * const topics = await postgresTopics(new pg.Pool({ connectionString: process.env.DATABASE_URL }));
 */
export async function postgresTopics<Message = unknown>(
  pool: PostgresPool,
  options: PostgresTopicsOptions = {},
): Promise<Topics<Message>> {
  checkOptions('postgresTopics', options, TOPICS_RULES);
  const settings = withDefaults(TOPICS_DEFAULTS, options);
  // Loaded on use, so that no other program pays for it at import.
  const { postgresBroker } = await import('./postgres-broker.js');
  return new SharedTopics<Message>(postgresBroker(pool, settings.timeout), settings).connect();
}
