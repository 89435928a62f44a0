import type { Group, Send } from './postgres-batches.js';
import { isRowFault, type PostgresConnections } from './postgres-connections.js';
import { keepLongKeys } from './postgres-long-keys.js';
import type { PostgresClient } from './postgres-queue.js';
import * as sql from './postgres-sql.js';
import { idOf, type Row } from './postgres-text.js';

/** One call to `add` or `count`, encoded for the table. */
export interface Upsert {
  readonly row: Row;
  readonly value: string;
  readonly ttl: number;
}

/** How the calls that name the same key become one row, and get their own results. */
interface UpsertRule<Result> {
  readonly lane: 'add' | 'count';
  readonly sql: string;
  /** The value to send for `calls` calls, of which `first` came first. */
  value(first: Upsert, calls: number): string;
  /** The result for the call at `place`, given the row that the statement returned, if any. */
  result(row: { value: string | null } | undefined, place: number, calls: number): Result;
}

/** Of several `add`s of one key, only the first can win. */
export const ADDS: UpsertRule<boolean> = {
  lane: 'add',
  sql: sql.ADD,
  value: (first) => first.value,
  result: (row, place) => row !== undefined && place === 0,
};

/** Several `count`s of one key are added at once, and each gets its own total. */
export const COUNTS: UpsertRule<number> = {
  lane: 'count',
  sql: sql.COUNT,
  value: (_first, calls) => String(calls),
  result: (row, place, calls) => Number(row?.value) - calls + place + 1,
};

/** A batch waits for a locked row for this share of the timeout. Then each key goes on alone. */
const SHARED_LOCK_WAIT = 0.25;

/** Sends a batch of `add`s, or of `count`s, as one statement. */
export function upserter<Result>(
  connections: PostgresConnections,
  rule: UpsertRule<Result>,
): Send<Upsert, Result> {
  const { timeout } = connections;

  async function upsert(client: PostgresClient, groups: Group<Upsert, Result>[]) {
    const firsts = groups.map(({ jobs }) => jobs[0].input);
    const { rows } = await client.query(rule.sql, [
      firsts.map(({ row }) => row.kind),
      firsts.map(({ row }) => row.key),
      groups.map(({ jobs }) => rule.value(jobs[0].input, jobs.length)),
      firsts.map(({ ttl }) => ttl),
    ]);
    const written = new Map(rows.map((row) => [idOf(row), row]));
    const long = firsts
      .map(({ row }) => row)
      .filter((row) => row.longKey && written.has(idOf(row)));
    if (long.length > 0) await keepLongKeys(client, long);
    return written;
  }

  return async function send(take, until): Promise<void> {
    const lockTimeout = () => (take().length > 1 ? Math.ceil(timeout * SHARED_LOCK_WAIT) : timeout);
    try {
      const turn = { lane: rule.lane, until };
      const written = await connections.write(
        (client) => upsert(client, take()),
        turn,
        lockTimeout,
      );
      for (const { id, jobs } of take()) {
        for (const [place, job] of jobs.entries()) {
          job.resolve(rule.result(written.get(id), place, jobs.length));
        }
      }
    } catch (error) {
      if (take().length > 1 && isRowFault(error)) {
        await Promise.all(take().map((group) => send(() => [group], until)));
      } else {
        for (const { jobs } of take()) for (const job of jobs) job.reject(error);
      }
    }
  };
}
