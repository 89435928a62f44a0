import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { InputOf, InputSpec } from '../../constraints/check.js';
import { isSchema } from '../../constraints/constraint.js';
import { isField, isRequired } from '../../constraints/fields.js';
import { jsonSchemaOf } from '../../constraints/json-schema.js';
import { DroverError } from '../../errors.js';
import { is, isRecord } from '../../options.js';
import type { Schema } from '../../pipeline/description.js';
import { TypedReply } from './content.js';

/** A body that is sent as a form, made by {@link form}. */
export class Form<Spec extends InputSpec = InputSpec> {
  readonly #spec: Spec;

  constructor(spec: Spec) {
    this.#spec = spec;
  }

  get spec(): Spec {
    return this.#spec;
  }
}

/** What a request body is checked against. */
export type BodySpec = StandardSchemaV1 | Form;

/** The value that a {@link BodySpec} produces. */
export type BodyOf<Spec> = Spec extends Form<infer Inner> ? InputOf<Inner> : InputOf<Spec>;

export const FORM_TYPES = ['application/x-www-form-urlencoded', 'multipart/form-data'];

export const isInputSpec = is.rule(
  'an object schema or a table of fields',
  (value) =>
    isSchema(value) ||
    (isRecord(value) && !(value instanceof Form) && Object.values(value).every(isField)),
);

export const isBodySpec = is.rule(
  'a Standard Schema or form(…)',
  (value) => (isSchema(value) && !(value instanceof TypedReply)) || value instanceof Form,
);

/**
 * A body that is a urlencoded or multipart form. Each file arrives as a `File`, in memory.
 *
 * @example
 * endpoint({ body: form(z.object({ title: z.string(), cover: z.file() })), handle });
 */
export function form<Spec extends InputSpec>(spec: Spec): Form<Spec> {
  if (isInputSpec.test(spec)) return new Form(spec);
  throw new DroverError('DROVER_INVALID_ARGUMENT', `form takes ${isInputSpec.expected}`);
}

/** A spec as a description holds it. A table becomes a JSON Schema around its Standard Schemas. */
export function schemaOf(spec: InputSpec | Form): Schema {
  if (spec instanceof Form) return schemaOf(spec.spec);
  return isSchema(spec) ? spec : jsonSchemaOf(spec, (schema) => schema);
}

/** Whether the schema takes `undefined`, so that a request may come without a body. */
export function isOptionalBody(spec: BodySpec): boolean {
  if (spec instanceof Form) return false;
  try {
    return !isRequired(spec);
  } catch {
    // The schema is asynchronous, or its own code expects a value.
    return false;
  }
}
