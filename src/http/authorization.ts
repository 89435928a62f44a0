import { isUtf8 } from 'node:buffer';
import { isToken, trimBlanks } from './syntax.js';

/** A parsed Authorization header. The `name` of any other scheme is in lower case. */
export type Credentials =
  | { scheme: 'basic'; username: string; password: string }
  | { scheme: 'bearer'; token: string }
  | { scheme: 'other'; name: string; credentials: string };

const BASE64 = /^[A-Za-z0-9+/]+={0,2}$/;
// Wider than RFC 6750's b64token: API keys in use hold colons and bars.
const BEARER_TOKEN = /^[!-~]+$/;

function parseBasic(credentials: string): Credentials | undefined {
  if (!BASE64.test(credentials)) return undefined;

  // RFC 7617 leaves the encoding open: browsers send UTF-8, Python's requests Latin-1.
  const bytes = Buffer.from(credentials, 'base64');
  const utf8 = bytes.toString();
  const text = utf8.includes('\ufffd') && !isUtf8(bytes) ? bytes.toString('latin1') : utf8;
  const colon = text.indexOf(':');
  if (colon === -1) return undefined;
  return { scheme: 'basic', username: text.slice(0, colon), password: text.slice(colon + 1) };
}

export function parseAuthorization(text: string): Credentials | undefined {
  const space = text.indexOf(' ');
  const scheme = space === -1 ? text : text.slice(0, space);
  if (!isToken(scheme)) return undefined;

  const name = scheme.toLowerCase();
  const credentials = trimBlanks(text.slice(scheme.length));
  if (name === 'basic') return parseBasic(credentials);
  if (name !== 'bearer') return { scheme: 'other', name, credentials };
  return BEARER_TOKEN.test(credentials) ? { scheme: 'bearer', token: credentials } : undefined;
}
