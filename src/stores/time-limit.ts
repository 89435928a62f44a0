import { DroverError } from '../errors.js';

/** What a call to the server knows about its time limit. */
export interface Deadline {
  /** When the caller gives up, on the clock of `performance.now()`. */
  readonly at: number;
  /** The call may set this, to let go of what it holds when the caller gives up. */
  onMissed?: () => void;
}

/** Makes calls to a database server fail promptly. */
export class TimeLimit {
  readonly #server: string;
  readonly #timeout: number;

  constructor(server: string, timeout: number) {
    this.#server = server;
    this.#timeout = timeout;
  }

  /** Rejects at the time `at` if `call` has not settled by then. */
  run<T>(
    call: (deadline: Deadline) => Promise<T>,
    at = performance.now() + this.#timeout,
  ): Promise<T> {
    return new Promise((resolve, reject) => {
      const deadline: Deadline = { at };
      const answer = call(deadline);
      let lastChance: NodeJS.Immediate | undefined;
      const giveUp = () => {
        reject(new Error(`${this.#server} did not answer within ${this.#timeout} ms`));
        deadline.onMissed?.();
      };
      // After this process has stalled, timers run before sockets are read. Waiting one more turn
      // lets an answer that came in time be read, so that a finished write is not reported as failed.
      const timer = setTimeout(
        () => {
          lastChance = setImmediate(giveUp);
        },
        Math.max(Math.ceil(at - performance.now()), 1),
      );
      answer.then(resolve, reject).then(() => {
        clearTimeout(timer);
        clearImmediate(lastChance);
      });
    });
  }
}

/**
 * The error for one failed operation. Call it in the operation's own async function, so that the
 * stack trace leads to the caller and not to the batch.
 */
export function storeFailure(owner: string, cause: unknown): DroverError {
  if (cause instanceof DroverError) return cause;
  // Only the message is kept: a driver's error also lists the arguments, secrets included.
  const { message, code } = cause as NodeJS.ErrnoException;
  return new DroverError('DROVER_UNAVAILABLE', `${owner}: ${message || code}`);
}
