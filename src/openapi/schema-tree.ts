import { isRecord } from '../options.js';
import { follow } from '../schemas/pointer.js';
import { isSchema } from '../schemas/standard-schema.js';
import type { JsonSchema } from './document-types.js';
import { bigintAsText } from './standard-json-schema.js';

/** Keywords whose value is an object of schemas by name. */
const BY_NAME = new Set(['properties', 'patternProperties', 'dependentSchemas']);
/** Keywords whose value is a schema, or a list of schemas. */
const NESTED = new Set([
  'items',
  'prefixItems',
  'contains',
  'unevaluatedItems',
  'additionalProperties',
  'unevaluatedProperties',
  'propertyNames',
  'contentSchema',
  'allOf',
  'anyOf',
  'oneOf',
  'not',
  'if',
  'then',
  'else',
]);
/** Keywords that belong to a schema's own document, and not to a schema inside another one. */
const OF_DOCUMENT = new Set(['$schema', '$id', '$defs', 'definitions']);

export function mapValues<T, U>(
  record: Readonly<Record<string, T>>,
  map: (value: T, key: string) => U,
): Record<string, U> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, map(value, key)]));
}

export function eitherOf(schemas: JsonSchema[]): JsonSchema {
  return schemas.length > 1 ? { anyOf: schemas } : (schemas[0] ?? {});
}

/** Copies a schema, with each schema directly inside it replaced. Data such as `enum` is kept. */
export function mapSubschemas(schema: JsonSchema, map: (inner: JsonSchema) => unknown): JsonSchema {
  // `true` and `false` are schemas too.
  const visit = (inner: unknown) =>
    isRecord(inner) || isSchema(inner) ? map(inner as JsonSchema) : inner;
  const kept = Object.entries(schema).filter(([keyword]) => !OF_DOCUMENT.has(keyword));
  return mapValues(Object.fromEntries(kept), (value, keyword) => {
    if (BY_NAME.has(keyword) && isRecord(value)) return mapValues(value, visit);
    if (!NESTED.has(keyword)) return value;
    return Array.isArray(value) ? value.map(visit) : visit(value);
  });
}

/** Whether a schema is that of a file, or has one inside, as a list of files does. */
export function holdsBinary(schema: JsonSchema): boolean {
  let found = schema.format === 'binary';
  mapSubschemas(schema, (inner) => {
    found ||= holdsBinary(inner);
  });
  return found;
}

/** Equal for two schemas that say the same, including all that they refer to within `root`. */
export function fingerprint(root: JsonSchema, start: JsonSchema): string {
  const reached = [start];
  function copy(schema: JsonSchema): unknown {
    if (isSchema(schema)) return identityOf(schema);
    const result = mapSubschemas(schema, copy);
    const target = follow(root, schema.$ref);
    if (!target) return result;
    if (!reached.includes(target)) reached.push(target);
    return { ...result, $ref: reached.indexOf(target) };
  }
  const copies: unknown[] = [];
  // The list grows while it is walked.
  for (const schema of reached) copies.push(copy(schema));
  return JSON.stringify(copies, (_key, value) => bigintAsText(value));
}

const identities = new WeakMap<object, number>();
let nextIdentity = 0;

function identityOf(schema: object): number | undefined {
  if (!identities.has(schema)) identities.set(schema, nextIdentity++);
  return identities.get(schema);
}
