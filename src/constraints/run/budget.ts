import { lazyBuiltin } from '../../builtins.js';

const v8 = lazyBuiltin('node:v8');

/** How long one check may hold the event loop, in milliseconds of CPU. */
const MAX_TIME = 800;
/** The share of the heap that one check may add. */
const MAX_GROWTH = 1 / 5;
/** On a heap that is this full, a check may add only `MAX_LAST_GROWTH`. */
const NEARLY_FULL = 0.7;
const MAX_LAST_GROWTH = 1 / 16;

const STEPS_BETWEEN_CLOCK_READS = 256;
const MILLISECONDS_BETWEEN_SAMPLES = 4;

interface Usage {
  clock: number;
  cpu: number;
  heap: number;
}

/**
 * The time and memory that checking one input may take. They are measured, because what a step
 * costs depends on the schema. A check that awaits starts afresh in each turn of the event loop.
 */
export class Budget {
  readonly #maxTime: number;
  readonly #maxGrowth: number;
  #steps = 0;
  #sampledAt: number | undefined;
  #start: Usage | undefined;
  isSpent = false;

  /** The scales multiply the usual limits. */
  constructor(timeScale = 1, heapScale = 1) {
    this.#maxTime = MAX_TIME * timeScale;
    this.#maxGrowth = MAX_GROWTH * heapScale;
  }

  /** Counts steps of work, each of about one value. Returns false once the check must stop. */
  spend(steps: number): boolean {
    this.#steps += steps;
    if (this.#steps >= STEPS_BETWEEN_CLOCK_READS && !this.isSpent) this.#readClock();
    return !this.isSpent;
  }

  #readClock(): void {
    this.#steps = 0;
    const clock = performance.now();
    this.#sampledAt ??= clock;
    if (clock - this.#sampledAt < MILLISECONDS_BETWEEN_SAMPLES) return;
    this.#sampledAt = clock;

    const { user, system } = process.cpuUsage();
    const now = { clock, cpu: (user + system) / 1000, heap: lastingHeap() };
    const start = this.#start ?? this.#begin(now);
    start.heap = Math.min(start.heap, now.heap);
    // The clock runs on while other processes have the CPU, and `cpu` counts other threads too.
    const time = Math.min(now.clock - start.clock, now.cpu - start.cpu);
    const limit = v8().getHeapStatistics().heap_size_limit;
    const share =
      now.heap > limit * NEARLY_FULL ? Math.min(MAX_LAST_GROWTH, this.#maxGrowth) : this.#maxGrowth;
    this.isSpent = time > this.#maxTime || now.heap - start.heap > limit * share;
  }

  #begin(now: Usage): Usage {
    this.#start = now;
    setImmediate(() => {
      this.#start = undefined;
    });
    return now;
  }
}

/** Leaves out the young generation, most of which is garbage. */
function lastingHeap(): number {
  return v8()
    .getHeapSpaceStatistics()
    .filter((space) => space.space_name !== 'new_space')
    .reduce((sum, space) => sum + space.space_used_size, 0);
}
