import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';

/** A request is described by what its schema takes, and a reply by what its schema produces. */
export type Direction = 'input' | 'output';

export type JsonSchema = Record<string, unknown>;

export function isSchema(value: unknown): value is StandardSchemaV1 {
  return Object(value) === value && '~standard' in (value as object);
}

/** Returns undefined if the schema's library cannot convert it (Standard JSON Schema). */
export function askForJsonSchema(
  schema: StandardSchemaV1,
  direction: Direction,
  libraryOptions: Record<string, unknown> | undefined,
): JsonSchema | undefined {
  const { jsonSchema } = schema['~standard'] as Partial<StandardJSONSchemaV1.Props>;
  try {
    // OpenAPI 3.1 uses this draft. The target `openapi-3.1` throws in valibot and arktype.
    const converted = jsonSchema?.[direction]({ target: 'draft-2020-12', libraryOptions });
    // zod hides a `~standard` member in its result. The copy drops it.
    return converted && { ...converted };
  } catch {
    return undefined;
  }
}
