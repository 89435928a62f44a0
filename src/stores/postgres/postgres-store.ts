import { checkOptions, is } from '../../options.js';
import { checkFormatArgument, performer } from '../format.js';
import { keyRange } from '../key-order.js';
import type { Store } from '../store.js';
import { checkAdvance, previousJson, toJson, toTtl } from '../store-arguments.js';
import { Batches, type Send } from './postgres-batches.js';
import { PostgresConnections } from './postgres-connections.js';
import { keepLongKeys } from './postgres-long-keys.js';
import { checkPool, type PostgresClient, type PostgresPool } from './postgres-queue.js';
import { scanRecords } from './postgres-scan.js';
import * as sql from './postgres-sql.js';
import { encodeName, idOf, type Row, rowOf, toAscii } from './postgres-text.js';
import { UnderWay } from './postgres-under-way.js';
import { ADDS, COUNTS, type Upsert, upserter } from './postgres-upserts.js';

/** The options of {@link postgresStore}. */
export interface PostgresStoreOptions {
  /** Milliseconds to wait for Postgres before an operation fails. Default: 2000. */
  timeout?: number;
}

const DEFAULT_TIMEOUT = 2000;
const SWEEP_INTERVAL = 60_000;

/**
 * A durable store in two tables of a PostgreSQL database, which it creates on first use. While
 * Postgres is unreachable, every operation fails within `timeout`. Ending the pool is up to you.
 *
 * @example
 * const store = postgresStore(new pg.Pool({ connectionString: process.env.DATABASE_URL }));
 */
export function postgresStore(pool: PostgresPool, options: PostgresStoreOptions = {}): Store {
  checkPool('postgresStore', pool);
  checkOptions('postgresStore', options, { timeout: is.duration });
  const connections = new PostgresConnections(
    'postgresStore',
    pool,
    options.timeout ?? DEFAULT_TIMEOUT,
  );
  const perform = performer('postgresStore', () => readFormat(connections));
  const reads = new Batches(connections, 'get', reader(connections));
  const adds = new Batches(connections, 'add', upserter(connections, ADDS));
  const counts = new Batches(connections, 'count', upserter(connections, COUNTS));
  const sweep = sweeper(connections);
  const underWay = new UnderWay();

  /** `operation` is told whether it is new work, which may be refused for overload. */
  function run<T>(operation: (isNew: boolean) => Promise<T>): Promise<T> {
    if (!underWay.isNow) return perform(() => operation(true));
    return perform(() => operation(false)).then((result) => underWay.carry(result));
  }

  function query<T>(read: () => Promise<T>): Promise<T> {
    return run((isNew) => {
      if (isNew) connections.queue.admit('query');
      return read();
    });
  }

  async function upsert<T>(batches: Batches<Upsert, T>, row: Row, value: unknown, ttl?: number) {
    const input = { row, value: toAscii(toJson(value)), ttl: toTtl(ttl) ?? Infinity };
    const result = await run((isNew) => batches.add(idOf(row), input, isNew));
    sweep();
    return result;
  }

  /** A write in a transaction of its own. From here on, its request is under way. */
  async function change(statement: string, row: Row, ...values: unknown[]): Promise<boolean> {
    async function write(client: PostgresClient) {
      const { rowCount } = await client.query(statement, [row.kind, row.key, ...values]);
      if (rowCount === 1 && row.longKey) await keepLongKeys(client, [row]);
      return rowCount === 1;
    }
    const lane = underWay.isNow ? 'finish' : 'change';
    const changed = await perform(() => {
      if (lane === 'change') connections.queue.admit(lane);
      return connections.write(write, { lane });
    });
    sweep();
    return underWay.carry(changed);
  }

  return {
    async get(kind, key) {
      const row = rowOf(kind, key);
      const text = await run((isNew) => reads.add(idOf(row), row, isNew));
      return text === null ? undefined : JSON.parse(text);
    },

    add: (kind, key, value, ttl) => upsert(adds, rowOf(kind, key), value, ttl),

    async replace(kind, key, previous, next, ttl) {
      const texts = [previousJson(previous), toJson(next)].map(toAscii);
      return change(sql.REPLACE, rowOf(kind, key), ...texts, toTtl(ttl) ?? null);
    },

    delete: (kind, key) => change(sql.DELETE, rowOf(kind, key)),

    async list(kind) {
      const { rows } = await query(() => connections.query(() => sql.list(encodeName(kind))));
      return rows.map(({ value }) => JSON.parse(String(value)));
    },

    async scan(kind, options) {
      const range = keyRange(options);
      return query(() => scanRecords(connections, encodeName(kind), range));
    },

    async advance(kind, key, value) {
      checkAdvance(value);
      return change(sql.ADVANCE, rowOf(kind, key), String(value));
    },

    count: (kind, key, ttl) => upsert(counts, rowOf(kind, key), 1, ttl),

    async raiseFormat(format) {
      checkFormatArgument('postgresStore', format);
      const raise = (client: PostgresClient) => client.query(sql.RAISE_FORMAT, [format]);
      await run(() => connections.write(raise, { lane: 'finish' }));
    },
  };
}

async function readFormat(connections: PostgresConnections): Promise<unknown> {
  return (await connections.readOrSetUp(sql.READ_FORMAT, sql.SET_UP)).rows[0]?.value;
}

function reader(connections: PostgresConnections): Send<Row, string | null> {
  return async (take, until) => {
    const select = () => sql.get(take().map(({ jobs }) => jobs[0].input));
    const { rows } = await connections.query(select, { lane: 'get', until });
    for (const [place, { jobs }] of take().entries()) {
      for (const job of jobs) job.resolve(rows[place]?.value ?? null);
    }
  };
}

/** Writes start the sweep, so there is no timer to stop. */
function sweeper(connections: PostgresConnections): () => void {
  let sweepAt = 0;

  async function deleteExpired(): Promise<void> {
    let deleted: number | null;
    do {
      deleted = (await connections.query(() => sql.SWEEP)).rowCount;
    } while (deleted === sql.SWEEP_BATCH);
  }

  return () => {
    if (Date.now() < sweepAt) return;
    sweepAt = Date.now() + SWEEP_INTERVAL;
    // Expired rows already count as absent, so after a failure they can wait for the next sweep.
    deleteExpired().catch(() => {});
  };
}
