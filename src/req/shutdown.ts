/** Tells a listener's long-lived requests that it is stopping, and knows what is worth waiting for. */
export class Shutdown {
  readonly watchers = new Set<{ stopping(): void }>();
  readonly #work = new Set<PromiseLike<unknown>>();
  started = false;

  start(): void {
    this.started = true;
    for (const watcher of this.watchers) watcher.stopping();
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
