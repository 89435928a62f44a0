/**
 * Knows whether the present call comes from a request that has already changed a record. Under
 * overload such a request is finished before new ones are begun, or else most would fail halfway.
 *
 * A request makes its next call in the microtasks that follow the answer to its last. So answers for
 * requests under way are given in a tick of their own, and every call during that tick is theirs.
 * AsyncLocalStorage would also follow a request across other I/O, but it slows every promise.
 */
export class UnderWay {
  #isNow = false;
  #answers: (() => void)[] = [];

  get isNow(): boolean {
    return this.#isNow;
  }

  /** Passes the result on, so that the calls which follow from it count as under way. */
  carry<T>(result: T): Promise<T> {
    if (this.#answers.length === 0) process.nextTick(() => this.#answerAll());
    return new Promise((resolve) => this.#answers.push(() => resolve(result)));
  }

  #answerAll(): void {
    this.#isNow = true;
    for (const answer of this.#answers.splice(0)) answer();
    // A tick that is asked for from a microtask runs once there are no microtasks left.
    queueMicrotask(() =>
      process.nextTick(() => {
        this.#isNow = false;
      }),
    );
  }
}
