// Browsers send an input that was left empty as a blank. It is a value only where text is.
import { has, type Shape, type Variant } from '../../schemas/shape.js';
import { itemOf, mayBeAbsent } from '../../schemas/shape-parts.js';
import type { SentValue } from '../sent.js';
import { takesAsIs } from './scalars.js';

/** `Number` takes spaces for 0, as it does an empty text. */
export function isBlank(value: SentValue): boolean {
  return typeof value === 'string' && value.trim() === '';
}

export function takesBlank(shape: Shape, blank = ''): boolean {
  const takes = (variant: Variant) => takesAsIs(variant, blank);
  return shape.some(takes) || (has(shape, 'array') && itemOf(shape).some(takes));
}

/** What a blank stands for in a shape that does not take it: `undefined` is an absent value. */
export function meaningOfBlank(shape: Shape): null | undefined {
  return has(shape, 'null') && !mayBeAbsent(shape) ? null : undefined;
}
