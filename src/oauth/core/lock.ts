import { setTimeout as sleep } from 'node:timers/promises';
import { DroverError } from '../../errors.js';
import { randomToken } from '../../random.js';
import type { Store } from '../../stores/store.js';
import { digest } from './secrets/digest.js';
import { Gates } from './secrets/gate.js';

/** A process that dies holds its locks for this long. */
const LOCK_TTL = 15_000;
const RENEWAL_INTERVAL = LOCK_TTL / 3;
/** A task that hangs loses its lock after about two minutes. */
const MAX_RENEWALS = 24;
const POLL_INTERVAL = 50;
const MAX_POLLS = (LOCK_TTL + 1000) / POLL_INTERVAL;

const turns = new Gates(1);

/** Makes the lock last another 15 seconds. Throws if it has been lost. */
export type Renew = () => Promise<void>;

/**
 * Runs tasks of one name one after another, across processes, so that the second of two clicks sees
 * what the first did. A lock can expire, so a slow task calls `renew` before a write that relies on it.
 */
export function withLock<T>(
  store: Store,
  name: string,
  task: (renew: Renew) => Promise<T>,
): Promise<T> {
  const [key, holder] = [digest(name), randomToken(16)];

  async function renew(): Promise<void> {
    if (await store.replace('lock', key, holder, holder, LOCK_TTL)) return;
    throw new DroverError('DROVER_UNAVAILABLE', 'The request took too long, and has lost its turn');
  }

  async function release(isSlow: boolean): Promise<void> {
    if (isSlow) await renew();
    await store.delete('lock', key);
  }

  return turns.run(key, async () => {
    for (let poll = 0; !(await store.add('lock', key, holder, LOCK_TTL)); poll++) {
      if (poll >= MAX_POLLS) {
        throw new DroverError('DROVER_UNAVAILABLE', 'An earlier request is still at work');
      }
      await sleep(POLL_INTERVAL);
    }
    const start = performance.now();
    let renewals = 0;
    const stop = () => clearInterval(heartbeat);
    const beat = () => (++renewals > MAX_RENEWALS ? stop() : Promise.allSettled([renew()]));
    const heartbeat = setInterval(beat, RENEWAL_INTERVAL).unref();
    try {
      return await task(renew);
    } finally {
      stop();
      // If the store fails here, the lock expires by itself, and the task's outcome still holds.
      await Promise.allSettled([release(performance.now() - start > RENEWAL_INTERVAL)]);
    }
  });
}
