// The work that a library does when it is not reading its input, which no tripwire can stop. An
// input that could cause too much of it is refused beforehand.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Extent } from './extent.js';
import { isZod3 } from './zod3.js';

/** zod 3 copies each list before it checks any item. */
const MAX_ZOD3_ITEMS = 250_000;
/** valibot's `lazyAsync` and `recordAsync` take all items first, then make a promise for each field. */
const MAX_ASYNC_ITEMS = 3000;
const UNSTOPPABLE_TYPES = new Set<unknown>(['lazy', 'record']);

/** These add each step to a mistake's path once. Another library may copy the path at each level. */
const KNOWN_VENDORS = new Set(['zod', 'valibot', 'arktype']);
const MAX_DEEP_STEPS = 550_000;
const MAX_COPIED_STEPS = 6_000_000;

/** Whether the paths to all the possible mistakes would take too long to build. */
export function isTooDeep(schema: StandardSchemaV1, { deepSteps, depth }: Extent): boolean {
  if (KNOWN_VENDORS.has(schema['~standard'].vendor)) return deepSteps > MAX_DEEP_STEPS;
  return deepSteps * depth > MAX_COPIED_STEPS;
}

export function maxItemsOf(schema: StandardSchemaV1): number {
  if (isZod3(schema)) return MAX_ZOD3_ITEMS;
  const isAsyncValibot = schema['~standard'].vendor === 'valibot' && Reflect.get(schema, 'async');
  return isAsyncValibot && holdsUnstoppable(schema) ? MAX_ASYNC_ITEMS : Number.POSITIVE_INFINITY;
}

function holdsUnstoppable(schema: object): boolean {
  const parts = new Set([schema as Record<string, unknown>]);
  for (const part of parts) {
    if (UNSTOPPABLE_TYPES.has(part.type) && part.async === true) return true;
    for (const value of Object.values(part)) {
      if (typeof value === 'object' && value !== null) parts.add(value as Record<string, unknown>);
    }
  }
  return false;
}
