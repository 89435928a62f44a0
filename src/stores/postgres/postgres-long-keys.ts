import { keyToBytes } from '../key-bytes.js';
import type { KeyRange } from '../key-order.js';
import type { PostgresClient } from './postgres-queue.js';
import { LIVE } from './postgres-sql.js';
import { literal, type Row } from './postgres-text.js';

// A long key is stored as its hash, which `scan` can neither order nor return. So each such record
// has a second row, with the same hash and expiry, whose value is the key's bytes in hex.

/** Starts the kind of that row. It is an escape that JSON lacks, so no other kind has it. */
const NAMES = '\\=';

const KEEP = `
  WITH given AS (
    SELECT kind, key, name, record.expires_at, record.value IS NULL AS is_deleted
    FROM unnest($1::text[], $2::text[], $3::text[]) AS given (kind, key, name)
    LEFT JOIN drover_records AS record USING (kind, key)),
  dropped AS (
    DELETE FROM drover_records AS old USING given
    WHERE is_deleted AND old.kind = $4 || given.kind AND old.key = given.key)
  INSERT INTO drover_records SELECT $4 || kind, key, name, expires_at FROM given WHERE NOT is_deleted
  ON CONFLICT (kind, key) DO UPDATE SET expires_at = excluded.expires_at`;

const hex = (key: string) => keyToBytes(key).toString('hex');

/** Call it in the transaction that has just written or deleted these records. */
export async function keepLongKeys(client: PostgresClient, rows: Row[]): Promise<void> {
  const names = rows.map(({ longKey = '' }) => hex(longKey));
  await client.query(KEEP, [
    rows.map(({ kind }) => kind),
    rows.map(({ key }) => key),
    names,
    NAMES,
  ]);
}

/** Selects the first records of the range that have long keys, with each key in hex. */
export function selectLongKeys(kind: string, { from, to, limit }: KeyRange): string {
  const key = 'name.value COLLATE "C"';
  return `
    SELECT name.kind, ${key} AS key, record.value
    FROM drover_records AS name CROSS JOIN LATERAL (
      SELECT value FROM drover_records
      WHERE kind = ${literal(kind)} AND key = name.key AND ${LIVE} LIMIT 1) AS record
    WHERE name.kind = ${literal(NAMES + kind)} AND ${key} >= '${hex(from)}'
      ${to === undefined ? '' : `AND ${key} < '${hex(to)}'`}
    ORDER BY 2 LIMIT ${limit}`;
}
