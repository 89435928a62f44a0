import type { StandardSchemaV1 } from '@standard-schema/spec';
import { type Awaitable, andThen } from '../promises.js';
import { shapeOf } from '../schemas/shape.js';
import { isSchema } from './constraint.js';
import { Source } from './convert/from-text.js';
import { validateJson, validateText } from './convert/readings.js';
import { checkTable, type Fields, type Matched } from './fields.js';
import { checkObject } from './object-schema.js';
import { type RunOptions, runOnInput } from './run/run-schema.js';
import type { SentPairs } from './sent.js';
import { type Checked, failureOf, type Place } from './validation-error.js';

/** What a query, headers, cookies or a form are checked against: an object schema, or a table. */
export type InputSpec = StandardSchemaV1 | Fields;

/** The value that an {@link InputSpec} produces. */
export type InputOf<S> = S extends StandardSchemaV1
  ? StandardSchemaV1.InferOutput<S>
  : S extends Fields
    ? Matched<S>
    : never;

/** Checks names and values. The result is a promise only if the schema is asynchronous. */
export function checkPairs<S extends InputSpec>(
  place: Place,
  spec: S,
  pairs: SentPairs,
): Awaitable<Checked<InputOf<S>>> {
  const result = isSchema(spec) ? checkObject(place, spec, pairs) : checkTable(place, spec, pairs);
  return result as Awaitable<Checked<InputOf<S>>>;
}

/** Checks a body of JSON, once it is parsed. */
export function checkBody<S extends StandardSchemaV1>(
  schema: S,
  value: unknown,
  options?: RunOptions,
): Awaitable<Checked<StandardSchemaV1.InferOutput<S>>> {
  const validate = (input: unknown) => runOnInput(schema, input, options);
  return andThen(validateJson(shapeOf(schema), value, validate, options?.timeScale), checkedBody);
}

/** Checks a body that is one text, such as `text/plain`. */
export function checkText(schema: StandardSchemaV1, text: string): Awaitable<Checked> {
  const validate = (input: unknown) => runOnInput(schema, input);
  return andThen(validateText(shapeOf(schema), text, new Source('body'), validate), checkedBody);
}

function checkedBody(result: StandardSchemaV1.Result<unknown>): Checked {
  return result.issues ? failureOf('body', result.issues) : { value: result.value };
}
