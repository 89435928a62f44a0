// A valibot schema gives no JSON Schema by itself, but it is a plain object with documented members.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { NULL, type Outline, type TypeName, typeOfClass, UNDEFINED } from './outline.js';
import { askForJsonSchema, type Direction } from './standard-schema.js';

/** A schema, or an action in a pipe. Which of the members it has depends on its type. */
export interface Valibot extends Record<'wrapped' | 'item' | 'key' | 'value', Valibot> {
  readonly kind: string;
  readonly type: string;
  readonly pipe?: readonly Valibot[];
  readonly entries: Record<string, Valibot>;
  readonly items: Valibot[];
  readonly rest?: Valibot;
  readonly options: Valibot[];
  readonly literal?: unknown;
  readonly class?: unknown;
  readonly requirement?: unknown;
  readonly default?: unknown;
  readonly getter: () => Valibot;
}

/** The actions whose result has a known type. */
const CONVERSIONS: Record<string, TypeName> = {
  to_string: 'string',
  stringify_json: 'string',
  to_number: 'number',
  to_boolean: 'boolean',
  parse_boolean: 'boolean',
  to_bigint: 'bigint',
  to_date: 'date',
};
const KEEP_TYPE = new Set([
  ...['brand', 'flavor', 'guard', 'readonly', 'filter_items', 'sort_items'],
  ...['normalize', 'trim', 'trim_start', 'trim_end', 'to_lower_case', 'to_upper_case'],
  ...['to_min_value', 'to_max_value'],
]);

/** The type that an action turns a value into, or undefined if it leaves the type as it is. */
export function typeAfter({ kind, type }: Valibot): TypeName | undefined {
  if (kind !== 'transformation' || KEEP_TYPE.has(type)) return undefined;
  return CONVERSIONS[type] ?? 'any';
}

export function outlineValibot(given: StandardSchemaV1, direction: Direction): Outline {
  const schema = 'kind' in given ? (given as unknown as Valibot) : unwrap(given, direction);
  if (!schema) return {};
  const isOutput = direction === 'output';
  const last =
    isOutput && schema.pipe?.findLast((step) => step.kind === 'schema' || typeAfter(step));
  if (last) return last.kind === 'schema' ? { anyOf: [last] } : { type: typeAfter(last) };
  const outline = outlineByType(schema, isOutput && schema.default !== undefined);
  return 'fallback' in schema && !isOutput ? { anyOf: [outline, UNDEFINED] } : outline;
}

/** `toStandardJsonSchema` hides the schema, but a conversion shows each part, and the whole last. */
function unwrap(wrapper: StandardSchemaV1, direction: Direction): Valibot | undefined {
  let last: Valibot | undefined;
  function overrideSchema({ valibotSchema }: { valibotSchema: Valibot }) {
    last = valibotSchema;
  }
  return askForJsonSchema(wrapper, direction, { errorMode: 'ignore', overrideSchema }) && last;
}

function outlineByType(schema: Valibot, isFilledIn: boolean): Outline {
  const orElse = (...others: Outline[]) => ({
    anyOf: [schema.wrapped, ...(isFilledIn ? [] : others)],
  });
  switch (schema.type) {
    case 'string':
    case 'number':
    case 'boolean':
    case 'null':
    case 'undefined':
    case 'bigint':
    case 'date':
    case 'file':
      return { type: schema.type };
    case 'blob':
      return { type: 'file' };
    case 'void':
      return UNDEFINED;
    case 'never':
      return { anyOf: [] };
    case 'nan':
    case 'symbol':
    case 'function':
    case 'promise':
      return { type: 'opaque' };
    case 'instance':
      return { type: typeOfClass(schema.class) };
    case 'literal':
      return { enum: [schema.literal] };
    case 'enum':
    case 'picklist':
      return { enum: schema.options };
    case 'array':
      return { type: 'array', items: schema.item };
    case 'tuple':
    case 'loose_tuple':
    case 'strict_tuple':
    case 'tuple_with_rest':
      return { type: 'array', prefixItems: schema.items, items: restOf(schema) ?? false };
    case 'set':
    case 'map':
      return { type: schema.type, items: schema.value, propertyNames: schema.key };
    case 'record':
      return { type: 'object', additionalProperties: schema.value };
    case 'object':
    case 'loose_object':
    case 'strict_object':
    case 'object_with_rest': {
      const { entries: properties } = schema;
      const required = Object.keys(properties);
      return { type: 'object', properties, required, additionalProperties: restOf(schema) };
    }
    case 'union':
    case 'variant':
      return { anyOf: schema.options };
    case 'intersect':
      return { allOf: schema.options };
    case 'nullable':
      return orElse(NULL);
    case 'nullish':
      return orElse(NULL, UNDEFINED);
    case 'optional':
    case 'exact_optional':
    case 'undefinedable':
      return orElse(UNDEFINED);
    case 'non_nullable':
      return orElse();
    case 'non_nullish':
    case 'non_optional':
      return { defined: schema.wrapped };
    case 'lazy':
      // A getter with a parameter chooses its schema by the value.
      return schema.getter.length === 0 ? { anyOf: [schema.getter()] } : {};
    default:
      return {};
  }
}

function restOf({ type, rest }: Valibot): Valibot | boolean | undefined {
  if (type.startsWith('loose_')) return true;
  return type.startsWith('strict_') ? false : rest;
}
