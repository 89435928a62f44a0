import { CONTEXT } from '../internals.js';
import { JsonGauge } from './body/json-gauge.js';
import type { RequestReader } from './request-reader.js';

const JSON_TYPE = /^[^;]*[/+]json\s*(?:[;,]|$)/i;

export function hasJsonType(req: RequestReader): boolean {
  return JSON_TYPE.test(req.headers['content-type'] ?? '');
}

/**
 * Passes a body on to code that may parse it as JSON by itself, such as a Connect middleware, and
 * applies the limits on JSON. Such code may ignore the media type, so a body of another type is
 * measured too, for as long as it reads as JSON.
 */
export async function* guardJson(
  req: RequestReader,
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>,
): AsyncGenerator<Buffer, void, undefined> {
  const { maxJsonDepth, maxBodySize } = req[CONTEXT].limits;
  const gauge = new JsonGauge(maxJsonDepth, maxBodySize, hasJsonType(req));
  for await (const chunk of chunks) {
    // In UTF-8, no byte of a longer character looks like a bracket or a quote.
    if (!gauge.isOver) gauge.add(chunk.toString('latin1'));
    yield chunk;
  }
}
