import type { IncomingHttpHeaders } from 'node:http';
import { lazyBuiltin } from '../../builtins.js';
import { DroverError } from '../../errors.js';
import { isRecord } from '../../options.js';
import { EXCHANGE } from '../../req/internals.js';
import { formatAuthority } from '../../req/read/uri.js';
import { type HeaderMap, setHeader } from '../../req/reply/reply-headers.js';
import type { Req } from '../../req/req.js';
import type { HeaderChanges } from './proxy-options.js';

const crypto = lazyBuiltin('node:crypto');

type Fields = Record<string, string>;

/** These speak of one connection, and go no further (RFC 9110 7.6.1, 11.7). */
const HOP_BY_HOP = new Set([
  'connection',
  'http2-settings',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authentication-info',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'transfer-encoding',
  'upgrade',
]);

/**
 * What an upstream would take for the proxy's own word. To CGI and its heirs, an underscore is a
 * hyphen, and `proxy` sets HTTP_PROXY.
 */
const SPEAKS_FOR_PROXY = /^(?:x[-_]forwarded(?:[-_]|$)|(?:forwarded|x[-_]real[-_]ip|proxy)$)/;

/** The proxy frames the body itself, and answers `expect` when it starts to read. */
const FRAMING = new Set(['content-length', 'expect', 'trailer']);

/** A request with any other method states its length, even if that is 0 (RFC 9110 8.6). */
const WITHOUT_BODY = new Set(['GET', 'HEAD', 'DELETE', 'OPTIONS', 'TRACE']);

/** A copy of a message's headers, without the hop-by-hop ones and those that `connection` names. */
export function endToEnd(
  headers: IncomingHttpHeaders,
  isUnwanted?: (name: string) => boolean,
): HeaderMap {
  const { connection = 'keep-alive' } = headers;
  const named = connection === 'keep-alive' ? undefined : connection.toLowerCase().split(/[\s,]+/);
  const kept: HeaderMap = {};
  for (const name in headers) {
    const value = headers[name];
    if (value === undefined || HOP_BY_HOP.has(name) || named?.includes(name)) continue;
    if (!isUnwanted?.(name)) kept[name] = value;
  }
  return kept;
}

function isProxysOwn(name: string): boolean {
  return FRAMING.has(name) || SPEAKS_FOR_PROXY.test(name);
}

/** The client's headers, with what the listener believes of the client in place of its own claims. */
export function forwardedHeaders(req: Req, host: string): Fields {
  const headers = endToEnd(req.headers, isProxysOwn) as Fields;
  headers.host = host;
  if (req.ip !== '') headers['x-forwarded-for'] = req.ip;
  headers['x-forwarded-proto'] = req.scheme;
  headers['x-forwarded-host'] = formatAuthority(req.scheme, req.host, req.port);
  headers['x-forwarded-port'] = String(req.port);
  return headers;
}

export function changeHeaders(headers: HeaderMap, changes: HeaderChanges = {}): void {
  if (!isRecord(changes) || Symbol.iterator in changes) {
    const message = 'reverseProxy: "headers" must give a plain object';
    throw new DroverError('DROVER_INVALID_OPTION', message);
  }
  for (const [name, value] of Object.entries(changes)) {
    const lower = name.toLowerCase();
    if (value === undefined || value === null) delete headers[lower];
    else if (!FRAMING.has(lower) && !HOP_BY_HOP.has(lower)) setHeader(headers, name, value);
  }
}

/** Says how the request goes on after its head. If that were wrong, a body could pass for a request. */
export function addFraming(headers: Fields, req: Req): void {
  const length = req[EXCHANGE].headers['content-length'];
  if (req.upgrade) {
    headers.connection = 'upgrade';
    headers.upgrade = 'websocket';
    // RFC 8441 5: an HTTP/2 client sends no key.
    if (req.version !== 'HTTP/2') return;
    headers['sec-websocket-key'] = crypto().randomBytes(16).toString('base64');
  } else if (req.hasBody && length === undefined) {
    headers['transfer-encoding'] = 'chunked';
  } else if (req.hasBody || !WITHOUT_BODY.has(req.method)) {
    headers['content-length'] = length ?? '0';
  }
}
