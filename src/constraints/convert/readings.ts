// The rule: a value reaches its schema in the type that the OpenAPI document states for it. Text has
// no numbers, booleans or objects, and JSON has no dates or bigints, so those are made here. What
// cannot be converted stays as it was sent, for the schema to coerce or to refuse in its own words.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { type Awaitable, andThen } from '../../promises.js';
import type { Shape } from '../../schemas/shape.js';
import { Budget } from '../run/budget.js';
import { TOO_COSTLY } from '../run/run-schema.js';
import { keysOf } from '../validation-error.js';
import { Choices, type Objection } from './choices.js';
import { fromJson, needsConverting } from './from-json.js';
import { FromText, type Sent, type Source } from './from-text.js';

/** Converting a body of JSON may take this share of the time that its schema gets. */
const SHARE_OF_TIME = 0.5;

type Result = Awaitable<StandardSchemaV1.Result<unknown>>;
export type Validate = (value: unknown) => Result;

/** The values to offer a schema, the likeliest first. `next` takes its objections to the last one. */
export type Readings = Generator<unknown, void, readonly Objection[]>;

export function textReadings(shape: Shape, sent: Sent, source: Source): Readings {
  return readingsOf((choices) => new FromText(source, choices).convert(shape, sent));
}

export function validateText(shape: Shape, sent: Sent, source: Source, validate: Validate): Result {
  return validateEither(textReadings(shape, sent, source), validate);
}

/** `timeScale` multiplies the time that converting may take. */
export function validateJson(
  shape: Shape,
  value: unknown,
  validate: Validate,
  timeScale = 1,
): Result {
  if (!needsConverting(shape)) return validate(value);
  const budget = new Budget(timeScale * SHARE_OF_TIME);
  const readings = readingsOf((choices) => fromJson(shape, value, choices), budget);
  return validateEither(readings, (input) => (budget.isSpent ? TOO_COSTLY : validate(input)));
}

function* readingsOf(convert: (choices: Choices) => unknown, budget?: Budget): Readings {
  const first = new Choices(undefined, budget);
  const objections = yield convert(first);
  if (!first.hadAny) return;
  const second = new Choices(objections, budget);
  const value = convert(second);
  if (second.hadAny) yield value;
}

function validateEither(readings: Readings, validate: Validate): Result {
  return andThen(validate(readings.next().value), (result) => {
    if (!result.issues) return result;
    const second = readings.next(objectionsIn(result.issues));
    return second.done ? result : validate(second.value);
  });
}

/** A body may have a great many mistakes, and a second reading is for one that has a few. */
const MAX_OBJECTIONS = 10_000;

function objectionsIn(issues: readonly StandardSchemaV1.Issue[]): Objection[] {
  return issues.slice(0, MAX_OBJECTIONS).map((issue) => ({ issue, keys: keysOf(issue) }));
}
