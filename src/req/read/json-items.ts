import type { StandardSchemaV1 } from '@standard-schema/spec';
import { checkBody } from '../../constraints/check.js';
import { Extent } from '../../constraints/run/extent.js';
import type { Checked } from '../../constraints/validation-error.js';
import { refusal } from '../../errors.js';
import type { Awaitable } from '../../promises.js';
import { sizeScale } from './body/chunks.js';

/**
 * Checks a request's parsed JSON against a schema. More than `maxItems` items are a 413. `maxSize`
 * is the limit that the body was read under.
 */
export function checkJsonItems(
  schema: StandardSchemaV1,
  body: unknown,
  maxItems: number | undefined,
  maxSize: number,
): Awaitable<Checked> {
  const extent = new Extent(body);
  if (maxItems !== undefined && extent.items > maxItems) {
    const detail = `The lists in the JSON hold more than ${maxItems} items`;
    throw refusal('DROVER_BODY_TOO_LARGE', detail);
  }
  return checkBody(schema, body, { extent, mayStopEarly: true, timeScale: sizeScale(maxSize) });
}
