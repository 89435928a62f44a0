import { is } from '../../options.js';

/** RFC 3986 3.2, without the escapes and punctuation in a host, on which parsers differ. */
const AUTHORITY = /^(?:[\w.~!$&'()*+,;=:%-]*@)?(\[[\da-f:.]+\]|[\w.~-]*)(?::\d*)?$/i;
const PARTS = /^[a-z][a-z\d+.-]*:(?:\/\/([^/?#]*))?([^?#]*)/i;

/**
 * Whether this is an absolute ASCII URL in which a browser and an RFC 3986 parser find the same
 * host. They differ over backslashes, missing or extra slashes, and numbers such as `0x7f.1`.
 */
export function hasOneReading(url: string): boolean {
  const parts = PARTS.exec(url);
  if (!parts || !/^[\x21-\x7e]+$/.test(url) || !URL.canParse(url)) return false;
  const [, authority = '', path = ''] = parts;
  const host = AUTHORITY.exec(authority)?.[1];
  if (host === undefined || path.includes('\\')) return false;
  return host.startsWith('[') || host.toLowerCase() === new URL(url).hostname.toLowerCase();
}

export function isHttpUrl(value: unknown): value is string {
  return typeof value === 'string' && /^https?:\/\//.test(value) && hasOneReading(value);
}

/** Such a URL can also stand between quotes in a header. */
export const isBaseUrl = is.rule(
  'an http or https URL without a query or fragment',
  (value) => isHttpUrl(value) && !/[?#"\\]/.test(value),
);

export function withoutLastSlash(path: string): string {
  return path.endsWith('/') ? path.slice(0, -1) : path;
}

/** RFC 8414 3.1 and RFC 9728 3.1 put the URL's own path after the well-known name. */
export function wellKnown(name: string, url: string): URL {
  return new URL(`/.well-known/${name}${withoutLastSlash(new URL(url).pathname)}`, url);
}

/** OpenID Connect Discovery 4 puts it before. */
export function openidConfiguration(issuer: string): URL {
  return new URL(`${withoutLastSlash(issuer)}/.well-known/openid-configuration`);
}

export type QueryFields = Record<string, string | number | undefined>;

/** Appends as text, so the query that is already there stays exactly as it was. */
export function withQuery(uri: string, fields: QueryFields): string {
  const query = encodeFields(fields);
  return query === '' ? uri : `${uri}${uri.includes('?') ? '&' : '?'}${query}`;
}

export function encodeFields(fields: QueryFields): string {
  return Object.entries(fields)
    .flatMap(([name, value]) => (value === undefined ? [] : `${name}=${encodeURIComponent(value)}`))
    .join('&');
}
