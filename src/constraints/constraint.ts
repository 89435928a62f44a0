import type { StandardSchemaV1 } from '@standard-schema/spec';
import { DroverError } from '../errors.js';
import { type Awaitable, isPromise } from '../promises.js';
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

export function isSchema(value: unknown): value is StandardSchemaV1 {
  return Object(value) === value && '~standard' in (value as object);
}

export function isConstraint(value: unknown): value is Constraint {
  return typeof value === 'function' || isSchema(value);
}

/** Returns the converted value, or an {@link Invalid}. */
export function convert(constraint: Constraint, text: string): unknown {
  // A schema may be callable too, so it is looked for first.
  if ('~standard' in constraint) return convertBySchema(constraint, text);
  return mustBeSync(constraint(text));
}

export function convertBySchema(schema: StandardSchemaV1, value: unknown): unknown {
  const result = mustBeSync(runOnInput(schema, value));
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
