import { isRecord } from '../../options.js';
import { has, type Shape, type Variant } from '../../schemas/shape.js';
import { itemOf, memberOf, walk } from '../../schemas/shape-parts.js';
import type { Choices } from './choices.js';
import { MAX_JSON_DEPTH } from './field-json.js';
import { narrow } from './narrow.js';
import { JSON_PARSERS, parseScalar } from './scalars.js';

const answers = new WeakMap<Variant, boolean>();

/** Whether a date or a bigint lies anywhere in a shape. Most have none, and pay only this look-up. */
export function needsConverting(shape: Shape): boolean {
  return shape.some(holdsDateOrBigint);
}

function holdsDateOrBigint(variant: Variant): boolean {
  let answer = answers.get(variant);
  if (answer === undefined) {
    answer = walkFinds(variant);
    answers.set(variant, answer);
  }
  return answer;
}

function walkFinds(variant: Variant): boolean {
  const isWanted = ({ type, coerces }: Variant) =>
    (type === 'date' || type === 'bigint') && !coerces;
  for (const [, part] of walk([variant])) if (part.some(isWanted)) return true;
  return false;
}

/** Makes the dates and bigints in parsed JSON. A body may be large, so it is changed in place. */
export function fromJson(shape: Shape, value: unknown, choices: Choices): unknown {
  if (!needsConverting(shape) || choices.depth > MAX_JSON_DEPTH) return value;
  if (Array.isArray(value)) return convertItems(shape, value, choices);
  if (isRecord(value)) return convertMembers(shape, value, choices);
  const converted =
    typeof value === 'string' ? parseScalar(shape, value, JSON_PARSERS) : toBigint(shape, value);
  return converted !== undefined && choices.mayConvert(shape, value) ? converted : value;
}

function toBigint(shape: Shape, value: unknown): bigint | undefined {
  return Number.isSafeInteger(value) && has(shape, 'bigint') ? BigInt(value as number) : undefined;
}

function convertItems(shape: Shape, items: unknown[], choices: Choices): unknown[] {
  const tupleLength = Math.max(...shape.map(({ prefix }) => prefix.length));
  const others = itemOf(shape, tupleLength);
  for (const [index, item] of items.entries()) {
    if (!choices.mayGoOn()) break;
    const part = index < tupleLength ? itemOf(shape, index) : others;
    items[index] = choices.at(index, () => fromJson(part, item, choices));
  }
  return items;
}

function convertMembers(shape: Shape, object: Record<string, unknown>, choices: Choices): object {
  const fitting = narrow(shape, (name) => (Object.hasOwn(object, name) ? object[name] : undefined));
  for (const name of Object.keys(object)) {
    if (!choices.mayGoOn()) break;
    const part = memberOf(fitting, name);
    if (part) object[name] = choices.at(name, () => fromJson(part, object[name], choices));
  }
  return object;
}
