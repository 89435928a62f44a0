import { setTimeout } from 'node:timers';
import { overloadErrors } from '../../overload.js';
import { type Job, MAX_BATCH, TurnBatch } from '../turn-batch.js';
import { firstColumn, isBusy, type SqliteDatabase, selectOne } from './sqlite-database.js';

/** One statement. `run` may be called again after a rollback. */
export interface Statement<Result> {
  readonly writes: boolean;
  /** Names the one record that it reads or writes, if there is one. */
  readonly record?: string;
  readonly run: () => Result;
}

interface Operation extends Statement<unknown> {
  /** It was asked for inside the application's transaction, and becomes part of that. */
  readonly joins: boolean;
  /** When it first had to wait for a lock, on the clock of `performance.now()`. */
  waitingSince?: number;
}

type SqliteJob = Job<Operation, unknown>;

/** Operations that may wait for a lock at once. */
const MAX_WAITING = 100_000;
const MAX_RETRY_DELAY = 8;

const isWrite = (job: SqliteJob) => job.input.writes;

/**
 * Runs the operations of one turn of the event loop in one transaction, which ends before any other
 * code runs. When the database is locked, they wait on a timer. SQLite's own wait blocks the thread,
 * and so would stop this process from ever releasing a lock that it holds on another handle.
 */
export class SqliteScheduler {
  readonly #database: SqliteDatabase;
  readonly #isWal: boolean;
  readonly #statements;
  readonly #batch = new TurnBatch<Operation, unknown>((jobs) => this.#attempt(jobs));
  readonly #locked = overloadErrors('sqliteStore: the database is locked');
  #waiting: SqliteJob[] = [];

  constructor(database: SqliteDatabase) {
    this.#database = database;
    this.#isWal = selectOne(database, 'PRAGMA journal_mode') === 'wal';
    this.#statements = {
      busyTimeout: database.prepare('PRAGMA busy_timeout'),
      beginRead: database.prepare('BEGIN'),
      beginWrite: database.prepare('BEGIN IMMEDIATE'),
      commit: database.prepare('COMMIT'),
    };
  }

  /** Runs the statement with the others of this turn. */
  schedule<T>({ writes, record, run }: Statement<T>): Promise<T> {
    const input = { writes, record, run, joins: this.mayJoin() };
    const result = input.joins
      ? new Promise((resolve, reject) => this.#attempt([{ input, resolve, reject }]))
      : this.#batch.add(input);
    return result as Promise<T>;
  }

  /** Runs the statement at once. It returns a promise only if it has to wait for a lock. */
  runNow<T>(statement: Statement<T>): T | Promise<T> {
    let outcome: (() => T) | undefined;
    const job: SqliteJob = {
      input: { ...statement, joins: this.mayJoin() },
      resolve(result) {
        outcome = () => result as T;
      },
      reject(error) {
        outcome = () => {
          throw error;
        };
      },
    };
    this.#attempt([job]);
    if (outcome) return outcome();
    return new Promise((resolve, reject) => Object.assign(job, { resolve, reject }));
  }

  /** Whether a statement would become part of a transaction that the application has open. */
  mayJoin(): boolean {
    // If the driver does not say whether a transaction is open, there may be one.
    return this.#inTransaction() ?? true;
  }

  #inTransaction(): boolean | undefined {
    return this.#database.inTransaction ?? this.#database.isTransaction;
  }

  #attempt(jobs: SqliteJob[]): void {
    // No writer holds up a read in WAL mode, and changing the timeout costs more than the read.
    if (this.#isWal && !jobs.some(isWrite)) {
      this.#run(jobs, 0);
      return;
    }
    // The application may share the handle, so its busy timeout is off only during the attempt.
    const busyTimeout = Number(firstColumn(this.#statements.busyTimeout.all()[0]));
    this.#database.exec('PRAGMA busy_timeout = 0');
    try {
      this.#run(jobs, busyTimeout);
    } finally {
      this.#database.exec(`PRAGMA busy_timeout = ${busyTimeout}`);
    }
  }

  #run(jobs: SqliteJob[], busyTimeout: number): void {
    const canShare = jobs.length > 1 && this.#inTransaction() === false;
    if (!canShare || !this.#runTogether(jobs)) this.#runApart(jobs, busyTimeout);
  }

  /** Settles every job after the commit. After any error it rolls back and returns false. */
  #runTogether(jobs: SqliteJob[]): boolean {
    const { beginRead, beginWrite, commit } = this.#statements;
    try {
      (jobs.some(isWrite) ? beginWrite : beginRead).run();
      const results = runInOrder(jobs);
      commit.run();
      for (const [index, job] of jobs.entries()) job.resolve(results[index]);
      return true;
    } catch {
      if (this.#inTransaction()) this.#database.exec('ROLLBACK');
      return false;
    }
  }

  /** Each job gets its own result or error. Reads go ahead while only writes are locked out. */
  #runApart(jobs: SqliteJob[], busyTimeout: number): void {
    const locked = { reads: false, writes: false };
    for (const job of jobs) {
      const { writes, joins, run } = job.input;
      const access = writes ? 'writes' : 'reads';
      // In a transaction that began after the write was asked for, a rollback could undo it.
      if (locked[access] || (writes && !joins && this.#inTransaction())) {
        this.#postpone(job, busyTimeout);
        continue;
      }
      try {
        job.resolve(run());
      } catch (error) {
        locked[access] = isBusy(error);
        if (locked[access]) this.#postpone(job, busyTimeout);
        else job.reject(error);
      }
    }
  }

  #postpone(job: SqliteJob, busyTimeout: number): void {
    const now = performance.now();
    job.input.waitingSince ??= now;
    if (now - job.input.waitingSince >= busyTimeout || this.#waiting.length >= MAX_WAITING) {
      // A lock is an outage, since the same request may work a moment later.
      job.reject(this.#locked());
    } else if (this.#waiting.push(job) === 1) {
      // At random, so that two processes do not keep meeting.
      setTimeout(() => this.#retry(), 1 + Math.random() * MAX_RETRY_DELAY);
    }
  }

  #retry(): void {
    const jobs = this.#waiting;
    this.#waiting = [];
    try {
      for (let start = 0; start < jobs.length; start += MAX_BATCH) {
        this.#attempt(jobs.slice(start, start + MAX_BATCH));
      }
    } catch (error) {
      // The database has been closed.
      for (const job of jobs) job.reject(error);
    }
  }
}

/** Within the transaction, reads of one record share a result until that record is written. */
function runInOrder(jobs: SqliteJob[]): unknown[] {
  const known = new Map<string, unknown>();
  return jobs.map(({ input: { writes, record, run } }) => {
    if (record === undefined) return run();
    if (writes) {
      known.delete(record);
      return run();
    }
    if (!known.has(record)) known.set(record, run());
    return known.get(record);
  });
}
