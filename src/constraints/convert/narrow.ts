import { has, type Shape, type Variant } from '../../schemas/shape.js';
import { mayBeAbsent } from '../../schemas/shape-parts.js';
import { SentField } from '../sent.js';
import { parseScalar, TEXT_PARSERS, takesAsIs } from './scalars.js';

/**
 * The objects of a union that a value could be, judged by the members that it has and by their tags.
 * `{ kind: 'at', when }` may hold a date where `{ kind: 'note', when }` holds text.
 */
export function narrow(shape: Shape, memberNamed: (name: string) => unknown): Shape {
  if (shape.length === 1) return shape;
  const fitting = shape.filter((variant) => couldBe(variant, memberNamed));
  return fitting.length > 0 ? fitting : shape;
}

function couldBe({ type, members }: Variant, memberNamed: (name: string) => unknown): boolean {
  for (const [name, member] of members) if (!fits(member, memberNamed(name))) return false;
  return type === 'object';
}

function fits(member: Shape, given: unknown): boolean {
  const value = given instanceof SentField ? (given.values[0] ?? given) : given;
  if (value === undefined) return mayBeAbsent(member);
  const isTag = member.every(({ type, values }) => values !== undefined || type === 'undefined');
  if (!isTag || value === '' || member.some((variant) => takesAsIs(variant, value))) return true;
  if (value === null) return has(member, 'null');
  return typeof value === 'string' && parseScalar(member, value, TEXT_PARSERS) !== undefined;
}
