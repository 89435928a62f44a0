import type { StandardSchemaV1 } from '@standard-schema/spec';
import { DroverError } from '../errors.js';
import { type Awaitable, isPromise } from '../promises.js';
import { shapeOf } from '../schemas/shape.js';
import { isSchema } from '../schemas/standard-schema.js';
import { Source } from './convert/from-text.js';
import { validateText } from './convert/readings.js';
import { runOnInput } from './run/run-schema.js';

/** A transform can find any number of mistakes in one text. */
const MAX_JOINED_MESSAGES = 10;

/** A constraint's refusal, made by {@link invalid}. */
export class Invalid {
  // Private, so that no converted value can pass for a refusal in the types.
  readonly #why: string;
  /** The schema's own words, if a schema refused. */
  readonly message: string | undefined;

  constructor(why: string, message?: string) {
    this.#why = why;
    this.message = message;
  }

  get why(): string {
    return this.#why;
  }
}

/** A function from text to a value or to `invalid(why)`, or any Standard Schema. */
export type Constraint<T = unknown> =
  ((text: string) => T | Invalid) | StandardSchemaV1<unknown, T>;

/** The value that a constraint returns. */
export type Converted<C> = C extends StandardSchemaV1
  ? StandardSchemaV1.InferOutput<C>
  : C extends (text: string) => infer Result
    ? Exclude<Result, Invalid>
    : never;

/**
 * What a constraint returns to refuse its text. `why` follows the field's name in the message.
 *
 * @example
 * const even = (text: string) => (/[02468]$/.test(text) ? Number(text) : invalid('must be even'));
 */
export function invalid(why: string): Invalid {
  return new Invalid(why);
}

export { isSchema };

export function isConstraint(value: unknown): value is Constraint {
  return typeof value === 'function' || isSchema(value);
}

const BLANK_BINDING = { issues: [{ message: 'is blank' }] };

/** Returns the value of a binding, or an {@link Invalid}. */
export function convert(constraint: Constraint, text: string): unknown {
  // A schema may be callable too, so it is looked for first.
  if (!('~standard' in constraint)) return mustBeSync(constraint(text));
  const validate = (value: unknown) =>
    value === undefined ? BLANK_BINDING : runOnInput(constraint, value);
  return valueIn(validateText(shapeOf(constraint), text, new Source('path'), validate));
}

/** Returns the value that a schema gave, or an {@link Invalid}. */
export function valueIn(validating: Awaitable<StandardSchemaV1.Result<unknown>>): unknown {
  const result = mustBeSync(validating);
  if (!result.issues) return result.value;
  const listed = result.issues.slice(0, MAX_JOINED_MESSAGES);
  const message = listed.map((issue) => issue.message).join(', ');
  return new Invalid(`is invalid: ${message}`, message);
}

/** A promise would count as a valid value, and so let everything through. */
export function mustBeSync<T>(result: Awaitable<T>, what = 'A constraint'): T {
  if (!isPromise(result)) return result;
  result.then(undefined, () => {});
  throw new DroverError('DROVER_INVALID_ARGUMENT', `${what} must not be asynchronous`);
}
