import { DroverError, isError } from '../errors.js';

export const logError = (error: Error): void => console.error(error);

/** Tells the application about a server's failures, once for each outage. */
export class Outages {
  readonly #server: string;
  readonly #onError: (error: Error) => void;
  #failing = false;

  constructor(server: string, onError: (error: Error) => void) {
    this.#server = server;
    this.#onError = onError;
  }

  /** Returns the error for a failed command, and reports it if it is the first of its outage. */
  failure(action: string, cause: unknown): DroverError {
    // The client's own error is not attached: it lists the command, message and all.
    const why = isError(cause) ? cause.message || Reflect.get(cause, 'code') : cause;
    const message = `${this.#server} failed to ${action}: ${why}`;
    const error = new DroverError('DROVER_UNAVAILABLE', message);
    if (!this.#failing) this.report(error);
    this.#failing = true;
    return error;
  }

  /** Always reports. The commands that fail during the same outage are then not reported. */
  reportGap(why: string): void {
    this.#failing = true;
    const message = `Messages from ${this.#server} are being missed until it is connected again: ${why}`;
    this.report(new DroverError('DROVER_UNAVAILABLE', message));
  }

  /** The next failure belongs to a new outage, and is reported. */
  end(): void {
    this.#failing = false;
  }

  report(error: Error): void {
    try {
      this.#onError(error);
    } catch (thrown) {
      console.error(thrown);
    }
  }
}
