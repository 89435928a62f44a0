import { FIRST_FORMAT } from '../format.js';
import { literal, type Row } from './postgres-text.js';

export const SWEEP_BATCH = 1000;
/** "drover" in ASCII. Without a lock, two `CREATE TABLE IF NOT EXISTS` at once can both try. */
const SET_UP_LOCK = 0x64726f766572;

/** A pool may have another default. */
export const READ_COMMITTED = 'SET TRANSACTION ISOLATION LEVEL READ COMMITTED';
export const BEGIN_SET_UP = `${READ_COMMITTED}; SELECT pg_advisory_xact_lock(${SET_UP_LOCK})`;

export const SET_UP = `${BEGIN_SET_UP};
  CREATE TABLE IF NOT EXISTS drover_format (
    id integer PRIMARY KEY CHECK (id = 1), format integer NOT NULL);
  CREATE TABLE IF NOT EXISTS drover_records (
    kind text COLLATE "C", key text COLLATE "C", value text NOT NULL, expires_at timestamptz,
    PRIMARY KEY (kind, key));
  CREATE INDEX IF NOT EXISTS drover_expiry
    ON drover_records (expires_at) WHERE expires_at IS NOT NULL;
  INSERT INTO drover_format VALUES (1, ${FIRST_FORMAT}) ON CONFLICT DO NOTHING`;

export const READ_FORMAT = 'SELECT format::text AS value FROM drover_format';
export const RAISE_FORMAT = 'UPDATE drover_format SET format = greatest(format, $1)';

// Expiry goes by the server's clock, so that every process agrees on it.
const NOW = 'statement_timestamp()';
export const LIVE = `(expires_at IS NULL OR expires_at > ${NOW})`;
const EXPIRED = `old.expires_at <= ${NOW}`;
/** A failed cast would quote the value in its error, and a record may hold secrets. */
const oldNumber = (pattern: string) =>
  `(CASE WHEN old.value ~ '${pattern}' THEN old.value ELSE 'not a number' END)::numeric`;
const expiry = (ttl: string) =>
  `${NOW} + nullif(${ttl}::float8, 'Infinity') * interval '1 millisecond'`;

export function get(rows: Row[]): string {
  const column = (name: 'kind' | 'key') => `ARRAY[${rows.map((row) => literal(row[name]))}]`;
  return `
    SELECT (SELECT value FROM drover_records
      WHERE kind = wanted.kind AND key = wanted.key AND ${LIVE}) AS value
    FROM unnest(${column('kind')}, ${column('key')}) WITH ORDINALITY AS wanted (kind, key, place)
    ORDER BY place`;
}

export const list = (kind: string) =>
  `SELECT value FROM drover_records WHERE kind = ${literal(kind)} AND expires_at IS NULL`;

/** Rows are locked in the order of their keys, so that two batches cannot deadlock. */
const UPSERT = `
  INSERT INTO drover_records AS old
  SELECT kind, key, value, ${expiry('ttl')}
  FROM unnest($1::text[], $2::text[], $3::text[], $4::float8[]) AS given (kind, key, value, ttl)
  ORDER BY kind, key
  ON CONFLICT (kind, key) DO UPDATE SET`;

export const ADD = `${UPSERT} value = excluded.value, expires_at = excluded.expires_at
  WHERE ${EXPIRED} RETURNING kind, key`;

export const COUNT = `${UPSERT}
  value = CASE WHEN ${EXPIRED} THEN excluded.value
    ELSE (${oldNumber('^-?[0-9]+$')} + excluded.value::numeric)::text END,
  expires_at = CASE WHEN ${EXPIRED} THEN excluded.expires_at ELSE old.expires_at END
  RETURNING kind, key, value`;

export const ADVANCE = `
  INSERT INTO drover_records AS old VALUES ($1, $2, $3, NULL)
  ON CONFLICT (kind, key) DO UPDATE SET value = excluded.value, expires_at = NULL
  WHERE ${EXPIRED} OR ${oldNumber('^-?[0-9]')} < excluded.value::numeric`;

export const REPLACE = `
  UPDATE drover_records SET value = $4,
    expires_at = CASE WHEN $5::float8 IS NULL THEN expires_at ELSE ${expiry('$5')} END
  WHERE kind = $1 AND key = $2 AND value = $3 AND ${LIVE}`;

export const DELETE = `DELETE FROM drover_records WHERE kind = $1 AND key = $2 AND ${LIVE}`;

export const SWEEP = `
  DELETE FROM drover_records WHERE ctid = ANY (ARRAY (
    SELECT ctid FROM drover_records WHERE expires_at <= ${NOW}
    LIMIT ${SWEEP_BATCH} FOR UPDATE SKIP LOCKED))`;

/** It starts with an escape that JSON lacks, which keeps it from a program's own records. */
export const receiptKey = (id: string) => literal(`\\!${id}`);

/** A row that exists only if its transaction committed. */
export const writeReceipt = (key: string, ttl: number) =>
  `INSERT INTO drover_records VALUES ('receipt', ${key}, '1', ${expiry(String(ttl))})`;

export const readReceipt = (key: string) =>
  `SELECT FROM drover_records WHERE kind = 'receipt' AND key = ${key}`;
