import { DroverError } from '../../../errors.js';

const MAX_WAITING = 1000;
const MAX_WAIT = 60_000;

/** Runs at most `width` tasks at once. A bounded number of others wait their turn. */
export class Gate {
  readonly #width: number;
  readonly #waiting = new Set<() => void>();
  #running = 0;

  constructor(width: number) {
    this.#width = width;
  }

  get idle(): boolean {
    return this.#running === 0;
  }

  /** A task whose `signal` aborts while it waits is dropped, and rejects with the reason. */
  async run<T>(task: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    signal?.throwIfAborted();
    if (this.#running < this.#width) this.#running++;
    else await this.#turn(signal);
    try {
      return await task();
    } finally {
      // The place passes straight to the next in line, so no newcomer can slip in between.
      const [next] = this.#waiting;
      if (next) next();
      else this.#running--;
    }
  }

  #turn(signal: AbortSignal | undefined): Promise<void> {
    const overloaded = () =>
      new DroverError('DROVER_UNAVAILABLE', 'Too many requests are waiting their turn');
    if (this.#waiting.size >= MAX_WAITING) return Promise.reject(overloaded());

    return new Promise((resolve, reject) => {
      const leave = (settle: () => void) => {
        this.#waiting.delete(enter);
        clearTimeout(timer);
        signal?.removeEventListener('abort', drop);
        settle();
      };
      const enter = () => leave(resolve);
      const drop = () => leave(() => reject(signal?.reason));
      const timer = setTimeout(() => leave(() => reject(overloaded())), MAX_WAIT);
      signal?.addEventListener('abort', drop);
      this.#waiting.add(enter);
    });
  }
}

/** One gate for each key, kept only while it is in use. */
export class Gates {
  readonly #width: number;
  readonly #gates = new Map<string, Gate>();

  constructor(width: number) {
    this.#width = width;
  }

  async run<T>(key: string, task: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const gate = this.#gates.get(key) ?? new Gate(this.#width);
    this.#gates.set(key, gate);
    try {
      return await gate.run(task, signal);
    } finally {
      if (gate.idle) this.#gates.delete(key);
    }
  }
}
