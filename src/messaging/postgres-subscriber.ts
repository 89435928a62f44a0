import { ignore } from '../promises.js';
import { randomToken } from '../random.js';
import type { PostgresConnections } from '../stores/postgres/postgres-connections.js';
import type { PostgresPool } from '../stores/postgres/postgres-queue.js';
import { TimeLimit } from '../stores/time-limit.js';
import type { ClientEvents, Subscriber, SubscriberEvents, SubscriberSource } from './broker.js';
import { OrderedBatches } from './ordered-batches.js';
import { channelName, notifySql, pieceJoiner } from './postgres-notify.js';

/** A `Client` from pg. */
interface Listener {
  /** The process that the other end named at start-up. A pooler makes one up. */
  readonly processID?: number;
  connect(): Promise<unknown>;
  query(text: string): Promise<{ rows: { pid?: unknown }[] }>;
  end(): Promise<void>;
  on(event: 'error', listener: (error: Error) => void): unknown;
  on(event: 'notification', listener: (heard: { channel: string; payload: string }) => void): void;
}

/** What pg's `Pool` has besides. */
interface WholePool extends PostgresPool {
  readonly ending?: boolean;
  readonly Client: new (options: unknown) => Listener;
}

/** A pool does not say when it has ended, so it is looked at this often. */
const POOL_WATCH_INTERVAL = 250;
/** The share of the timeout in which a test notification must arrive. */
const PROBE_WITHIN = 0.25;

const CANNOT_LISTEN =
  'a test notification did not arrive. LISTEN does not work through a pooler in transaction mode, ' +
  'such as PgBouncer: pass a pool that connects to Postgres directly, or use postgresFeed';

const quoted = (name: string) => `"${name.replaceAll('"', '""')}"`;

export const hasEnded = (pool: PostgresPool) => (pool as WholePool).ending === true;

/**
 * Makes connections with the pool's settings, but outside it. One that was taken from the pool
 * would leave a small pool with none for queries, and keep `pool.end()` waiting.
 */
export class PostgresSource implements SubscriberSource {
  readonly #pool: WholePool;
  readonly #connections: PostgresConnections;
  readonly #onDeaf: () => void;
  #hasHeard = false;

  /** `onDeaf` is called if a connection works, but notifications do not reach it. */
  constructor(pool: PostgresPool, connections: PostgresConnections, onDeaf = ignore) {
    this.#pool = pool as WholePool;
    this.#connections = connections;
    this.#onDeaf = onDeaf;
  }

  /** The timer also keeps the process alive through an outage, as a Redis client does. */
  watch({ ended }: ClientEvents): () => void {
    const timer = setInterval(() => {
      if (!hasEnded(this.#pool)) return;
      clearInterval(timer);
      ended(true);
    }, POOL_WATCH_INTERVAL);
    return () => clearInterval(timer);
  }

  open(events: SubscriberEvents): Subscriber {
    const listener = new this.#pool.Client(this.#pool.options);
    const channels = new Map<string, string>();
    const join = pieceJoiner();
    listener.on('error', (error) => events.ended(error.message));
    listener.on('notification', ({ channel: name, payload }) => {
      const [channel, text] = [channels.get(name), join(payload)];
      if (channel !== undefined && text !== undefined) events.message(channel, Buffer.from(text));
    });
    // A client of pg takes one query at a time.
    const commands = new OrderedBatches(async (statements: string[]) => {
      await listener.query(statements.join(';'));
      return [];
    }, Infinity);

    return {
      connect: () => this.#connect(listener),
      subscribe(channel) {
        const name = channelName(channel);
        channels.set(name, channel);
        return commands.add(`LISTEN ${quoted(name)}`);
      },
      unsubscribe(channel) {
        const name = channelName(channel);
        channels.delete(name);
        return commands.add(`UNLISTEN ${quoted(name)}`);
      },
      ping: () => commands.add('SELECT'),
      close: () => void listener.end().catch(ignore),
    };
  }

  async #connect(listener: Listener): Promise<void> {
    await listener.connect();
    if (this.#hasHeard) return;
    const { rows } = await listener.query('SELECT pg_backend_pid() AS pid');
    this.#hasHeard = Number(rows[0]?.pid) === listener.processID || (await this.#hears(listener));
    if (this.#hasHeard) return;
    this.#onDeaf();
    throw new Error(CANNOT_LISTEN);
  }

  /** A pooler in transaction mode accepts LISTEN, and then gives the backend to someone else. */
  async #hears(listener: Listener): Promise<boolean> {
    const channel = `drover_probe_${randomToken(20)}`;
    const arrival = new Promise((resolve) => {
      listener.on('notification', (heard) => heard.channel === channel && resolve(heard));
    });
    await listener.query(`LISTEN ${quoted(channel)}`);
    await this.#connections.query(() => notifySql([{ channel, text: 'null' }]));
    const limit = new TimeLimit('Postgres', this.#connections.timeout * PROBE_WITHIN);
    const heard = await limit.run(() => arrival).catch(ignore);
    await listener.query(`UNLISTEN ${quoted(channel)}`);
    return heard !== undefined;
  }
}
