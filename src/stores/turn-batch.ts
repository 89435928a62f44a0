import { setImmediate } from 'node:timers';

/** An operation that waits for its result. */
export interface Job<Input, Result> {
  readonly input: Input;
  resolve(result: Result): void;
  reject(reason: unknown): void;
}

/** The most operations in one transaction, call or query. A busier turn sends several. */
export const MAX_BATCH = 256;

/** Collects the operations of one turn of the event loop, and hands them to `send` together. */
export class TurnBatch<Input, Result> {
  readonly #send: (jobs: Job<Input, Result>[]) => void | Promise<void>;
  #jobs: Job<Input, Result>[] = [];

  /** `send` settles each job. If it throws or rejects, the jobs that it left fail with that error. */
  constructor(send: (jobs: Job<Input, Result>[]) => void | Promise<void>) {
    this.#send = send;
  }

  add(input: Input): Promise<Result> {
    if (this.#jobs.length === 0) setImmediate(() => this.#flush());
    return new Promise((resolve, reject) => {
      this.#jobs.push({ input, resolve, reject });
    });
  }

  #flush(): void {
    const jobs = this.#jobs;
    this.#jobs = [];
    for (let start = 0; start < jobs.length; start += MAX_BATCH) {
      this.#sendOrFail(jobs.slice(start, start + MAX_BATCH));
    }
  }

  async #sendOrFail(jobs: Job<Input, Result>[]): Promise<void> {
    try {
      await this.#send(jobs);
    } catch (error) {
      for (const job of jobs) job.reject(error);
    }
  }
}

/** Maps the items through `operation`, one full batch after another. */
export async function inBatches<T, U>(items: T[], operation: (item: T) => Promise<U>) {
  const results: U[] = [];
  for (let start = 0; start < items.length; start += MAX_BATCH) {
    results.push(...(await Promise.all(items.slice(start, start + MAX_BATCH).map(operation))));
  }
  return results;
}

/**
 * Batches reads, and asks for each key once. This is no cache: a read only ever shares a request
 * that has not been sent yet, so it sees every write that was acknowledged before it.
 */
export function batchReads(
  readAll: (keys: string[]) => Promise<(string | null)[]>,
): (key: string) => Promise<string | null> {
  const unsent = new Map<string, Promise<string | null>>();
  const batch = new TurnBatch<string, string | null>(async (jobs) => {
    unsent.clear();
    const texts = await readAll(jobs.map((job) => job.input));
    for (const [index, job] of jobs.entries()) job.resolve(texts[index] ?? null);
  });

  return (key) => {
    let text = unsent.get(key);
    if (text === undefined) {
      text = batch.add(key);
      unsent.set(key, text);
    }
    return text;
  };
}
