import type { StandardSchemaV1 } from '@standard-schema/spec';
import { type HttpError, refusal } from '../errors.js';

export interface BadField {
  field: string;
  detail: string;
}

/** A small body can hold a great many mistakes; the reply must stay small too. */
const MAX_LISTED_FIELDS = 100;
/** A schema's paths and messages quote the client's keys, which may be as long as the body. */
const MAX_QUOTED_LENGTH = 300;

/** The 400 that names each bad field, in its `detail` and in an `errors` list. */
export function badFields(
  source: string,
  fields: readonly BadField[],
  count = fields.length,
): HttpError {
  const errors = fields.slice(0, MAX_LISTED_FIELDS);
  const lines = errors.map(({ field, detail }) => `${field ? `"${field}"` : 'it'} ${detail}`);
  if (count > errors.length) lines.push(`and ${count - errors.length} more`);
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
  const { issues } = result;
  throw badFields(source, issues.slice(0, MAX_LISTED_FIELDS).map(toBadField), issues.length);
}

function toBadField({ path = [], message }: StandardSchemaV1.Issue): BadField {
  const keys = path.map((step) => clip(String(typeof step === 'object' ? step.key : step)));
  return { field: clip(keys.join('.')), detail: `is invalid: ${clip(message)}` };
}

function clip(text: string): string {
  return text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, MAX_QUOTED_LENGTH)}…` : text;
}
