import type { Store } from './store.js';

// A program that calls a SQLite store itself gets each answer at once. Drover's own calls can wait
// for the end of the turn and share a transaction, so they go to a twin of the store.

type Operations = Record<string, (...args: unknown[]) => unknown>;

const twins = new WeakMap<Store, Store>();

export function withBatchedTwin(store: Store, twin: Store): Store {
  const [own, batching] = [store, twin] as unknown as [Operations, Operations];
  const chosen = {};
  for (const [name, original] of Object.entries(own)) {
    // An operation that the program has replaced, to measure it for instance, is still called.
    const call = (...args: unknown[]) => (own[name] === original ? batching : own)[name]?.(...args);
    // One that it has removed, as it may an optional one, is absent here too.
    Object.defineProperty(chosen, name, { enumerable: true, get: () => own[name] && call });
  }
  twins.set(store, chosen as Store);
  return store;
}

/** The form of the store that Drover itself should call. */
export function batched(store: Store): Store {
  return twins.get(store) ?? store;
}
