import { checkOptions, is } from '../../options.js';
import { checkFormatArgument, FIRST_FORMAT, performer } from '../format.js';
import { keyRange } from '../key-order.js';
import type { Store } from '../store.js';
import { checkAdvance, previousJson, toJson, toTtl } from '../store-arguments.js';
import { inBatches } from '../turn-batch.js';
import { RedisCommands } from './redis-commands.js';
import { checkHashTag, driverFor, type NodeRedisClient, type RedisClient } from './redis-driver.js';
import { RedisKinds } from './redis-kinds.js';
import { RedisScanner } from './redis-scanner.js';
import type { RedisWrite } from './redis-scripts.js';

/** The options of {@link redisStore}. */
export interface RedisStoreOptions {
  /** Starts every key. Default: `'drover:oauth:'`. */
  prefix?: string;
  /** Milliseconds to wait for Redis before an operation fails. Default: 2000. */
  timeout?: number;
}

const DEFAULT_PREFIX = 'drover:oauth:';
const DEFAULT_TIMEOUT = 2000;

/** Version 0.1.0 stored a value of `undefined` as that word. */
const parse = (text: string | null): unknown =>
  text === null || text === 'undefined' ? undefined : JSON.parse(text);

/**
 * A store in Redis 6 or later, through an ioredis or node-redis client. While Redis is unreachable,
 * every operation fails within `timeout`, and none takes effect later. Closing the client is up to you.
 *
 * @example
 * const store = redisStore(new Redis(process.env.REDIS_URL));
 */
export function redisStore(
  client: RedisClient | NodeRedisClient,
  options: RedisStoreOptions = {},
): Store {
  const driver = driverFor('redisStore', client);
  checkOptions('redisStore', options, { prefix: is.string, timeout: is.duration });
  const { prefix = DEFAULT_PREFIX, timeout = DEFAULT_TIMEOUT } = options;
  checkHashTag('redisStore', driver, prefix, '{oauth}:');
  const commands = new RedisCommands(driver, prefix, timeout);
  const kinds = new RedisKinds(commands);
  const scanner = new RedisScanner(commands);
  const perform = performer('redisStore', readFormat);

  const raiseFormatTo = (format: number) =>
    commands.write({ name: 'raiseFormat', keys: ['format'], values: [String(format)] });

  /** Reads first: a Redis that is full or a replica refuses writes, but can still check tokens. */
  async function readFormat(): Promise<unknown> {
    const found = await commands.get('format');
    if (found !== null) return found;
    await raiseFormatTo(FIRST_FORMAT);
    return commands.get('format');
  }

  async function get(kind: string, key: string): Promise<unknown> {
    const read = (stored: string) => commands.get(`${stored}:${key}`);
    return parse(await perform(() => kinds.withRecord(kind, key, read)));
  }

  /** For a write that may change which records are permanent. */
  function write(name: RedisWrite['name'], kind: string, key: string, ...values: string[]) {
    return send(kind, key, (stored) => ({
      name,
      keys: [`${stored}:${key}`, `index:${stored}`],
      values: [String(key), ...values],
    }));
  }

  function send(kind: string, key: string, toWrite: (stored: string) => RedisWrite) {
    return perform(() => kinds.toChange(kind, key, (stored) => commands.write(toWrite(stored))));
  }

  return {
    get,

    async add(kind, key, value, givenTtl) {
      const [text, ttl = Infinity] = [toJson(value), toTtl(givenTtl)];
      const values = [text, String(ttl)];
      const added =
        ttl === 0 || ttl === Infinity
          ? write('add', kind, key, ...values)
          : send(kind, key, (stored) => ({
              name: 'addExpiring',
              keys: [`${stored}:${key}`],
              values,
            }));
      return (await added) === 1;
    },

    async replace(kind, key, previous, next, ttl) {
      const values = [previousJson(previous), toJson(next), String(toTtl(ttl) ?? '')];
      return (await write('replace', kind, key, ...values)) === 1;
    },

    delete: async (kind, key) => (await write('delete', kind, key)) === 1,

    async list(kind) {
      const members = (stored: string) => commands.members(`index:${stored}`);
      const keys = await perform(() => kinds.withKind(kind, members));
      const values = await inBatches(keys, (key) => get(kind, key));
      return values.filter((value) => value !== undefined);
    },

    async scan(kind, options) {
      const range = keyRange(options);
      const page = await perform(() =>
        kinds.withKind(kind, (stored) => scanner.scan(stored, range)),
      );
      return page.map(({ key, text }) => ({ key, value: parse(text) }));
    },

    async advance(kind, key, value) {
      checkAdvance(value);
      return (await write('advance', kind, key, String(value))) === 1;
    },

    count: async (kind, key, ttl) => write('count', kind, key, String(toTtl(ttl) ?? Infinity)),

    async raiseFormat(format) {
      checkFormatArgument('redisStore', format);
      await perform(() => raiseFormatTo(format));
    },
  };
}
