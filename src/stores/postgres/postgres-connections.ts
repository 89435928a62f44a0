import { setTimeout as sleep } from 'node:timers/promises';
import { ignore } from '../../promises.js';
import { randomToken } from '../../random.js';
import { type Deadline, TimeLimit } from '../time-limit.js';
import {
  type LaneName,
  type PostgresClient,
  type PostgresPool,
  PostgresQueue,
  type PostgresResult,
} from './postgres-queue.js';
import { readReceipt, receiptKey, writeReceipt } from './postgres-sql.js';

/** Where a call waits for its connection, and for how long. */
export interface Turn {
  readonly lane: LaneName;
  /** When to give up, on the clock of `performance.now()`. Default: after `timeout`. */
  readonly until?: number;
}

/** How to find out whether a write committed, if the answer to its COMMIT is lost. */
export interface Receipt {
  /** SQL that starts the transaction's work. */
  readonly write: string;
  /** A query that returns a row only if the transaction committed. */
  readonly read: string;
}

export type Work<T> = (client: PostgresClient) => Promise<T>;

/** A write must have its connection within this share of the timeout, to have time for its work. */
const START_WITHIN = 0.6;
/** A commit must be sent within this share of the timeout, leaving its answer time to come back. */
const COMMIT_WITHIN = 0.75;
/**
 * A connection counts as dead when it is silent for this many timeouts past its deadline. That is
 * more than one, since a statement may have waited in PgBouncer before its own timeout began.
 */
const DEAD_AFTER = 1.5;
const MAX_TIMER = 2 ** 31 - 1;
const RECEIPT_POLL_INTERVAL = 50;
/** A receipt outlives `timeout` by this long, since the sweep may run while it is being looked for. */
const RECEIPT_MARGIN = 1000;

/** SQLSTATE classes that one row can cause: data, constraint, deadlock, size, lock and trigger. */
const ROW_FAULT = /^(22|23|40|54|55|P0)/;
const STATEMENT_TIMEOUT = '57014';
const UNDEFINED_TABLE = '42P01';

class TooLate extends Error {}

/** The SQLSTATE, if this error is Postgres's answer and not a failure to reach it. */
function sqlState(error: unknown): string | undefined {
  const { severity, code } = error as { severity?: string; code?: string };
  return severity === undefined ? undefined : code;
}

export const isRowFault = (error: unknown) => ROW_FAULT.test(sqlState(error) ?? '');

/** After any other error a new connection may do better, as it does after a failover. */
const leavesConnectionSound = (error: unknown) =>
  error instanceof TooLate || isRowFault(error) || sqlState(error) === STATEMENT_TIMEOUT;

/** Only for the present transaction, which is all that PgBouncer keeps on one backend. */
const timeOutAt = (at: number) =>
  `SET LOCAL statement_timeout = ${Math.max(Math.floor(at - performance.now()), 1)}`;

/**
 * Queries that fail promptly, and writes that are not committed once their caller has given up.
 *
 * A backend that waits for a lock does not notice that its connection is closed, and the pool would
 * open another beside it. So Postgres itself times every statement out, and the connection is kept.
 */
export class PostgresConnections {
  readonly timeout: number;
  readonly queue: PostgresQueue;
  readonly #limit: TimeLimit;

  constructor(owner: string, pool: PostgresPool, timeout: number) {
    this.timeout = timeout;
    this.queue = new PostgresQueue(owner, pool, timeout);
    this.#limit = new TimeLimit('Postgres', timeout);
  }

  /**
   * Runs statements as one transaction in one round trip, and returns the result of the last. That
   * takes the simple protocol, which has no parameters. `sql` is called once there is a connection.
   */
  query(sql: () => string, { lane, until }: Turn = { lane: 'query' }): Promise<PostgresResult> {
    return this.#limit.run(
      (deadline) =>
        this.#withClient(lane, deadline.at, deadline, async (client) => {
          const results = await client.query(`${timeOutAt(deadline.at)}; ${sql()}`);
          return [results].flat().at(-1) as PostgresResult;
        }),
      until,
    );
  }

  /** Reads before it creates anything, so that a role without CREATE can use existing tables. */
  async readOrSetUp(read: string, setUp: string): Promise<PostgresResult> {
    try {
      return await this.query(() => read);
    } catch (error) {
      if (sqlState(error) !== UNDEFINED_TABLE) throw error;
      await this.query(() => setUp);
      return this.query(() => read);
    }
  }

  /**
   * Runs `work` in a transaction. COMMIT is sent separately, and only while there is time. A
   * statement that was stuck behind a lock or in a frozen server is therefore rolled back.
   */
  write<T>(
    work: Work<T>,
    { lane, until }: Turn,
    lockTimeout = () => this.timeout,
    receipt = this.#newReceipt(),
  ): Promise<T> {
    return this.#limit.run(async (deadline) => {
      const within = (share: number) => deadline.at - this.timeout * (1 - share);
      let committing: { result: T } | undefined;

      const transact = async (client: PostgresClient) => {
        // The last setting frees the locks of a process that stalls or loses its network.
        await client.query(`BEGIN ISOLATION LEVEL READ COMMITTED;
          ${timeOutAt(within(COMMIT_WITHIN))};
          SET LOCAL lock_timeout = ${lockTimeout()};
          SET LOCAL idle_in_transaction_session_timeout = ${this.timeout};
          ${receipt.write}`);
        const result = await work(client);
        if (performance.now() > within(COMMIT_WITHIN)) throw new TooLate('the write took too long');
        committing = { result };
        await client.query('COMMIT');
        return result;
      };

      try {
        return await this.#withClient(lane, within(START_WITHIN), deadline, (client) =>
          transact(client).catch(async (error) => {
            if (leavesConnectionSound(error)) await client.query('ROLLBACK');
            throw error;
          }),
        );
      } catch (error) {
        if (committing && (await this.#findReceipt(receipt, deadline.at))) return committing.result;
        throw error;
      }
    }, until);
  }

  /** A record in the store's own table. */
  #newReceipt(): Receipt {
    const key = receiptKey(randomToken(20));
    return { write: writeReceipt(key, this.timeout + RECEIPT_MARGIN), read: readReceipt(key) };
  }

  /** The answer to COMMIT was lost. Asks on other connections whether it took effect. */
  async #findReceipt(receipt: Receipt, until: number): Promise<boolean> {
    const lookUp = () => this.query(() => receipt.read, { lane: 'finish', until });
    while (performance.now() < until) {
      if ((await lookUp().catch(ignore))?.rowCount) return true;
      await sleep(RECEIPT_POLL_INTERVAL);
    }
    return false;
  }

  async #withClient<T>(lane: LaneName, startBy: number, deadline: Deadline, work: Work<T>) {
    const { client, release } = await this.queue.lease(lane, startBy);
    let giveUp: NodeJS.Timeout | undefined;
    try {
      if (performance.now() >= startBy) throw new TooLate('no connection became free in time');
      deadline.onMissed = () => {
        giveUp = setTimeout(release, Math.min(this.timeout * DEAD_AFTER, MAX_TIMER), true);
      };
      const result = await work(client);
      release(false);
      return result;
    } catch (error) {
      release(!leavesConnectionSound(error));
      throw error;
    } finally {
      deadline.onMissed = undefined;
      clearTimeout(giveUp);
    }
  }
}
