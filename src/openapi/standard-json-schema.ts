// Each library writes JSON Schema for the values that its schemas hold. The document must describe
// what travels, so the hooks here mend the places where the two differ.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isRecord } from '../options.js';
import { arktypeFallback } from '../schemas/arktype-fallback.js';
import type { Outline, TypeName } from '../schemas/outline.js';
import { has, type Shape, shapeOf } from '../schemas/shape.js';
import { askForJsonSchema, type Direction, type JsonSchema } from '../schemas/standard-schema.js';
import { outlineValibot, typeAfter, type Valibot } from '../schemas/valibot-outline.js';
import { outlineZod, type ZodSchema } from '../schemas/zod-outline.js';

/** How OpenAPI tools know a file. */
const BINARY = { type: 'string', format: 'binary' };

/** How the types that JSON lacks are written. */
const SENDABLE = {
  date: { type: 'string', format: 'date-time' },
  // As a number, a client would round it.
  bigint: { type: 'string', pattern: '^-?\\d+$' },
  file: BINARY,
  bytes: BINARY,
};
const WRITTEN: Record<Direction, Partial<Record<TypeName, JsonSchema>>> = {
  input: SENDABLE,
  output: {
    ...SENDABLE,
    set: { type: 'array', items: {} },
    map: { type: 'object', additionalProperties: true },
  },
};

/** A pattern in JSON Schema has no flags, and without these it refuses what the schema takes. */
const WIDENING_FLAGS = /[ims]/;

/** By default each library throws for a whole schema if JSON Schema cannot express a part of it. */
const OPTIONS: Record<string, (direction: Direction) => Record<string, unknown>> = {
  zod: (direction) => ({
    unrepresentable: 'any',
    override: (part: { zodSchema: ZodSchema; jsonSchema: JsonSchema }) =>
      mendZod(part.zodSchema, part.jsonSchema, direction),
  }),
  valibot: (direction) => ({
    errorMode: 'ignore',
    overrideSchema: (part: { valibotSchema: StandardSchemaV1; jsonSchema: JsonSchema }) =>
      mend(
        part.valibotSchema,
        outlineValibot(part.valibotSchema, 'input'),
        part.jsonSchema,
        direction,
      ),
    overrideAction: (part: { valibotAction: Valibot; jsonSchema: JsonSchema }) =>
      afterValibotAction(part.valibotAction, part.jsonSchema, direction),
  }),
  arktype: (direction) => arktypeFallback((type) => structuredClone(WRITTEN[direction][type])),
};

/** Returns undefined if the schema's library cannot convert it. */
export function toJsonSchema(
  schema: StandardSchemaV1,
  direction: Direction,
): JsonSchema | undefined {
  return askForJsonSchema(schema, direction, OPTIONS[schema['~standard'].vendor]?.(direction));
}

function mend(
  schema: object,
  { type, enum: values }: Outline,
  json: JsonSchema,
  direction: Direction,
): JsonSchema {
  if (typeof type === 'string' && type !== 'integer') Object.assign(json, WRITTEN[direction][type]);
  if (values?.some((value) => typeof value === 'bigint')) {
    for (const keyword of ['type', 'const']) delete json[keyword];
    json.enum = values.map(bigintAsText);
  }
  if ('default' in json) json.default = bigintAsText(json.default);
  if (direction === 'output' && (type === 'object' || type === 'array')) {
    allowUndefined(json, shapeOf(schema, direction));
  }
  return json;
}

/** JSON leaves out a member that is undefined, and writes such an item as `null`. */
function allowUndefined(json: JsonSchema, [variant]: Shape): void {
  if (!variant) return;
  const { required, prefixItems, items } = json;
  const orNull = (item: unknown, shape: Shape = []) =>
    has(shape, 'undefined') ? { anyOf: [item, { type: 'null' }] } : item;
  if (Array.isArray(required)) {
    const shapeOfMember = (name: string) => variant.members.get(name) ?? variant.rest ?? [];
    json.required = required.filter((name) => !has(shapeOfMember(name), 'undefined', 'any'));
  }
  if (Array.isArray(prefixItems)) {
    json.prefixItems = prefixItems.map((item, index) => orNull(item, variant.prefix[index]));
  }
  if (isRecord(items)) json.items = orNull(items, variant.items);
}

function mendZod(schema: ZodSchema, json: JsonSchema, direction: Direction): void {
  mend(schema, outlineZod(schema, direction), json, direction);
  const checks = (schema._zod.def.checks ?? []).map(({ _zod }) => _zod.def);
  if (checks.some(({ pattern }) => WIDENING_FLAGS.test(pattern?.flags ?? ''))) forgetPatterns(json);
  // After `.min(1).trim()`, the text may be empty.
  const lastRewrite = checks.findLastIndex(({ check }) => check === 'overwrite');
  const isOutdated = checks
    .slice(0, Math.max(lastRewrite, 0))
    .some(({ check }) => check !== 'overwrite');
  if (direction === 'output' && isOutdated) forgetTextChecks(json);
}

function afterValibotAction(action: Valibot, json: JsonSchema, direction: Direction): JsonSchema {
  const { type, requirement } = action;
  if (type === 'regex' && WIDENING_FLAGS.test(Object(requirement).flags)) forgetPatterns(json);
  if (direction === 'input') return json;
  if (/^(?:trim|to_(?:lower|upper)_case)/.test(type)) forgetTextChecks(json);
  const result = typeAfter(action);
  if (result === undefined) return json;
  const { title, description } = json;
  const typed = WRITTEN.output[result] ?? (result === 'any' ? {} : { type: result });
  return { title, description, ...typed };
}

function forgetPatterns(json: JsonSchema): void {
  delete json.pattern;
  // zod lists several patterns this way.
  if (json.type === 'string') delete json.allOf;
}

function forgetTextChecks(json: JsonSchema): void {
  forgetPatterns(json);
  delete json.minLength;
}

/** `JSON.stringify` throws for a bigint, which a schema may have as a default or a literal. */
export function bigintAsText(value: unknown): unknown {
  return typeof value === 'bigint' ? String(value) : value;
}
