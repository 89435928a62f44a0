import { setTimeout as sleep } from 'node:timers/promises';
import { type Deadline, TimeLimit } from '../time-limit.js';
import { RedisSilence } from './redis-silence.js';

/** A write must start within this share of the timeout, leaving its answer time to come back. */
const START_WITHIN = 0.75;
const RESEND_INTERVAL = 50;
/** Redis's own errors start with a code in capitals. It says LOADING only while it starts. */
const REFUSED = /^(?!LOADING)[A-Z]{3,} /;
/** How ioredis and node-redis turn a command down when they are not to queue it. */
const NOT_SENT = /enableOfflineQueue|(client|Connection) is (offline|closed)/;

/**
 * Wraps the Lua of a write for {@link RedisCalls.writeOnce}. Clients queue commands while Redis is
 * unreachable, and a command whose answer was lost is sent again. So the write does nothing after
 * its deadline, on Redis's own clock, and leaves a receipt with its results, so that it never runs
 * twice. The receipt is read first: a write that ran in time still gets its results after the deadline.
 *
 * KEYS[2] is the receipt, ARGV[1] the deadline, and ARGV[2] how long the receipt outlives it. The
 * script must have set `call`, and `now` in milliseconds, and `write` must set `results`. The reply
 * is the time and, unless the write came too late, the results as JSON.
 */
export const onlyOnce = (write: string) => `
local receipt = call('GET', KEYS[2])
if receipt then return {now, receipt} end
local left = ARGV[1] - now
if left <= 0 then return {now} end
${write}
receipt = cjson.encode(results)
call('SET', KEYS[2], receipt, 'PX', left + ARGV[2])
return {now, receipt}`;

/** Calls to Redis that fail promptly, and writes that do nothing once their caller has given up. */
export class RedisCalls {
  readonly #timeout: number;
  readonly #limit: TimeLimit;
  readonly #silence: RedisSilence;
  /** Redis's clock minus `performance.now()`, as of the last write. */
  #clockOffset = 0;

  constructor(owner: string, timeout: number) {
    this.#timeout = timeout;
    this.#limit = new TimeLimit('Redis', timeout);
    this.#silence = new RedisSilence(owner, timeout);
  }

  /** The command may run twice. */
  send<T>(command: () => Promise<T>): Promise<T> {
    return this.#limit.run((deadline) =>
      this.#silence.watch(deadline, () => resendIfLost(command, deadline)),
    );
  }

  /** Returns the results of a script made with {@link onlyOnce}. `run` is given its first two ARGV. */
  async writeOnce(run: (times: string[]) => Promise<unknown>): Promise<unknown> {
    const startBy = performance.now() + this.#timeout * START_WITHIN;
    const receipt = await this.send(() => this.#runInTime(run, startBy));
    if (receipt === undefined) throw new Error('the write arrived too late');
    return JSON.parse(String(receipt));
  }

  async #runInTime(run: (times: string[]) => Promise<unknown>, startBy: number) {
    // If Redis calls the write late while there is still time, the clock offset was wrong.
    do {
      const deadline = Math.floor(startBy + this.#clockOffset);
      const reply = await run([String(deadline), String(this.#timeout)]);
      const [now, receipt] = reply as [unknown, unknown?];
      this.#clockOffset = Number(now) - performance.now();
      if (receipt !== undefined) return receipt;
    } while (performance.now() < startBy);
    return undefined;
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
