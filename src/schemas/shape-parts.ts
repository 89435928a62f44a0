import type { TypeName } from './outline.js';
import { ANY, has, join, type Shape, type Variant } from './shape.js';

/** A schema that makes a new schema for each level has no end, so a walk must have one. */
const MAX_WALKED_VARIANTS = 10_000;

/** The shape of an object's member, or undefined if the object has no use for it. */
export function memberOf(shape: Shape, name: string): Shape | undefined {
  const [only] = shape;
  if (only && shape.length === 1) return only.members.get(name) ?? only.rest;
  const named = shape.map(({ members }) => members.get(name)).filter(isDefined);
  const shapes = named.length > 0 ? named : shape.map(({ rest }) => rest).filter(isDefined);
  return shapes.length > 0 ? join(shapes) : undefined;
}

/** The shape of an array's item at an index or, without one, of all its items. */
export function itemOf(shape: Shape, index?: number): Shape {
  const arrays = shape.filter(({ type }) => type === 'array');
  if (arrays.length === 0) return ANY;
  if (index === undefined) return join(arrays.flatMap(({ prefix, items }) => [...prefix, items]));
  return join(arrays.map(({ prefix, items }) => prefix[index] ?? items));
}

export function mayBeAbsent(shape: Shape): boolean {
  return has(shape, 'undefined', 'any') || shape.some(({ isPreprocessed }) => isPreprocessed);
}

/** The shapes directly inside a shape, by key. Items and unnamed members have the key `*`. */
export function* partsOf(shape: Shape): Generator<[key: string, part: Shape]> {
  for (const { type, members, rest, prefix, items } of shape) {
    yield* members;
    if (rest) yield ['*', rest];
    for (const [index, item] of prefix.entries()) yield [String(index), item];
    if (type === 'array' || type === 'set' || type === 'map') yield ['*', items];
  }
}

/** A shape and every shape inside it, with their paths. A recursive one is entered once. */
export function* walk(shape: Shape): Generator<[path: string[], part: Shape]> {
  const entered = new Set<Variant>();
  const queue: [string[], Shape][] = [[[], shape]];
  // The queue grows while it is walked.
  for (const [path, part] of queue) {
    yield [path, part];
    if (entered.size > MAX_WALKED_VARIANTS) continue;
    const fresh = part.filter((variant) => !entered.has(variant));
    for (const variant of fresh) entered.add(variant);
    for (const [key, inner] of partsOf(fresh)) queue.push([[...path, key], inner]);
  }
}

/**
 * How a field travels as text: as one value, as a value for each item, as `name[key]=value` for
 * each member, or as JSON.
 */
export function layoutOf(shape: Shape): 'single' | 'items' | 'members' | 'json' {
  if (!has(shape, 'array', 'object')) return 'single';
  const isFlat = [...partsOf(shape)].every(([, part]) => !has(part, 'array', 'object'));
  if (!has(shape, 'object')) return isFlat ? 'items' : 'json';
  return isFlat && takesKey(shape, '') && !has(shape, 'array') ? 'members' : 'json';
}

export function isIndex(key: string): boolean {
  return /^\d+$/.test(key);
}

/** Whether `name[key]` is a part of the field `name`. A preprocessor may expect text alone. */
export function takesKey(shape: Shape, key: string): boolean {
  const takes = (type: TypeName) => type === 'object' || (type === 'array' && isIndex(key));
  return shape.some(({ type, isPreprocessed }) => takes(type) && !isPreprocessed);
}

function isDefined<T>(value: T | undefined): value is T {
  return value !== undefined;
}
