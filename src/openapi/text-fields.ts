import { isDeepStrictEqual } from 'node:util';
import { isRecord } from '../options.js';
import { follow } from '../schemas/pointer.js';
import { isSchema, type JsonSchema } from '../schemas/standard-schema.js';
import { mapValues } from './schema-tree.js';
import { toJsonSchema } from './standard-json-schema.js';

/**
 * The schema of a field, without the values that clients cannot send as text. They leave out a
 * `null`, and a list or an object with nothing in it, which would make a required field absent.
 * `isSpread` says that each item or member is sent by itself, and not within JSON.
 */
export function asTextField(
  root: JsonSchema,
  given: JsonSchema,
  isRequired: boolean,
  isSpread: boolean,
): JsonSchema {
  if (!isRecord(given) && !isSchema(given)) return given;
  if (isSchema(given)) {
    // In a table of fields, each schema is a root of its own.
    const own = toJsonSchema(given, 'input');
    const field = own && asTextField(own, own, isRequired, isSpread);
    return field === own ? given : asRoot({ ...field, $defs: own?.$defs });
  }
  const { $ref, ...own } = given;
  const target = follow(root, $ref);
  const schema = target ? { ...target, ...own } : given;
  const field = withoutNull(schema);
  const parts = (list: unknown, needsOne: boolean) =>
    (list as JsonSchema[]).map((part) => asTextField(root, part, needsOne, isSpread));
  if (field.anyOf) field.anyOf = parts(field.anyOf, isRequired);
  if (field.oneOf) field.oneOf = parts(field.oneOf, isRequired);
  if (Array.isArray(field.allOf)) {
    const isIntersection = field.allOf.length > 1;
    field.allOf = parts(field.allOf, isRequired && !isIntersection);
    // A member of any one side is enough.
    if (isIntersection && isSpread && isRequired) field.minProperties ||= 1;
  }
  const single = (part: unknown) => asTextField(root, part as JsonSchema, false, false);
  if (isSpread && field.type === 'array') {
    if (field.items) field.items = single(field.items);
    if (Array.isArray(field.prefixItems)) field.prefixItems = field.prefixItems.map(single);
    if (isRequired && !field.minItems) field.minItems = 1;
  }
  if (isSpread && field.type === 'object') {
    if (isRecord(field.properties)) field.properties = mapValues(field.properties, single);
    if (field.additionalProperties) field.additionalProperties = single(field.additionalProperties);
    if (isRequired && !Object(field.required).length) field.minProperties ||= 1;
  }
  // A named schema keeps its name unless it has changed.
  return isDeepStrictEqual(field, schema) ? given : withoutLoneAlternative(field);
}

/** Inside a JSON Schema, only a Standard Schema keeps its own references. */
function asRoot(schema: JsonSchema): JsonSchema {
  return { '~standard': { vendor: 'drover', jsonSchema: { input: () => schema } } };
}

/** Swagger UI draws the right input only for a type that is stated directly. */
function withoutLoneAlternative(field: JsonSchema): JsonSchema {
  const { anyOf, ...own } = field;
  const isLone = Array.isArray(anyOf) && anyOf.length === 1 && !isSchema(anyOf[0]);
  return isLone ? { ...anyOf[0], ...own } : field;
}

function withoutNull(schema: JsonSchema): JsonSchema {
  const { anyOf, ...field } = schema;
  if (field.default === null) delete field.default;
  if (Array.isArray(field.enum) && field.enum.length > 1) {
    field.enum = field.enum.filter((value) => value !== null);
  }
  if (Array.isArray(field.type)) {
    const types = field.type.filter((type) => type !== 'null');
    field.type = types.length === 1 ? types[0] : types;
  }
  if (!Array.isArray(anyOf)) return field;
  const parts = anyOf.filter((part) => part.type !== 'null');
  return { ...field, anyOf: parts };
}
