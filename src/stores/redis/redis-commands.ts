import { randomToken } from '../../random.js';
import { batchReads, type Job, TurnBatch } from '../turn-batch.js';
import { RedisCalls } from './redis-calls.js';
import type { RedisDriver } from './redis-driver.js';
import { RECEIPT_SUFFIX, type RedisWrite, SCANNED_KINDS, WRITE_BATCH } from './redis-scripts.js';

/** Batched commands to Redis that fail promptly, and do nothing once their caller has given up. */
export class RedisCommands {
  readonly #driver: RedisDriver;
  readonly #prefix: string;
  readonly #calls: RedisCalls;
  readonly #writes = new TurnBatch<RedisWrite, number>((jobs) => this.#writeAll(jobs));

  readonly get = batchReads((keys) => {
    const names = keys.map((key) => this.#prefix + key);
    return this.#calls.send(() => this.#driver.read(names));
  });

  constructor(driver: RedisDriver, prefix: string, timeout: number) {
    this.#driver = driver;
    this.#prefix = prefix;
    this.#calls = new RedisCalls('redisStore', timeout);
  }

  members(key: string): Promise<string[]> {
    return this.#calls.send(() => this.#driver.members(this.#prefix + key));
  }

  /** Runs a script of the scan index by itself. It may run twice. */
  runOnIndex(script: string, values: string[]): Promise<unknown> {
    return this.#calls.send(() => this.#driver.run(script, [this.#prefix + SCANNED_KINDS], values));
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

    const run = (times: string[]) => this.#driver.run(WRITE_BATCH, keys, times.concat(values));
    const results = (await this.#calls.writeOnce(run)) as (number | string)[];
    for (const [index, job] of jobs.entries()) {
      const result = results[index];
      if (typeof result === 'number') job.resolve(result);
      else job.reject(new Error(result));
    }
  }
}
