import type { Outages } from './outages.js';

/** Commands that may wait for the server at once. */
const MAX_PENDING = 100_000;
/** The bytes of the messages that those commands may hold. */
export const MAX_PENDING_BYTES = 64 * 1024 * 1024;

/** Says why no more may join the commands that wait. */
export function whyFull(commands: number, bytes: number): string | undefined {
  if (commands >= MAX_PENDING) return `${MAX_PENDING} commands are waiting`;
  if (bytes >= MAX_PENDING_BYTES) return `${MAX_PENDING_BYTES} bytes of messages are waiting`;
  return undefined;
}

/** Bounds the commands sent to a server, in number, size and time. */
export class PendingCommands {
  readonly #timeout: number;
  readonly #outages: Outages;
  #pending = 0;
  #pendingBytes = 0;

  constructor(timeout: number, outages: Outages) {
    this.#timeout = timeout;
    this.#outages = outages;
  }

  /** Sends a command. The promise rejects with `DROVER_UNAVAILABLE`. */
  call(action: string, command: () => Promise<unknown>, size = 0): Promise<void> {
    return new Promise((resolve, reject) => {
      const fail = (cause: unknown) => reject(this.#outages.failure(action, cause));
      const refusal = whyFull(this.#pending, size > 0 ? this.#pendingBytes : 0);
      if (refusal) return fail(refusal);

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
          this.#outages.end();
          resolve();
        }, fail);
    });
  }
}
