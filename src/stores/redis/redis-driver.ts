import { DroverError } from '../../errors.js';
import { sendable } from '../key-bytes.js';
import { hasMethods } from '../store.js';
import { READ_KEYS, READ_MEMBERS, readKey } from './redis-scripts.js';

/** What the store needs of an ioredis client. */
export interface RedisClient {
  readonly isCluster?: boolean;
  readonly options?: { readonly keyPrefix?: string | undefined };
  get(key: string): Promise<string | null>;
  mget?(keys: string[]): Promise<(string | null)[]>;
  smembers(key: string): Promise<string[]>;
  eval(script: string, keyCount: number, ...keysAndArguments: string[]): Promise<unknown>;
}

/** What the store needs of a node-redis client, cluster, sentinel or pool. */
export interface NodeRedisClient {
  sMembers(key: string): Promise<unknown>;
  eval(script: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>;
}

/** The calls that the store makes, whichever library carries them. */
export interface RedisDriver {
  readonly isCluster: boolean;
  /** What the client itself puts before every key, as far as it says. */
  readonly keyPrefix: string;
  run(script: string, keys: string[], values: string[]): Promise<unknown>;
  read(keys: string[]): Promise<(string | null)[]>;
  members(key: string): Promise<string[]>;
}

/** Both libraries also take a Buffer wherever the types above say string. */
const sent = sendable as (text: string) => string;

export function driverFor(owner: string, client: RedisClient | NodeRedisClient): RedisDriver {
  if (hasMethods(client, ['get', 'smembers', 'eval'])) return ioredis(client as RedisClient);
  if (hasMethods(client, ['sMembers', 'eval'])) return nodeRedis(client as NodeRedisClient);
  const message = `${owner}: pass an ioredis client or a node-redis client`;
  throw new DroverError('DROVER_INVALID_ARGUMENT', message);
}

/** Puts every key in one slot of a cluster, which a script over several keys needs. */
const HASH_TAG = /^[^{]*\{[^}]+\}/;

export function checkHashTag(owner: string, driver: RedisDriver, prefix: string, example: string) {
  if (!driver.isCluster || HASH_TAG.test(driver.keyPrefix + prefix)) return;
  const message = `${owner}: on a cluster, option "prefix" must hold a hash tag, such as "${example}"`;
  throw new DroverError('DROVER_INVALID_OPTION', message);
}

function ioredis(client: RedisClient): RedisDriver {
  const run: RedisDriver['run'] = (script, keys, values) =>
    client.eval(script, keys.length, ...keys.map(sent), ...values.map(sent));
  const keyPrefix = client.options?.keyPrefix ?? '';
  // With `scaleReads` a cluster sends plain reads to replicas, which may not have a revocation yet.
  if (client.isCluster) return { isCluster: true, keyPrefix, run, ...scriptedReads(run) };

  const readEach = (keys: string[]) => Promise.all(keys.map((key) => client.get(key)));
  async function read(names: string[]): Promise<(string | null)[]> {
    const keys = names.map(sent);
    try {
      return await (client.mget?.(keys) ?? readEach(keys));
    } catch (error) {
      // An ACL may allow GET and not MGET.
      if (!(error as Error).message.startsWith('NOPERM')) throw error;
      return readEach(keys);
    }
  }

  async function members(key: string): Promise<string[]> {
    const names = await client.smembers(sent(key));
    // The client gives U+FFFD for the bytes of half a surrogate pair.
    return names.some((name) => name.includes('\ufffd')) ? scriptedReads(run).members(key) : names;
  }

  return { isCluster: false, keyPrefix, run, read, members };
}

/** Plain reads could come from a replica, or from the client-side cache. */
function nodeRedis(client: NodeRedisClient): RedisDriver {
  const run: RedisDriver['run'] = (script, keys, values) =>
    client.eval(script, { keys: keys.map(sent), arguments: values.map(sent) });
  return { isCluster: 'masters' in client, keyPrefix: '', run, ...scriptedReads(run) };
}

function scriptedReads(run: RedisDriver['run']): Pick<RedisDriver, 'read' | 'members'> {
  // A client can be set to return Buffers in place of strings.
  return {
    async read(keys) {
      const values = (await run(READ_KEYS, keys, [])) as unknown[];
      return values.map((value) => (value === null ? null : String(value)));
    },
    async members(key) {
      const names = (await run(READ_MEMBERS, [key], [])) as unknown[];
      return names.map(readKey);
    },
  };
}
