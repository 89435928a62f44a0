import type { StandardSchemaV1 } from '@standard-schema/spec';
import { checkBody } from '../../constraints/check.js';
import type { Checked } from '../../constraints/validation-error.js';
import { refusal } from '../../errors.js';
import type { Awaitable } from '../../promises.js';
import { CONTEXT } from '../../req/internals.js';
import { checkJsonItems } from '../../req/read/json-items.js';
import type { Req } from '../../req/req.js';
import { isJsonType, JSON_TYPE } from './replies.js';

const NO_BODY: Checked = { bad: [{ in: 'body', field: '', detail: 'is required' }], count: 1 };

/** Reads and checks a JSON body, and calls `next` with the result. Any other type is a 415. */
export function checkJson<T>(
  req: Req,
  schema: StandardSchemaV1,
  isOptional: boolean,
  next: (result: Awaitable<Checked>) => Awaitable<T>,
): Awaitable<T> {
  if (!req.hasBody) return next(isOptional ? checkBody(schema, undefined) : NO_BODY);
  if (!isJsonType(req.headers['content-type'])) {
    throw refusal('DROVER_UNSUPPORTED_BODY', `The content-type must be ${JSON_TYPE}`, {
      headers: { accept: JSON_TYPE },
    });
  }
  const { maxJsonItems, maxBodySize } = req[CONTEXT].limits;
  // Returning the result for the caller to chain on would cost each request another promise.
  return req
    .readJson()
    .then((value) => next(checkJsonItems(schema, value, maxJsonItems, maxBodySize)));
}
