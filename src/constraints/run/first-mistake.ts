// Standard Schema has no way to stop at the first mistake, so this file uses each library's own.
// A schema that lacks the member used here is run in the standard way.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Awaitable } from '../../promises.js';

type Result = StandardSchemaV1.Result<unknown>;
export type Validate = (value: unknown) => Awaitable<Result>;

interface Valibot {
  '~run'(dataset: { value: unknown }, config: object): Awaitable<Result>;
}

interface Arktype {
  allows(value: unknown): boolean;
}

const UNLISTED: Result = {
  issues: [{ message: 'does not fit the schema, and is too large for its mistakes to be listed' }],
};

/** Returns a `validate` that stops at the first mistake, if the library has one. */
export function toFirstMistake(schema: StandardSchemaV1): Validate | undefined {
  if (isFrom<Valibot>('valibot', '~run', schema)) {
    return (value) => schema['~run']({ value }, { abortEarly: true });
  }
  if (isFrom<Arktype>('arktype', 'allows', schema)) {
    return (value) => (schema.allows(value) ? schema['~standard'].validate(value) : UNLISTED);
  }
  return undefined;
}

function isFrom<Library>(
  vendor: string,
  method: keyof Library,
  schema: StandardSchemaV1,
): schema is StandardSchemaV1 & Library {
  return schema['~standard'].vendor === vendor && typeof Reflect.get(schema, method) === 'function';
}
