import type { IncomingMessage } from 'node:http';
import { type HttpError, refusal } from '../../errors.js';
import type { Limits } from '../../req/context.js';
import { noTunnels, tooManyHeaders } from '../refusals.js';

/** What RFC 9112 and the limits rule out, but Node's parser lets through. */
export function checkRequest(message: IncomingMessage, limits: Limits): HttpError | undefined {
  const { rawHeaders, headers } = message;
  if (rawHeaders.length > 2 * limits.maxHeaders) return tooManyHeaders(limits.maxHeaders);
  if (message.httpVersionMajor !== 1) {
    return refusal('DROVER_BAD_REQUEST', 'The request line must name HTTP/1.0 or HTTP/1.1');
  }
  if (countHosts(rawHeaders) > 1) return refusal('DROVER_BAD_HOST', 'The request names two hosts');
  if (message.method === 'CONNECT') return noTunnels();

  const coding = headers['transfer-encoding'];
  if (coding === undefined) return undefined;
  if (message.httpVersionMinor === 0 || !/chunked$/i.test(coding)) {
    return refusal('DROVER_BAD_REQUEST', 'The transfer-encoding leaves the length unknown');
  }
  if (coding.toLowerCase() === 'chunked') return undefined;
  return refusal('DROVER_NOT_IMPLEMENTED', 'The only transfer-encoding known is chunked');
}

// Node keeps the first Host; a proxy in front may have gone by another.
function countHosts(rawHeaders: string[]): number {
  let count = 0;
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = rawHeaders[index] as string;
    if (name.length === 4 && (name === 'Host' || name.toLowerCase() === 'host')) count += 1;
  }
  return count;
}
