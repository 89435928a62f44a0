import { setImmediate } from 'node:timers';
import { type Job, MAX_BATCH } from '../turn-batch.js';
import type { PostgresConnections } from './postgres-connections.js';

/** The calls that name one record, and go to Postgres as one row. */
export interface Group<Input, Result> {
  readonly id: string;
  readonly jobs: [Job<Input, Result>, ...Job<Input, Result>[]];
  /** When its first call times out, on the clock of `performance.now()`. */
  readonly until: number;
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
  /** A call only ever joins a group that has not been sent, so nothing is cached. */
  readonly #unsent = new Map<string, Group<Input, Result>>();
  readonly #beingWritten = new Set<string>();
  #open: Group<Input, Result>[] | undefined;

  constructor(connections: PostgresConnections, lane: BatchLane, send: Send<Input, Result>) {
    this.#connections = connections;
    this.#lane = lane;
    this.#send = send;
  }

  /** Only a call that needs a new batch adds to the backlog, so only that can be refused. */
  add(id: string, input: Input, mayRefuse: boolean): Promise<Result> {
    return new Promise((resolve, reject) => {
      const job = { input, resolve, reject };
      const joined = this.#unsent.get(id);
      if (joined) {
        joined.jobs.push(job);
        return;
      }
      const { timeout } = this.#connections;
      const group: Group<Input, Result> = { id, jobs: [job], until: performance.now() + timeout };
      if (!this.#beingWritten.has(id)) this.#openBatch(mayRefuse).push(group);
      this.#unsent.set(id, group);
    });
  }

  #openBatch(mayRefuse: boolean): Group<Input, Result>[] {
    if (this.#open && this.#open.length < MAX_BATCH) return this.#open;
    if (mayRefuse) this.#connections.queue.admit(this.#lane);
    this.#open = [];
    setImmediate((groups) => this.#run(groups), this.#open);
    return this.#open;
  }

  async #run(groups: Group<Input, Result>[]): Promise<void> {
    const writes = this.#lane !== 'get';
    let isTaken = false;
    const take = () => {
      if (isTaken) return groups;
      isTaken = true;
      if (this.#open === groups) this.#open = undefined;
      for (const { id } of groups) {
        this.#unsent.delete(id);
        if (writes) this.#beingWritten.add(id);
      }
      return groups;
    };

    try {
      await this.#send(take, Math.min(...groups.map(({ until }) => until)));
    } catch (error) {
      for (const { jobs } of take()) for (const job of jobs) job.reject(error);
    }
    if (!writes) return;
    for (const { id } of groups) this.#beingWritten.delete(id);
    const next = groups.flatMap(({ id }) => this.#unsent.get(id) ?? []);
    if (next.length > 0) this.#run(next);
  }
}
