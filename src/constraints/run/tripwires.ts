// Standard Schema has no way to stop a check. But a library has to read its input, so a few of the
// input's lists and objects are swapped for proxies, which charge each read to the budget.
import type { Budget } from './budget.js';
import { isContainer, MAX_MEASURED_DEPTH, MAX_RECORD_MEMBERS } from './extent.js';

type Container = Record<string, unknown>;

/** A library passes no more values, and no more levels, than these between two proxies. */
const MAX_UNWATCHED_VALUES = 200;
const MAX_UNWATCHED_LEVELS = 3;
const STEPS_PER_READ = 16;

/** Watches a library read an input, and stops it when the budget is spent. */
export class Tripwires {
  /** What to give the library. */
  readonly input: unknown;
  readonly #targets = new Map<unknown, Container>();
  readonly #places: [parent: Container, key: string | number, target: Container][] = [];
  readonly #traps: ProxyHandler<Container>;
  #budget: Budget | undefined;
  #hasThrown = false;
  #unwatchedValues = 0;
  #containers = 0;

  constructor(input: unknown, budget: Budget) {
    this.#budget = budget;
    this.#traps = {
      get: (target, key) => (this.#mayRead() ? Reflect.get(target, key) : emptied(target, key)),
      has: (target, key) => this.#mayRead() && key in target,
    };
    const holder = { input };
    if (isContainer(input)) this.#plant(holder, 'input', input, 0);
    this.input = holder.input;
  }

  /** Puts the input back as it was. Any proxy that a transform has kept only forwards from now on. */
  remove(): void {
    this.#budget = undefined;
    for (const [parent, key, target] of this.#places) {
      if (this.#targets.get(parent[key]) === target) Reflect.set(parent, key, target);
    }
  }

  /** Takes the proxies out of a schema's output, into which it may have passed parts of the input. */
  clean(output: unknown): unknown {
    const holder = { output };
    const unvisited: Container[] = [holder];
    // A transform may return a cycle, so the walk ends when it has seen far more than was sent.
    for (let left = this.#containers * 4 + 1000; left > 0; left--) {
      const parent = unvisited.pop();
      if (!parent) break;
      forEachContainer(parent, (key, child) => {
        const target = this.#targets.get(child);
        if (target) Reflect.set(parent, key, target);
        else unvisited.push(child);
      });
    }
    return holder.output;
  }

  /**
   * Throws only once, and then makes the input look empty. An asynchronous library that met a
   * second error could drop the promise that holds the first, which would end the process.
   */
  #mayRead(): boolean {
    if (this.#budget?.spend(STEPS_PER_READ) !== false) return true;
    if (this.#hasThrown) return false;
    this.#hasThrown = true;
    throw new RangeError('The input is too costly to check');
  }

  /** Returns how many levels, from this container down, a library can read unwatched. */
  #plant(parent: Container, key: string | number, target: Container, depth: number): number {
    if (depth === MAX_MEASURED_DEPTH || !this.#budget?.spend(1)) return 0;
    let levels = 1;
    const size = forEachContainer(target, (childKey, child) => {
      levels = Math.max(levels, 1 + this.#plant(target, childKey, child, depth + 1));
    });
    this.#containers++;
    this.#unwatchedValues += size + 1;
    const isSmall = size <= MAX_RECORD_MEMBERS && this.#unwatchedValues <= MAX_UNWATCHED_VALUES;
    if (isSmall && levels <= MAX_UNWATCHED_LEVELS) return levels;

    const proxy = new Proxy(target, this.#traps);
    parent[key] = proxy;
    this.#targets.set(proxy, target);
    this.#places.push([parent, key, target]);
    this.#unwatchedValues = 0;
    return 0;
  }
}

function emptied(target: Container, key: string | symbol): unknown {
  if (key === 'length' && Array.isArray(target)) return 0;
  return Object.hasOwn(target, key) ? undefined : Reflect.get(target, key);
}

/** Visits the children that are lists or objects, and returns the number of all. No getter is run. */
function forEachContainer(
  parent: Container,
  visit: (key: string | number, child: Container) => void,
): number {
  if (Array.isArray(parent)) {
    for (let index = 0; index < parent.length; index++) {
      if (isContainer(parent[index])) visit(index, parent[index]);
    }
    return parent.length;
  }
  const keys = Object.keys(parent);
  for (const key of keys) {
    const child: unknown = Object.getOwnPropertyDescriptor(parent, key)?.value;
    if (isContainer(child)) visit(key, child);
  }
  return keys.length;
}
