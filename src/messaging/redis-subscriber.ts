import type { EventEmitter } from 'node:events';
import { DroverError } from '../errors.js';
import type { Subscriber, SubscriberEvents, SubscriberSource } from './broker.js';

/** What {@link redisTopics} uses of an ioredis client. */
export interface RedisTopicsClient {
  readonly isCluster?: boolean;
  readonly options?: { readonly keyPrefix?: string | undefined };
  duplicate(options: object): RedisTopicsClient;
  connect(): Promise<unknown>;
  disconnect(): void;
  ping?(): Promise<unknown>;
  publish(channel: string, message: string | Buffer): Promise<unknown>;
  subscribe(channel: string): Promise<unknown>;
  unsubscribe(channel: string): Promise<unknown>;
  on(event: 'ready' | 'end', listener: () => void): unknown;
  on(event: 'error', listener: (error: Error) => void): unknown;
  on(event: 'messageBuffer', listener: (channel: Buffer, data: Buffer) => void): unknown;
  off(event: 'end', listener: () => void): unknown;
}

/** What {@link redisTopics} uses of a node-redis client. */
export interface NodeRedisTopicsClient {
  readonly isOpen: boolean;
  readonly options?: { readonly socket?: object; readonly keyPrefix?: unknown } | undefined;
  duplicate(options?: object): NodeRedisTopicsClient;
  connect(): Promise<unknown>;
  destroy(): unknown;
  ping(): Promise<unknown>;
  publish(channel: string, message: string | Buffer): Promise<unknown>;
  subscribe(
    channel: string,
    listener: (data: Buffer, channel: Buffer) => void,
    asBuffers: true,
  ): Promise<unknown>;
  unsubscribe(channel: string): Promise<unknown>;
  on(event: 'error', listener: (error: Error) => void): unknown;
}

/** How ioredis reconnects. It declares `retryAttempts` as private. */
interface IoredisState {
  readonly retryAttempts?: number;
  readonly options?: { readonly keyPrefix?: string | undefined; readonly retryStrategy?: unknown };
}

export type TopicsClient = RedisTopicsClient | NodeRedisTopicsClient;

function isNodeRedis(client: TopicsClient): client is NodeRedisTopicsClient {
  return 'isOpen' in client;
}

export function canSubscribe(given: unknown): given is TopicsClient {
  const client = given as TopicsClient;
  const isClient = typeof client?.duplicate === 'function' && typeof client.publish === 'function';
  return isClient && (isNodeRedis(client) ? isPlain(client) : !client.isCluster);
}

export function checkClient(client: TopicsClient): void {
  if (canSubscribe(client)) return;
  const message =
    'redisTopics needs an ioredis client or a node-redis client (5 or later); in a cluster, a client of any one node';
  throw new DroverError('DROVER_INVALID_ARGUMENT', message);
}

/** A cluster or a sentinel has no `options`, and a client before node-redis 5 has no `destroy`. */
function isPlain(client: NodeRedisTopicsClient): boolean {
  return 'options' in client && typeof client.destroy === 'function';
}

/**
 * Whether a client that has said 'end' was ended by the application. node-redis says it for no
 * other reason. ioredis also says it after a lost connection that it will not retry.
 */
function wasQuit(client: TopicsClient): boolean {
  if (isNodeRedis(client)) return true;
  const { retryAttempts, options } = client as IoredisState;
  if (retryAttempts === undefined) return true;
  // Without a retryStrategy ioredis counts no attempts, so a lost connection looks like a quit.
  return retryAttempts === 0 && typeof options?.retryStrategy === 'function';
}

export function redisSource(client: TopicsClient): SubscriberSource {
  const emitter: EventEmitter = client as TopicsClient & EventEmitter;
  return {
    open: (events) => (isNodeRedis(client) ? nodeRedis(client, events) : ioredis(client, events)),
    watch({ ended, ready }) {
      const listeners = Object.entries({
        end: () => ended(wasQuit(client)),
        // node-redis says this when its `reconnectStrategy` gives up.
        terminated: () => ended(false),
        ready,
      });
      for (const [name, listener] of listeners) emitter.on(name, listener);
      return () => {
        for (const [name, listener] of listeners) emitter.off(name, listener);
      };
    },
  };
}

function ioredis(client: RedisTopicsClient, events: SubscriberEvents): Subscriber {
  const copy = client.duplicate({
    lazyConnect: true,
    enableOfflineQueue: true,
    retryStrategy: () => null,
  });
  let why = 'the connection was closed';
  copy.on('error', (error) => {
    why = error.message || why;
  });
  copy.on('end', () => events.ended(why));
  copy.on('messageBuffer', (channel, data) => events.message(channel.toString(), data));

  return {
    // The rejection says only that the connection is closed. The 'error' before it says why.
    connect: () => copy.connect().catch(() => Promise.reject(new Error(why))),
    subscribe: (channel) => copy.subscribe(channel),
    unsubscribe: (channel) => copy.unsubscribe(channel),
    ping: async () => copy.ping?.(),
    close: () => copy.disconnect(),
  };
}

function nodeRedis(client: NodeRedisTopicsClient, events: SubscriberEvents): Subscriber {
  const copy = client.duplicate({
    socket: { ...client.options?.socket, reconnectStrategy: false },
    clientSideCache: undefined,
  });
  const listener = (data: Buffer, channel: Buffer) => events.message(channel.toString(), data);
  copy.on('error', (error) => events.ended(error.message));

  return {
    connect: () => copy.connect(),
    subscribe: (channel) => copy.subscribe(channel, listener, true),
    unsubscribe: (channel) => copy.unsubscribe(channel),
    ping: () => copy.ping(),
    close() {
      if (copy.isOpen) copy.destroy();
    },
  };
}
