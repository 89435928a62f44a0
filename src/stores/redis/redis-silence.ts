import { overloadErrors } from '../../overload.js';
import type { Deadline } from '../time-limit.js';

/** The longest pause between two calls to a silent Redis, in timeouts. */
const MAX_PAUSE = 4;

/**
 * Holds calls back while Redis answers nothing, so that they do not pile up in the client. That also
 * lets node-redis's `socketTimeout` fire, which every call that is sent would put off.
 */
export class RedisSilence {
  readonly #timeout: number;
  readonly #refusal: () => Error;
  #settled = 0;
  /** Milliseconds from one trial call to the next, or 0 while Redis answers. */
  #pause = 0;
  #tryAt = 0;

  constructor(owner: string, timeout: number) {
    this.#refusal = overloadErrors(`${owner}: Redis is not answering`);
    this.#timeout = timeout;
  }

  /** Throws if the call is held back. */
  watch<T>(deadline: Deadline, call: () => Promise<T>): Promise<T> {
    if (this.#pause > 0) {
      if (performance.now() < this.#tryAt) throw this.#refusal();
      this.#pauseFor(Math.min(2 * this.#pause, MAX_PAUSE * this.#timeout));
    }
    const settledBefore = this.#settled;
    deadline.onMissed = () => {
      if (this.#pause === 0 && this.#settled === settledBefore) this.#pauseFor(this.#timeout);
    };
    const answer = call();
    answer.then(this.#heard, this.#heard);
    return answer;
  }

  #pauseFor(pause: number): void {
    this.#pause = pause;
    this.#tryAt = performance.now() + pause;
  }

  /** An error counts too: the client has then noticed the outage, and fails calls by itself. */
  readonly #heard = () => {
    this.#settled++;
    this.#pause = 0;
  };
}
