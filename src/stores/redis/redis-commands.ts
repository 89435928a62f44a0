import { setTimeout as sleep } from 'node:timers/promises';
import { randomToken } from '../../random.js';
import { type Deadline, TimeLimit } from '../time-limit.js';
import { batchReads, type Job, TurnBatch } from '../turn-batch.js';
import type { RedisDriver } from './redis-driver.js';
import { RECEIPT_SUFFIX, type RedisWrite, SCANNED_KINDS, WRITE_BATCH } from './redis-scripts.js';
import { RedisSilence } from './redis-silence.js';

/** A write must start within this share of the timeout, leaving its answer time to come back. */
const START_WITHIN = 0.75;
const RESEND_INTERVAL = 50;
/** Redis's own errors start with a code in capitals. It says LOADING only while it starts. */
const REFUSED = /^(?!LOADING)[A-Z]{3,} /;
/** How ioredis and node-redis turn a command down when they are not to queue it. */
const NOT_SENT = /enableOfflineQueue|(client|Connection) is (offline|closed)/;

/** Batched commands to Redis that fail promptly, and do nothing once their caller has given up. */
export class RedisCommands {
  readonly #driver: RedisDriver;
  readonly #prefix: string;
  readonly #timeout: number;
  readonly #limit: TimeLimit;
  readonly #silence: RedisSilence;
  readonly #writes = new TurnBatch<RedisWrite, number>((jobs) => this.#writeAll(jobs));
  /** Redis's clock minus `performance.now()`, as of the last write. */
  #clockOffset = 0;

  readonly get = batchReads((keys) => {
    const names = keys.map((key) => this.#prefix + key);
    return this.#send(() => this.#driver.read(names));
  });

  constructor(driver: RedisDriver, prefix: string, timeout: number) {
    this.#driver = driver;
    this.#prefix = prefix;
    this.#timeout = timeout;
    this.#limit = new TimeLimit('Redis', timeout);
    this.#silence = new RedisSilence(timeout);
  }

  members(key: string): Promise<string[]> {
    return this.#send(() => this.#driver.members(this.#prefix + key));
  }

  /** Runs a script of the scan index by itself. It may run twice. */
  runOnIndex(script: string, values: string[]): Promise<unknown> {
    return this.#send(() => this.#driver.run(script, [this.#prefix + SCANNED_KINDS], values));
  }

  write(write: RedisWrite): Promise<number> {
    return this.#writes.add(write);
  }

  async #writeAll(jobs: Job<RedisWrite, number>[]): Promise<void> {
    const receipt = `receipt:${randomToken(20)}${RECEIPT_SUFFIX}`;
    const keys = [this.#prefix + SCANNED_KINDS, this.#prefix + receipt];
    const values: string[] = [];
    for (const { input } of jobs) {
      for (const key of input.keys) keys.push(this.#prefix + key);
      values.push(input.name, ...input.values);
    }

    const startBy = performance.now() + this.#timeout * START_WITHIN;
    const results = await this.#send(() => this.#runBatch(keys, values, startBy));
    if (!results) throw new Error('the write arrived too late');
    for (const [index, job] of jobs.entries()) {
      const result = results[index];
      if (typeof result === 'number') job.resolve(result);
      else job.reject(new Error(result));
    }
  }

  /** Returns each write's result or error message, or `undefined` if the batch came too late. */
  async #runBatch(keys: string[], values: string[], startBy: number) {
    // If Redis calls the batch late while there is still time, the clock offset was wrong.
    do {
      const deadline = Math.floor(startBy + this.#clockOffset);
      const times = [String(deadline), String(this.#timeout)];
      const reply = await this.#driver.run(WRITE_BATCH, keys, times.concat(values));
      const [now, receipt] = reply as [unknown, unknown?];
      this.#clockOffset = Number(now) - performance.now();
      if (receipt !== undefined) return JSON.parse(String(receipt)) as (number | string)[];
    } while (performance.now() < startBy);
    return undefined;
  }

  #send<T>(command: () => Promise<T>): Promise<T> {
    return this.#limit.run((deadline) =>
      this.#silence.watch(deadline, () => resendIfLost(command, deadline)),
    );
  }
}

/** node-redis fails a command whose connection breaks, though Redis may have run it. */
async function resendIfLost<T>(command: () => Promise<T>, deadline: Deadline): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await command();
    } catch (error) {
      const { message } = error as Error;
      const hasNotRun = REFUSED.test(message) || (attempt === 1 && NOT_SENT.test(message));
      if (hasNotRun || performance.now() + RESEND_INTERVAL >= deadline.at) throw error;
    }
    await sleep(RESEND_INTERVAL);
  }
}
