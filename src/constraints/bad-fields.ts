import type { StandardSchemaV1 } from '@standard-schema/spec';
import { type HttpError, refusal } from '../errors.js';

export interface BadField {
  field: string;
  detail: string;
}

/** A small body can hold a great many mistakes; the reply must stay small too. */
const MAX_LISTED_FIELDS = 100;

/** The 400 that names each bad field, in its `detail` and in an `errors` list. */
export function badFields(source: string, fields: readonly BadField[]): HttpError {
  const errors = fields.slice(0, MAX_LISTED_FIELDS);
  const lines = errors.map(({ field, detail }) => `${field ? `"${field}"` : 'it'} ${detail}`);
  if (fields.length > errors.length) lines.push(`and ${fields.length - errors.length} more`);
  return refusal('DROVER_BAD_FIELDS', `In the ${source}, ${lines.join('; ')}`, {
    extensions: { errors },
  });
}

/** Validates a whole document, and throws the 400 if it does not fit. */
export async function matchSchema(
  source: string,
  schema: StandardSchemaV1,
  value: unknown,
): Promise<unknown> {
  const result = await schema['~standard'].validate(value);
  if (!result.issues) return result.value;
  throw badFields(source, result.issues.map(toBadField));
}

function toBadField({ path = [], message }: StandardSchemaV1.Issue): BadField {
  const keys = path.map((step) => String(typeof step === 'object' ? step.key : step));
  return { field: keys.join('.'), detail: `is invalid: ${message}` };
}
