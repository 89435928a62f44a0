import type { IncomingHttpHeaders } from 'node:http2';
import { type HttpError, refusal } from '../../errors.js';
import type { Limits } from '../../req/context.js';
import type { Exchange, RequestHeaders } from '../../req/exchange.js';
import { headTooLarge, noTunnels, tooManyHeaders, twoHosts } from '../refusals.js';
import { joinRepeats } from '../repeated-headers.js';

export type RequestHead = Pick<Exchange, 'method' | 'target' | 'headers' | 'upgrade' | 'refusal'>;

/** Puts an HTTP/2 head in HTTP/1's terms: no pseudo-headers, a `host`, and GET for a handshake. */
export function readHead(
  fields: IncomingHttpHeaders,
  rawHeaders: readonly string[],
  limits: Limits,
): RequestHead {
  const headers: RequestHeaders = {};
  let names = 0;
  for (const name in fields) {
    names += 1;
    const value = fields[name];
    if (name[0] !== ':') headers[name] = Array.isArray(value) ? value.join(', ') : value;
  }
  if (2 * names < rawHeaders.length) joinRepeats(rawHeaders, headers);
  headers.host = fields[':authority'] ?? headers.host;

  // RFC 9110 7.8: the name of a protocol is compared without regard to case.
  const isHandshake =
    fields[':method'] === 'CONNECT' && String(fields[':protocol']).toLowerCase() === 'websocket';
  const method = isHandshake ? 'GET' : (fields[':method'] as string);
  return {
    method,
    target: fields[':path'] ?? '',
    headers,
    upgrade: isHandshake ? 'websocket' : undefined,
    refusal: method === 'CONNECT' ? noTunnels() : checkHead(fields, rawHeaders, limits),
  };
}

function checkHead(
  fields: IncomingHttpHeaders,
  rawHeaders: readonly string[],
  { maxHeaders, maxHeaderSize }: Limits,
): HttpError | undefined {
  let count = 0;
  let size = 0;
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = rawHeaders[index] as string;
    const value = rawHeaders[index + 1] as string;
    size += name.length + value.length;
    if (isBlank(value.charCodeAt(0)) || isBlank(value.charCodeAt(value.length - 1))) {
      // RFC 9113 8.2.1
      return refusal('DROVER_BAD_HEADER', `The ${name} header starts or ends with white space`);
    }
    // Browsers send each cookie as a field of its own.
    if (name[0] !== ':' && name !== 'cookie') count += 1;
  }
  if (count > maxHeaders) return tooManyHeaders(maxHeaders);
  if (size > maxHeaderSize) return headTooLarge(maxHeaderSize);

  const { host, ':authority': authority } = fields;
  if (host === undefined || authority === undefined) return undefined;
  if (host.toLowerCase() === authority.toLowerCase()) return undefined;
  return twoHosts();
}

function isBlank(code: number): boolean {
  return code === 0x20 || code === 0x09;
}
