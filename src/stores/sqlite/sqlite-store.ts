import { DroverError, isError } from '../../errors.js';
import { checkOptions, is } from '../../options.js';
import { type Awaitable, andThen } from '../../promises.js';
import { withBatchedTwin } from '../batched.js';
import { checkFormatArgument } from '../format.js';
import { keyFromHex, sendable } from '../key-bytes.js';
import { keyRange } from '../key-order.js';
import { hasMethods, type ScannedRecord, type Store } from '../store.js';
import { checkAdvance, notANumber, previousJson, toJson, toTtl } from '../store-arguments.js';
import { firstColumn, type SqliteDatabase } from './sqlite-database.js';
import { SqliteScheduler, type Statement } from './sqlite-scheduler.js';
import { prepareStatements, type Statements, setUp } from './sqlite-tables.js';
import { SqliteUpkeep } from './sqlite-upkeep.js';

/** The options of {@link sqliteStore}. */
export interface SqliteStoreOptions {
  /** Puts the database in WAL mode, which makes writes much quicker. Default: its mode is left alone. */
  wal?: boolean;
}

const parseRow = (row: unknown): unknown => JSON.parse(firstColumn(row) as string);
/** The length keeps the kind `a` with the key `bc` apart from `ab` with `c`. */
const recordOf = (kind: string, key: string) => `${kind.length}:${kind}${key}`;
const expiry = (ttl = Infinity) => (ttl === Infinity ? null : Date.now() + ttl);

function parseScanned(row: unknown): ScannedRecord {
  const [value, quoted, hex] = Object.values(row as object) as [string, string, string];
  const key = quoted.includes('\ufffd') ? keyFromHex(hex) : JSON.parse(quoted);
  return { key, value: JSON.parse(value) };
}

/**
 * A durable store in two tables of a SQLite database, which processes on one machine can share.
 * Every write is committed before it is acknowledged. Closing the database is up to you.
 *
 * @example
 * const store = sqliteStore(new Database('oauth.sqlite'), { wal: true });
 */
export function sqliteStore(database: SqliteDatabase, options: SqliteStoreOptions = {}): Store {
  if (!hasMethods(database, ['exec', 'prepare'])) {
    const message = 'sqliteStore: pass an open better-sqlite3 or node:sqlite database';
    throw new DroverError('DROVER_INVALID_ARGUMENT', message);
  }
  checkOptions('sqliteStore', options, { wal: is.boolean });
  setUp(database, options.wal ?? false);
  const sql = prepareStatements(database);
  const scheduler = new SqliteScheduler(database);
  const upkeep = new SqliteUpkeep(sql, scheduler);

  async function inBatch<T>(statement: Statement<T>): Promise<T> {
    try {
      return await scheduler.schedule(statement);
    } catch (error) {
      // From here the stack trace leads to the caller, and not to the batch.
      if (isError(error)) Error.captureStackTrace(error);
      throw error;
    }
  }

  const atOnce = operations(sql, upkeep, (statement) => scheduler.runNow(statement));
  return withBatchedTwin(atOnce, operations(sql, upkeep, inBatch));
}

function operations(
  sql: Statements,
  upkeep: SqliteUpkeep,
  perform: <T>(statement: Statement<T>) => Awaitable<T>,
): Store {
  type Name = ReturnType<typeof sendable>;

  function write<T>(kind: string, key: string, change: (kind: Name, key: Name) => T): Awaitable<T> {
    function run(): T {
      upkeep.beforeWrite();
      return change(sendable(kind), sendable(key));
    }
    return upkeep.watch(perform({ writes: true, record: recordOf(kind, key), run }));
  }

  return {
    get(kind, key) {
      const run = () => sql.get.all(sendable(kind), sendable(key), Date.now())[0];
      const row = perform({ writes: false, record: recordOf(kind, key), run });
      return andThen(row, (found) => (found === undefined ? undefined : parseRow(found)));
    },

    add(kind, key, value, givenTtl) {
      const [text, ttl] = [toJson(value), toTtl(givenTtl)];
      return write(
        kind,
        key,
        (kind, key) => sql.add.run(kind, key, text, expiry(ttl), Date.now()).changes > 0,
      );
    },

    replace(kind, key, previous, next, givenTtl) {
      const [was, text, ttl] = [previousJson(previous), toJson(next), toTtl(givenTtl)];
      return write(kind, key, (kind, key) => {
        const now = Date.now();
        const expiresAt = ttl === undefined ? null : now + ttl;
        return sql.replace.run(text, expiresAt, was, kind, key, now).changes > 0;
      });
    },

    delete: (kind, key) =>
      write(kind, key, (kind, key) => sql.delete.run(kind, key, Date.now()).changes > 0),

    list: (kind) =>
      perform({ writes: false, run: () => sql.list.all(sendable(kind)).map(parseRow) }),

    scan(kind, options) {
      const { from, to, limit } = keyRange(options);
      const names = [sendable(kind), sendable(from), to === undefined ? null : sendable(to)];
      const run = () => sql.scan.all(...names, Date.now(), limit).map(parseScanned);
      return perform({ writes: false, run });
    },

    advance(kind, key, value) {
      checkAdvance(value);
      return write(kind, key, (kind, key) => {
        const now = Date.now();
        if (sql.advance.run(kind, key, String(value), null, now).changes > 0) return true;
        const [row] = sql.get.all(kind, key, now);
        if (row && typeof parseRow(row) !== 'number') throw notANumber('sqliteStore');
        return false;
      });
    },

    count(kind, key, givenTtl) {
      const ttl = toTtl(givenTtl);
      return write(kind, key, (kind, key) => {
        const now = Date.now();
        const [row] = sql.count.all(kind, key, '1', expiry(ttl), now, now, now);
        if (row === undefined) throw notANumber('sqliteStore');
        return Number(parseRow(row));
      });
    },

    async raiseFormat(format) {
      checkFormatArgument('sqliteStore', format);
      upkeep.beforeRaise(format);
      await perform({ writes: true, run: () => sql.raiseFormat.run(format, format) });
    },
  };
}
