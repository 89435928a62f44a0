import { setTimeout as sleep } from 'node:timers/promises';
import { DroverError } from '../../errors.js';
import type { Store } from '../../stores/store.js';
import { digest } from './secrets/digest.js';
import { Gates } from './secrets/gate.js';

/** A process that dies holds its locks for this long. */
const LOCK_TTL = 15_000;
const POLL_INTERVAL = 50;
const MAX_POLLS = (LOCK_TTL + 1000) / POLL_INTERVAL;

const turns = new Gates(1);

/**
 * Runs tasks of one name one after another, across processes, so that the second of two clicks sees
 * what the first did. A lock can expire, so what must happen only once needs its own atomic write.
 */
export function withLock<T>(store: Store, name: string, task: () => Promise<T>): Promise<T> {
  const key = digest(name);
  return turns.run(key, async () => {
    for (let poll = 0; !(await store.add('lock', key, true, LOCK_TTL)); poll++) {
      if (poll >= MAX_POLLS) {
        throw new DroverError('DROVER_UNAVAILABLE', 'An earlier request is still at work');
      }
      await sleep(POLL_INTERVAL);
    }
    try {
      return await task();
    } finally {
      // If the store fails here, the lock expires by itself, and the task's outcome still holds.
      await Promise.allSettled([(async () => store.delete('lock', key))()]);
    }
  });
}
