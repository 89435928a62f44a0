import { DroverError, refusal } from '../../errors.js';
import { encodeLocation } from '../../http/location.js';
import { EXCHANGE } from '../../req/internals.js';
import { parseTarget } from '../../req/read/target.js';
import type { Req } from '../../req/req.js';
import type { Upstream } from './upstream.js';

/**
 * A `..` segment, as any server might read one: nginx decodes `%2F` first, IIS takes a backslash
 * for a slash, and Tomcat drops what follows a semicolon.
 */
const CLIMBS = /(?:\/|%2f|%5c)(?:\.|%2e){2}(?:$|[/;]|%2f|%5c|%3b|%3f|%23|%[01][\da-f])/i;
const DOT_SEGMENT = /\/(?:\.|%2e){1,2}(?:\/|$)/i;

/** The path that the router saw, with the client's own escapes: to some servers `%2B` is not `+`. */
export function ownPath(req: Req): string {
  const { target } = req[EXCHANGE];
  if (!target.includes('%')) return req.path;
  const [sent = ''] = target.split('?', 1);
  const isPlain = sent[0] === '/' && !DOT_SEGMENT.test(sent) && !/[\x80-\xff]/.test(sent);
  // A middleware may have changed `req.path`.
  return isPlain && parseTarget(req.method, sent).path === req.path ? sent : req.path;
}

/** Puts a path below the upstream's own, and adds the query. Throws the 400 if it could climb out. */
export function upstreamTarget({ basePath }: Upstream, given: string, qs: string): string {
  if (typeof given !== 'string') {
    throw new DroverError('DROVER_INVALID_HANDLER', 'reverseProxy: "path" must return a string');
  }
  const escaped = encodeLocation(given).replaceAll('#', '%23');
  const mark = escaped.indexOf('?');
  const rest = mark === -1 ? escaped : escaped.slice(0, mark);
  const path = rest === '' || rest[0] === '/' ? rest : `/${rest}`;
  if (CLIMBS.test(path)) throw refusal('DROVER_BAD_TARGET', 'The path must not hold ".."');

  const query = mark === -1 ? qs : escaped.slice(mark + 1);
  return `${basePath + path || '/'}${query && `?${query}`}`;
}

/** Turns a redirect to one of the upstream's own URLs into one that the client can follow. */
export function publicLocation({ origin, basePath }: Upstream, location: string, req: Req): string {
  const isAbsolute = isBelow(location, origin);
  const path = isAbsolute ? location.slice(origin.length) : location;
  if (!isAbsolute && (basePath === '' || !isBelow(path, basePath))) return location;
  const rest = isBelow(path, basePath) ? path.slice(basePath.length) : path;
  // Always with the origin, since a rest such as "//other.test" would name a host.
  return `${req.uri({ path: null, qs: null })}${rest}`;
}

function isBelow(url: string, prefix: string): boolean {
  return url.startsWith(prefix) && '/?#'.includes(url.charAt(prefix.length));
}
