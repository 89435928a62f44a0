import type { StandardSchemaV1 } from '@standard-schema/spec';
import { askForJsonSchema, type JsonSchema } from '../schemas/standard-schema.js';
import { isSchema } from './constraint.js';
import { type Field, FieldRule, type Fields, isField, isRequired } from './fields.js';

type ConvertSchema = (schema: StandardSchemaV1) => object;

/**
 * Returns the JSON Schema (draft 2020-12) of a constraint, a field or a table of fields.
 * A constraint of your own is described by its `jsonSchema` property, or else as a string.
 * `convert` is called for each Standard Schema inside. By default the schema describes itself,
 * and one that cannot becomes `{}`.
 *
 * @example
 * jsonSchemaOf({ id: int, tag: optional(list(text)) });
 * // { type: 'object', properties: { id: { type: 'integer' }, tag: { … } }, required: ['id'] }
 */
export function jsonSchemaOf(
  input: Field | Fields,
  convert: ConvertSchema = ownJsonSchema,
): JsonSchema {
  if (!isField(input)) return describeTable(input, convert);
  if (isSchema(input)) return convert(input) as JsonSchema;
  if (!(input instanceof FieldRule)) {
    return { ...((input as { jsonSchema?: JsonSchema }).jsonSchema ?? { type: 'string' }) };
  }
  const { shape } = input;
  const inner = jsonSchemaOf(shape.field, convert);
  if (shape.kind === 'list') return { type: 'array', items: inner };
  if (shape.fallback === undefined || shape.fallback === null) return inner;
  // `convert` may return the Standard Schema itself, which cannot be copied.
  return { ...(isSchema(inner) ? { allOf: [inner] } : inner), default: shape.fallback };
}

function describeTable(fields: Fields, convert: ConvertSchema): JsonSchema {
  const entries = Object.entries(fields);
  const properties = entries.map(([name, field]) => [name, jsonSchemaOf(field, convert)]);
  const required = entries.filter(([, field]) => isRequired(field)).map(([name]) => name);
  return { type: 'object', properties: Object.fromEntries(properties), required };
}

/** What a schema says of its own input (Standard JSON Schema), or `{}` if it cannot say. */
function ownJsonSchema(schema: StandardSchemaV1): JsonSchema {
  // Without this, one date or file in a zod object makes the whole conversion throw.
  const options = schema['~standard'].vendor === 'zod' ? { unrepresentable: 'any' } : undefined;
  const { $schema, ...rest } = askForJsonSchema(schema, 'input', options) ?? {};
  return rest;
}
