import { setImmediate } from 'node:timers/promises';
import { type Job, MAX_BATCH } from '../stores/turn-batch.js';
import { whyFull } from './pending-commands.js';
import { Queue } from './queue.js';

/** A batch takes no more once it holds this many bytes. */
const BATCH_BYTES = 1024 * 1024;

interface Waiting<Input, Result> extends Job<Input, Result> {
  readonly size: number;
  /** On the clock of `performance.now()`. */
  readonly sendBy: number;
}

/**
 * Sends calls in their order, one batch at a time, so the slower the server, the larger the batches.
 * A call that has waited for `timeout` is refused without being sent.
 */
export class OrderedBatches<Input, Result> {
  readonly #send: (inputs: Input[]) => Promise<Result[]>;
  readonly #timeout: number;
  readonly #waiting = new Queue<Waiting<Input, Result>>();
  #bytes = 0;
  #running: Promise<void> | undefined;

  /** `send` returns one result for each input. */
  constructor(send: (inputs: Input[]) => Promise<Result[]>, timeout: number) {
    this.#send = send;
    this.#timeout = timeout;
  }

  add(input: Input, size = 0): Promise<Result> {
    return new Promise((resolve, reject) => {
      const refusal = whyFull(this.#waiting.length, this.#bytes);
      if (refusal) throw new Error(refusal);
      const sendBy = performance.now() + this.#timeout;
      this.#waiting.push({ input, size, sendBy, resolve, reject });
      this.#bytes += size;
      this.#running ??= this.#run();
    });
  }

  /** Resolves when nothing waits any more. */
  async flush(): Promise<void> {
    await this.#running;
  }

  async #run(): Promise<void> {
    await setImmediate();
    for (let jobs = this.#take(); jobs.length > 0; jobs = this.#take()) {
      try {
        const results = await this.#send(jobs.map(({ input }) => input));
        for (const [index, job] of jobs.entries()) job.resolve(results[index] as Result);
      } catch (error) {
        for (const job of jobs) job.reject(error);
      }
      // Lets those who awaited this batch join the next one together.
      await setImmediate();
    }
    this.#running = undefined;
  }

  #take(): Waiting<Input, Result>[] {
    const jobs = [];
    const now = performance.now();
    let late: Error | undefined;
    for (let bytes = 0; jobs.length < MAX_BATCH && bytes < BATCH_BYTES; ) {
      const job = this.#waiting.shift();
      if (job === undefined) break;
      this.#bytes -= job.size;
      if (job.sendBy < now) {
        late ??= new Error(`its turn did not come in ${this.#timeout} ms`);
        job.reject(late);
      } else {
        jobs.push(job);
        bytes += job.size;
      }
    }
    return jobs;
  }
}
