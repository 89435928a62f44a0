import { isPromise } from 'node:util/types';

// zod 3 drops the promise of the first asynchronous refinement that it meets, and awaits those of
// an object's fields one by one. Either lets a rejection go unhandled, which ends the process.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { awaitableLater } from '../../promises.js';

type Method = (...args: unknown[]) => unknown;

interface Zod3Node {
  _def: { effect?: Record<string, unknown>; shape?: () => object; getter?: () => unknown };
  _parse: Method;
}

/** A getter can make a new schema on each call, and so a graph without end. */
const MAX_NODES = 10_000;

const handled = new WeakSet<object>();

export function isZod3(value: unknown): value is StandardSchemaV1 & Zod3Node {
  const node = value as Partial<Zod3Node> | undefined;
  return typeof node?._parse === 'function' && typeof node._def === 'object';
}

/** Marks each promise that the schema makes as handled. It still rejects for whoever awaits it. */
export function handlePromises(root: Zod3Node): void {
  const nodes = new Set([root]);
  for (const { _def: def } of nodes) {
    const children = [Object.values(def), Object.values(def.shape?.() ?? {}), def.getter?.()];
    for (const child of children.flat(2)) if (isZod3(child)) nodes.add(child);
    if (nodes.size > MAX_NODES) break;
  }
  if (![...nodes].some((node) => node._def.effect)) return;
  for (const node of nodes) {
    handleResults(node, '_parse');
    const { effect } = node._def;
    if (effect) handleResults(effect, 'refinement' in effect ? 'refinement' : 'transform');
  }
}

function handleResults(owner: object, name: string): void {
  if (handled.has(owner)) return;
  handled.add(owner);
  const method: Method = Reflect.get(owner, name);
  Reflect.set(owner, name, (...args: unknown[]) => {
    const result = method.apply(owner, args);
    return isPromise(result) ? awaitableLater(result) : result;
  });
}
