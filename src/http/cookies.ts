import { isUtf8 } from 'node:buffer';
import { isDate } from 'node:util/types';
import { DroverError } from '../errors.js';
import packages from '../lazy/core-packages.cjs';
import { checkOptions, is, type Rules } from '../options.js';
import { trimBlanks } from './syntax.js';

/** The attributes of a cookie that a reply sets. None is set by default. */
export interface CookieOptions {
  domain?: string;
  path?: string;
  /** In seconds; 0 deletes the cookie. */
  maxAge?: number;
  expires?: Date;
  httpOnly?: boolean;
  secure?: boolean;
  sameSite?: 'strict' | 'lax' | 'none';
  partitioned?: boolean;
}

const RULES: Rules = {
  domain: is.string,
  path: is.string,
  maxAge: is.rule('a whole number of seconds', Number.isSafeInteger),
  expires: is.rule('a valid Date', (value) => isDate(value) && !Number.isNaN(+value)),
  httpOnly: is.boolean,
  secure: is.boolean,
  sameSite: is.rule(
    '"strict", "lax" or "none"',
    (value) => typeof value === 'string' && /^(?:strict|lax|none)$/i.test(value),
  ),
  partitioned: is.boolean,
};

/** Node gives each byte of a header as one character, and browsers send a cookie's text as UTF-8. */
function decodeRaw(text: string): string {
  if (!/[\x80-\xff]/.test(text) || /[^\0-\xff]/.test(text)) return text;
  const bytes = Buffer.from(text, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : text;
}

function decodeOrKeep(value: string): string {
  if (!value.includes('%')) return value;
  try {
    return decodeURIComponent(value);
  } catch {
    return value;
  }
}

/**
 * Parses a Cookie header. It never fails, since any program on the domain can set a cookie. The
 * `cookie` package is no use here: it drops all but the first of a repeated name.
 */
export function parseCookies(header: string): [string, string | true][] {
  const cookies: [string, string | true][] = [];
  for (const member of header.split(';').map(decodeRaw)) {
    const equals = member.indexOf('=');
    const name = trimBlanks(equals === -1 ? member : member.slice(0, equals));
    const value = equals === -1 || decodeOrKeep(trimBlanks(member.slice(equals + 1)));
    if (name !== '' || (value !== true && value !== '')) cookies.push([name, value]);
  }
  return cookies;
}

/** The value of a Set-Cookie header, with the cookie's value percent-encoded. */
export function formatSetCookie(name: string, value: string, options: CookieOptions = {}): string {
  const owner = `Cookie ${JSON.stringify(name)}`;
  if (typeof name !== 'string' || typeof value !== 'string') {
    throw new DroverError('DROVER_INVALID_REPLY', `${owner}: the name and value must be strings`);
  }
  try {
    checkOptions(owner, options, RULES);
    return packages.cookie().stringifySetCookie(name, value, options);
  } catch (error) {
    const { message } = error as Error;
    const named = error instanceof DroverError ? message : `${owner}: ${JSON.stringify(message)}`;
    throw new DroverError('DROVER_INVALID_REPLY', named);
  }
}
