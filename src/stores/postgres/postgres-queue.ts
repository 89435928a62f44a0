import { DroverError } from '../../errors.js';
import { overloadErrors } from '../../overload.js';
import { ignore } from '../../promises.js';
import { hasMethods } from '../store.js';

/** What the store needs of a `Pool` from the package `pg`. */
export interface PostgresPool {
  readonly totalCount: number;
  readonly options?: { readonly max?: number | undefined };
  connect(): Promise<PostgresClient>;
  on(event: 'error', listener: () => void): unknown;
  off(event: 'error', listener: () => void): unknown;
}

export interface PostgresClient {
  query(text: string, values?: unknown[]): Promise<PostgresResult>;
  release(destroy?: boolean): void;
  on(event: 'error', listener: () => void): unknown;
  off(event: 'error', listener: () => void): unknown;
}

export interface PostgresResult {
  rows: { kind: string; key: string; value: string | null }[];
  rowCount: number | null;
}

export function checkPool(owner: string, pool: PostgresPool): void {
  if (hasMethods(pool, ['connect', 'on', 'off']) && typeof pool.totalCount === 'number') return;
  throw new DroverError('DROVER_INVALID_ARGUMENT', `${owner}: pass a Pool from "pg"`);
}

/** `change` is for the writes that are not batched, and `finish` for those of a request under way. */
export type LaneName = 'get' | 'add' | 'count' | 'query' | 'change' | 'finish';

/** A connection that is taken from the pool, until `release`. Only its first call counts. */
export interface Lease {
  readonly client: PostgresClient;
  release(destroy: boolean): void;
}

interface Waiter {
  readonly since: number;
  readonly startBy: number;
  resolve(lease: Lease): void;
  reject(error: unknown): void;
}

interface Lane {
  readonly waiters: Waiter[];
  /** Its waiters count as this many milliseconds older than they are. */
  readonly headStart: number;
  running: number;
}

/** pg's own default. */
const DEFAULT_POOL_SIZE = 10;
const MAX_WAITING = 100_000;
/** A lane takes no new work while its oldest has waited for this share of the timeout. */
const BEHIND_AFTER = 0.1;
const FINISH_HEAD_START = 0.5;

const rank = ({ waiters, headStart }: Lane) => (waiters[0]?.since ?? Infinity) - headStart;

/**
 * Decides who gets the pool's next connection. The pool's own queue would serve the oldest caller
 * even when that has no time left, so that under overload every one of them would fail.
 */
export class PostgresQueue {
  readonly #overloaded: () => Error;
  readonly #pool: PostgresPool;
  readonly #size: number;
  readonly #timeout: number;
  readonly #lanes = new Map<LaneName, Lane>();
  #waiting = 0;
  #connecting = 0;
  #leased = 0;

  constructor(owner: string, pool: PostgresPool, timeout: number) {
    this.#overloaded = overloadErrors(`${owner}: Postgres cannot keep up`);
    this.#pool = pool;
    this.#size = pool.options?.max ?? DEFAULT_POOL_SIZE;
    this.#timeout = timeout;
    // An 'error' event that nobody hears ends the process. A broken connection also fails its query.
    // The listener is removed first, so that many stores on one pool add one listener.
    pool.off('error', ignore);
    pool.on('error', ignore);
  }

  /** Throws if the lane is too far behind for new work. A slow connect alone does not make it so. */
  admit(name: LaneName): void {
    const lane = this.#lane(name);
    this.#dropLate(lane);
    if (lane.waiters.length < this.#size) return;
    if (performance.now() - rank(lane) > this.#timeout * BEHIND_AFTER) throw this.#overloaded();
  }

  /** Rejects if no connection is free by `startBy`, though maybe not at once. */
  lease(name: LaneName, startBy: number): Promise<Lease> {
    return new Promise((resolve, reject) => {
      const lane = this.#lane(name);
      this.#dropLate(lane);
      if (this.#waiting >= MAX_WAITING) throw this.#overloaded();
      lane.waiters.push({ since: performance.now(), startBy, resolve, reject });
      this.#waiting++;
      this.#askPool();
    });
  }

  #lane(name: LaneName): Lane {
    let lane = this.#lanes.get(name);
    if (lane === undefined) {
      const headStart = name === 'finish' ? this.#timeout * FINISH_HEAD_START : 0;
      lane = { waiters: [], headStart, running: 0 };
      this.#lanes.set(name, lane);
    }
    return lane;
  }

  #askPool(): void {
    while (this.#connecting < Math.min(this.#waiting, this.#size - this.#leased)) this.#connect();
  }

  async #connect(): Promise<void> {
    this.#connecting++;
    try {
      this.#handOver(await this.#pool.connect());
    } catch (error) {
      this.#take(this.#nextLane())?.reject(error);
    }
    this.#connecting--;
    this.#askPool();
  }

  #handOver(client: PostgresClient): void {
    const lane = this.#nextLane();
    if (lane === undefined) {
      client.release();
      return;
    }
    let isHeld = true;
    const release = (destroy: boolean) => {
      if (!isHeld) return;
      isHeld = false;
      lane.running--;
      this.#leased--;
      client.release(destroy);
      client.off('error', ignore);
      this.#askPool();
    };
    lane.running++;
    this.#leased++;
    client.on('error', ignore);
    this.#take(lane)?.resolve({ client, release });
  }

  /** A lane with no connection goes first, so that reads do not wait behind a backlog of writes. */
  #nextLane(): Lane | undefined {
    let best: Lane | undefined;
    for (const lane of this.#lanes.values()) {
      this.#dropLate(lane);
      if (lane.waiters.length === 0) continue;
      const lead =
        best && (Math.sign(best.running) - Math.sign(lane.running) || rank(best) - rank(lane));
      if (lead === undefined || lead > 0) best = lane;
    }
    return best;
  }

  #dropLate(lane: Lane): void {
    const now = performance.now();
    while ((lane.waiters[0]?.startBy ?? Infinity) <= now)
      this.#take(lane)?.reject(this.#overloaded());
  }

  #take(lane: Lane | undefined): Waiter | undefined {
    const waiter = lane?.waiters.shift();
    if (waiter) this.#waiting--;
    return waiter;
  }
}
