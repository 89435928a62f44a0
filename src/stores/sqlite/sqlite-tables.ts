import { checkFormat, FIRST_FORMAT } from '../format.js';
import { isBusy, type SqliteDatabase, selectOne } from './sqlite-database.js';

export const SWEEP_BATCH = 1000;
const BUSY_TIMEOUT = 5000;
const MAX_WAL_RETRY_DELAY = 10;

const FORMAT_TABLE = `CREATE TABLE IF NOT EXISTS drover_oauth_format (
  id INTEGER PRIMARY KEY CHECK (id = 1), format INTEGER NOT NULL)`;
// Keys are random, so whole rows in the key's tree (WITHOUT ROWID) would split far more pages.
// A database that has such a table keeps it. Every statement here works on both.
const RECORD_TABLE = `
  CREATE TABLE IF NOT EXISTS drover_oauth_records (
    kind TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, expires_at INTEGER,
    PRIMARY KEY (kind, key));
  CREATE INDEX IF NOT EXISTS drover_oauth_expiry
    ON drover_oauth_records (expires_at) WHERE expires_at IS NOT NULL`;

/** A kind or key, which may be bound as bytes. */
const NAME = 'CAST(? AS TEXT)';
const UNEXPIRED = '(expires_at IS NULL OR expires_at > ?)';
const LIVE = `kind = ${NAME} AND key = ${NAME} AND ${UNEXPIRED}`;
const UPSERT = `INSERT INTO drover_oauth_records VALUES (${NAME}, ${NAME}, ?, ?)
  ON CONFLICT DO UPDATE SET`;
const INFINITY = '9e999';

/** Creates the tables if they are missing, and throws if they are in a newer format. */
export function setUp(database: SqliteDatabase, wal: boolean): void {
  // node:sqlite gives up at once when another process holds the lock.
  if (Number(selectOne(database, 'PRAGMA busy_timeout')) === 0) {
    database.exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT}`);
  }
  if (wal) switchToWal(database);
  database.exec(FORMAT_TABLE);
  const format = () => selectOne(database, 'SELECT format FROM drover_oauth_format');
  // Only a new database is written to, so a read-only handle can check tokens.
  if (format() === undefined) {
    database.exec(`INSERT OR IGNORE INTO drover_oauth_format VALUES (1, ${FIRST_FORMAT})`);
  }
  checkFormat('sqliteStore', format());
  database.exec(RECORD_TABLE);
}

/** SQLite skips its busy timeout when two connections switch at once, and fails one of them. */
function switchToWal(database: SqliteDatabase): void {
  const until = performance.now() + Number(selectOne(database, 'PRAGMA busy_timeout'));
  const neverNotified = new Int32Array(new SharedArrayBuffer(4));
  for (;;) {
    try {
      database.exec('PRAGMA journal_mode = WAL');
      return;
    } catch (error) {
      if (!isBusy(error) || performance.now() >= until) throw error;
    }
    Atomics.wait(neverNotified, 0, 0, Math.random() * MAX_WAL_RETRY_DELAY);
  }
}

export type Statements = ReturnType<typeof prepareStatements>;

/** Each operation is one statement, which makes it atomic between processes. */
export function prepareStatements(database: SqliteDatabase) {
  return {
    get: database.prepare(`SELECT value FROM drover_oauth_records WHERE ${LIVE}`),
    add: database.prepare(`${UPSERT} value = excluded.value, expires_at = excluded.expires_at
      WHERE expires_at <= ?`),
    replace: database.prepare(`UPDATE drover_oauth_records
      SET value = ?, expires_at = nullif(coalesce(?, expires_at), ${INFINITY})
      WHERE value = ? AND ${LIVE}`),
    delete: database.prepare(`DELETE FROM drover_oauth_records WHERE ${LIVE}`),
    list: database.prepare(`SELECT value FROM drover_oauth_records
      WHERE kind = ${NAME} AND expires_at IS NULL`),
    // A driver may cut text at NUL, and gives U+FFFD for half a surrogate pair. Every text sorts
    // before the blob x'', which stands for no upper bound.
    scan: database.prepare(`SELECT value, json_quote(key), hex(key) FROM drover_oauth_records
      WHERE kind = ${NAME} AND key >= ${NAME} AND key < coalesce(${NAME}, x'') AND ${UNEXPIRED}
      ORDER BY key LIMIT ?`),
    advance: database.prepare(`${UPSERT} value = excluded.value, expires_at = NULL
      WHERE expires_at <= ?
        OR value GLOB '[-0-9]*' AND CAST(value AS NUMERIC) < CAST(excluded.value AS NUMERIC)`),
    count: database.prepare(`${UPSERT}
      value = iif(expires_at <= ?, 1, CAST(value AS INTEGER) + 1),
      expires_at = iif(expires_at <= ?, excluded.expires_at, expires_at)
      WHERE expires_at <= ? OR value = CAST(CAST(value AS INTEGER) AS TEXT) RETURNING value`),
    raiseFormat: database.prepare('UPDATE drover_oauth_format SET format = ? WHERE format < ?'),
    sweep: database.prepare(`DELETE FROM drover_oauth_records WHERE (kind, key) IN
      (SELECT kind, key FROM drover_oauth_records WHERE expires_at <= ? LIMIT ${SWEEP_BATCH})`),
  };
}
