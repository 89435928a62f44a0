import { checkOptions, withDefaults } from '../options.js';
import type { Broker } from './broker.js';
import { decodeMessage, encodeMessage } from './codec.js';
import { checkClient, redisSource, type TopicsClient } from './redis-subscriber.js';
import { SharedTopics, TOPICS_DEFAULTS, TOPICS_RULES } from './shared-topics.js';
import type { Topics } from './topics.js';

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
  checkOptions('redisTopics', options, TOPICS_RULES);
  checkClient(client);
  if (client.options?.keyPrefix && options.prefix === undefined) {
    process.emitWarning(KEY_PREFIX_WARNING, 'DroverWarning');
  }
  const broker: Broker = {
    server: 'Redis',
    source: redisSource(client),
    encode: encodeMessage,
    decode: decodeMessage,
    publish: (channel, payload) => client.publish(channel, payload),
  };
  return new SharedTopics<Message>(broker, withDefaults(TOPICS_DEFAULTS, options)).connect();
}
