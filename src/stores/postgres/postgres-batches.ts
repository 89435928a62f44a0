import { setImmediate } from 'node:timers';
import { type Job, MAX_BATCH } from '../turn-batch.js';
import type { PostgresConnections } from './postgres-connections.js';

/** The calls that name one record, and go to Postgres as one row. */
export interface Group<Input, Result> {
  readonly id: string;
  readonly jobs: [Job<Input, Result>, ...Job<Input, Result>[]];
}

interface Batch<Input, Result> {
  readonly groups: Map<string, Group<Input, Result>>;
  /** When its first call times out, on the clock of `performance.now()`. */
  readonly until: number;
  isTaken: boolean;
  /** Calls for its records that came while it was being written. They are sent after it. */
  next: Batch<Input, Result> | undefined;
}

/**
 * Settles the jobs of one batch by the time `until`. If it rejects, those that it left fail with that
 * error. `take` returns the groups and lets no more calls in, so call it once there is a connection.
 */
export type Send<Input, Result> = (
  take: () => Group<Input, Result>[],
  until: number,
) => Promise<void>;

type BatchLane = 'get' | 'add' | 'count';

/**
 * Gathers calls until the end of the turn, and then for as long as their batch waits for a connection.
 * The busier Postgres is, the larger the batches get, and the less each call costs.
 *
 * Calls for a record that is being written wait for that write, and then go as one row. Otherwise
 * one busy key would have every connection waiting for its lock.
 */
export class Batches<Input, Result> {
  readonly #connections: PostgresConnections;
  readonly #lane: BatchLane;
  readonly #send: Send<Input, Result>;
  /** A call only ever joins a batch that has not been sent, so nothing is cached. */
  #open: Batch<Input, Result> | undefined;
  /** The batches that are being written, or are next for their records. */
  #writing: Batch<Input, Result>[] = [];

  constructor(connections: PostgresConnections, lane: BatchLane, send: Send<Input, Result>) {
    this.#connections = connections;
    this.#lane = lane;
    this.#send = send;
  }

  /** Only a call that needs a new batch adds to the backlog, so only that can be refused. */
  add(id: string, input: Input, mayRefuse: boolean): Promise<Result> {
    return new Promise((resolve, reject) => {
      const job = { input, resolve, reject };
      const { groups } = this.#batchFor(id, mayRefuse);
      const group = groups.get(id);
      if (group) group.jobs.push(job);
      else groups.set(id, { id, jobs: [job] });
    });
  }

  #batchFor(id: string, mayRefuse: boolean): Batch<Input, Result> {
    for (const batch of this.#writing) {
      if (!batch.groups.has(id)) continue;
      if (!batch.isTaken) return batch;
      batch.next ??= this.#newBatch();
      return batch.next;
    }
    const open = this.#open;
    if (open && (open.groups.size < MAX_BATCH || open.groups.has(id))) return open;

    if (mayRefuse) this.#connections.queue.admit(this.#lane);
    const batch = this.#newBatch();
    this.#open = batch;
    setImmediate(() => this.#run(batch));
    return batch;
  }

  #newBatch(): Batch<Input, Result> {
    const until = performance.now() + this.#connections.timeout;
    return { groups: new Map(), until, isTaken: false, next: undefined };
  }

  async #run(batch: Batch<Input, Result>): Promise<void> {
    let groups: Group<Input, Result>[] = [];
    const take = () => {
      if (batch.isTaken) return groups;
      batch.isTaken = true;
      groups = [...batch.groups.values()];
      if (this.#open === batch) this.#open = undefined;
      if (this.#lane !== 'get' && !this.#writing.includes(batch)) this.#writing.push(batch);
      return groups;
    };

    try {
      await this.#send(take, batch.until);
    } catch (error) {
      for (const { jobs } of take()) for (const job of jobs) job.reject(error);
    }
    this.#writing = this.#writing.filter((other) => other !== batch);
    if (batch.next) {
      this.#writing.push(batch.next);
      this.#run(batch.next);
    }
  }
}
