import { DroverError, isError } from '../errors.js';

/** Commands that may wait for Redis at once. */
const MAX_PENDING = 100_000;
/** The bytes of the messages that those commands may hold. */
const MAX_PENDING_BYTES = 64 * 1024 * 1024;

/** Bounds the commands sent to Redis, in number, size and time, and reports each outage once. */
export class PendingCommands {
  readonly #timeout: number;
  readonly #onError: (error: Error) => void;
  #pending = 0;
  #pendingBytes = 0;
  #failing = false;

  constructor(timeout: number, onError: (error: Error) => void) {
    this.#timeout = timeout;
    this.#onError = onError;
  }

  /** Sends a command. The promise rejects with `DROVER_UNAVAILABLE`. */
  call(action: string, command: () => Promise<unknown>, size = 0): Promise<void> {
    return new Promise((resolve, reject) => {
      const fail = (cause: unknown) => reject(this.#failure(action, cause));
      if (this.#pending >= MAX_PENDING) return fail(`${MAX_PENDING} commands are waiting`);
      if (size > 0 && this.#pendingBytes >= MAX_PENDING_BYTES) {
        return fail(`${MAX_PENDING_BYTES} bytes of messages are waiting`);
      }

      const answer = command();
      const timer = setTimeout(fail, this.#timeout, `no answer in ${this.#timeout} ms`);
      this.#pending++;
      this.#pendingBytes += size;
      answer
        .finally(() => {
          this.#pending--;
          this.#pendingBytes -= size;
          clearTimeout(timer);
        })
        .then(() => {
          this.endOutage();
          resolve();
        }, fail);
    });
  }

  /** Always reports. The commands that fail during the same outage are then not reported. */
  reportGap(why: string): void {
    this.#failing = true;
    const message = `Messages from Redis are being missed until it is connected again: ${why}`;
    this.report(new DroverError('DROVER_UNAVAILABLE', message));
  }

  /** The next failure belongs to a new outage, and is reported. */
  endOutage(): void {
    this.#failing = false;
  }

  #failure(action: string, cause: unknown): DroverError {
    // The client's own error is not attached: it lists the command, message and all.
    const why = isError(cause) ? cause.message : cause;
    const error = new DroverError('DROVER_UNAVAILABLE', `Redis failed to ${action}: ${why}`);
    if (!this.#failing) this.report(error);
    this.#failing = true;
    return error;
  }

  report(error: Error): void {
    try {
      this.#onError(error);
    } catch (thrown) {
      console.error(thrown);
    }
  }
}
