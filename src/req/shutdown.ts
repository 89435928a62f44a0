/** Tells a listener's long-lived requests that it is stopping, and knows what is worth waiting for. */
export class Shutdown {
  readonly #watchers = new Set<() => void>();
  readonly #work = new Set<PromiseLike<unknown>>();
  started = false;

  watch(callback: () => void): void {
    if (this.started) queueMicrotask(callback);
    else this.#watchers.add(callback);
  }

  unwatch(callback: () => void): void {
    this.#watchers.delete(callback);
  }

  start(): void {
    this.started = true;
    for (const callback of this.#watchers) callback();
    this.#watchers.clear();
  }

  /** Makes `settled` wait for a promise that never rejects. */
  waitFor(work: PromiseLike<unknown>): void {
    this.#work.add(work);
    work.then(() => this.#work.delete(work));
  }

  async settled(): Promise<void> {
    while (this.#work.size > 0) await Promise.all(this.#work);
  }
}
