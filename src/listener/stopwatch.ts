/** Times a wait from sweep to sweep, so that a request needs no timer of its own. */
export class Stopwatch {
  #wait: string | undefined;
  #progress = 0;
  #since = 0;

  /** How long this has been the wait, with no change in `progress`. */
  elapsed(now: number, wait: string, progress = 0): number {
    if (wait !== this.#wait || progress !== this.#progress) {
      this.#wait = wait;
      this.#progress = progress;
      this.#since = now;
    }
    return now - this.#since;
  }
}

/** Often enough that the shortest timeout is at most a quarter late; a wait shows a sweep late. */
export function sweepInterval(timeouts: readonly number[]): number {
  return Math.min(1000, Math.max(5, Math.floor(Math.min(...timeouts) / 8)));
}
