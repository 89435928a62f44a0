import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Shape } from '../../schemas/shape.js';
import type { Budget } from '../run/budget.js';
import { takesAsIs } from './scalars.js';

/** A schema's objection to a value, with its path within that value. */
export interface Objection {
  readonly keys: readonly string[];
  readonly issue: StandardSchemaV1.Issue;
}

/** zod's codes for a value of the wrong type. Only zod tells what follows a preprocessor. */
const WRONG_TYPE: unknown[] = ['invalid_type', 'invalid_union', 'invalid_value'];

/**
 * The choices of one pass over a value. A union with a string, or a preprocessor, may want a part
 * as it was sent although it could be converted. A first pass leaves such a part alone. A second
 * pass is given the schema's objections to the first, and converts it.
 */
export class Choices {
  /** The first pass left a part that it could have converted, or the second converted one. */
  hadAny = false;
  /** In a second pass, the paths at which the schema wanted another type. */
  readonly #wrongTypes: ReadonlySet<string> | undefined;
  readonly #budget: Budget | undefined;
  readonly #path: (string | number)[] = [];

  constructor(objections?: readonly Objection[], budget?: Budget) {
    this.#budget = budget;
    const ofType = objections?.filter(({ issue }) => WRONG_TYPE.includes(Object(issue).code));
    this.#wrongTypes = ofType && new Set(ofType.map(({ keys }) => keys.join('.')));
  }

  get depth(): number {
    return this.#path.length;
  }

  /** Counts a step of work. It is false once the pass has taken too much time or memory. */
  mayGoOn(): boolean {
    return this.#budget?.spend(1) ?? true;
  }

  /** Runs the conversion of an item or a member. */
  at<T>(key: string | number, convert: () => T): T {
    this.#path.push(key);
    const converted = convert();
    this.#path.pop();
    return converted;
  }

  mayConvert(shape: Shape, sent: unknown): boolean {
    if (!shape.some((variant) => takesAsIs(variant, sent))) return true;
    // A preprocessor gets another type only if it passed this one on. Most would throw at it.
    const isPreprocessed = shape.some((variant) => variant.isPreprocessed);
    if (isPreprocessed && this.#wrongTypes?.has(this.#path.join('.')) === false) return false;
    this.hadAny = true;
    return this.#wrongTypes !== undefined;
  }
}
