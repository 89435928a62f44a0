// Every schema is run from here, under two rules:
// - Whatever a schema's own code throws or rejects with reaches the caller, and that code runs once.
// - The client chooses the shape of an input, so the work of checking it is bounded by Drover, and
//   not by the schema or its library. A library collects every mistake, with its path, before it
//   returns any: a few kilobytes can make more of them than the heap holds.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { type Awaitable, andThen, isPromise } from '../../promises.js';
import { Budget } from './budget.js';
import { Extent, USUAL_DEPTH } from './extent.js';
import { toFirstMistake, type Validate } from './first-mistake.js';
import { Tripwires } from './tripwires.js';
import { isTooDeep, maxItemsOf } from './unstoppable.js';
import { isZodNode } from './zod-graph.js';
import { ZodRunner } from './zod-run.js';
import { handlePromises, isZod3 } from './zod3.js';

type Result = StandardSchemaV1.Result<unknown>;

export interface RunOptions {
  /** The input's measures, if they have been taken already. */
  extent?: Extent;
  /** A failure of a large or deep input may list only the first mistake. */
  mayStopEarly?: boolean;
  /** Multiplies the time that the check may take. */
  timeScale?: number;
}

/** Within both of these, no schema of a sane size can make much work, and none is watched. */
const MAX_UNWATCHED_VALUES = 10_000;
const MAX_UNWATCHED_VISITS = 2000;
/** Past either of these, listing every mistake is not worth its cost. */
const MAX_FULLY_CHECKED_ITEMS = 10_000;
const MAX_FULLY_CHECKED_VALUES = 100_000;
/** A path through this many levels takes about as much memory as its mistake. */
const LEVELS_PER_MISTAKE = 10;

export const TOO_COSTLY: Result = {
  issues: [{ message: 'takes too much work to check: it has many mistakes, or is too large' }],
};

/** Null for a schema of another library. */
const zodRunners = new WeakMap<StandardSchemaV1, ZodRunner | null>();

/** Runs a schema on the program's own data, such as a reply. */
export function runSchema(schema: StandardSchemaV1, value: unknown): Awaitable<Result> {
  const zod = prepare(schema);
  return zod?.mayAwait ? zod.run(value) : schema['~standard'].validate(value);
}

/** Runs a schema on what a client sent. An input that takes too much work fails as a whole. */
export function runOnInput(
  schema: StandardSchemaV1,
  input: unknown,
  { extent = new Extent(input), mayStopEarly = false, timeScale = 1 }: RunOptions = {},
): Awaitable<Result> {
  const zod = prepare(schema);
  const isSmall = extent.values <= MAX_UNWATCHED_VALUES && extent.visits <= MAX_UNWATCHED_VISITS;
  // A transform can make a large input of a small one, as by splitting a text.
  if (isSmall && !zod?.mayAwait) return schema['~standard'].validate(input);

  const firstOnly = mayStopEarly && isLarge(extent);
  if (zod) {
    const budget = new Budget(timeScale);
    return withinBudget(budget, () => zod.run(input, budget, firstOnly));
  }

  if (extent.items > maxItemsOf(schema) * timeScale) return TOO_COSTLY;
  const stopping = firstOnly ? toFirstMistake(schema) : undefined;
  if (stopping) return runWatched(stopping, input, new Budget(timeScale));

  if (isTooDeep(schema, extent)) return TOO_COSTLY;
  const heapScale = 1 / (1 + Math.min(extent.depth, USUAL_DEPTH) / LEVELS_PER_MISTAKE);
  const validate: Validate = (value) => schema['~standard'].validate(value);
  return runWatched(validate, input, new Budget(timeScale, heapScale));
}

function prepare(schema: StandardSchemaV1): ZodRunner | null {
  const known = zodRunners.get(schema);
  if (known !== undefined) return known;
  if (isZod3(schema)) handlePromises(schema);
  const runner = isZodNode(schema) ? new ZodRunner(schema) : null;
  zodRunners.set(schema, runner);
  return runner;
}

function isLarge({ items, values, depth }: Extent): boolean {
  return (
    items > MAX_FULLY_CHECKED_ITEMS || values > MAX_FULLY_CHECKED_VALUES || depth > USUAL_DEPTH
  );
}

function runWatched(validate: Validate, input: unknown, budget: Budget): Awaitable<Result> {
  const tripwires = new Tripwires(input, budget);
  if (budget.isSpent) return TOO_COSTLY;
  const conclude = (result: Result): Result => {
    tripwires.remove();
    return result.issues ? result : { value: tripwires.clean(result.value) };
  };
  return withinBudget(budget, () =>
    attempt(
      () => andThen(validate(tripwires.input), conclude),
      (error) => {
        // `structuredClone` takes no proxy.
        if (Object(error).name !== 'DataCloneError') throw error;
        tripwires.remove();
        return validate(input);
      },
    ),
  );
}

/** Once the budget is spent, what a check returns or throws says nothing about the input. */
function withinBudget(budget: Budget, check: () => Awaitable<Result>): Awaitable<Result> {
  return attempt(
    () => andThen(check(), (result) => (budget.isSpent ? TOO_COSTLY : result)),
    (error) => {
      if (budget.isSpent || isStackOverflow(error)) return TOO_COSTLY;
      throw error;
    },
  );
}

/** Deep nesting causes one, and so does spreading a long list of mistakes into a call. */
function isStackOverflow(error: unknown): boolean {
  return Object(error).message === 'Maximum call stack size exceeded';
}

/** `try` and `catch` for work that may or may not return a promise. */
function attempt<T>(
  work: () => Awaitable<T>,
  recover: (error: unknown) => Awaitable<T>,
): Awaitable<T> {
  try {
    const result = work();
    return isPromise(result) ? Promise.resolve(result).catch(recover) : result;
  } catch (error) {
    return recover(error);
  }
}
