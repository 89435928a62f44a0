import { DroverError } from '../errors.js';
import { formatSetCookie } from '../http/cookies.js';
import { is } from '../options.js';
import type { Req } from '../req/req.js';

/**
 * The cookie that holds a session's id. It is always `HttpOnly`.
 *
 * @example
 * createSessions({ store, cookie: { name: '__Host-sid', sameSite: 'strict' } });
 */
export interface SessionCookieOptions {
  /** Default: `sid`. Sessions with different cookie names cannot open each other's records. */
  name?: string;
  /** Default: `/`. */
  path?: string;
  /** Default: none, so the browser sends the cookie only to the host that set it. */
  domain?: string;
  /** Default: true on https, and wherever a browser would drop the cookie without it. */
  secure?: boolean;
  /** Default: `lax`. */
  sameSite?: 'strict' | 'lax' | 'none';
}

export const COOKIE_RULES = {
  name: is.string,
  path: is.rule(
    'a path that starts with "/"',
    (path) => typeof path === 'string' && path[0] === '/',
  ),
  domain: is.string,
  secure: is.boolean,
  sameSite: is.oneOf('strict', 'lax', 'none'),
};

export class SessionCookie {
  readonly name: string;
  readonly #attributes: Omit<SessionCookieOptions, 'name'>;

  constructor(options: SessionCookieOptions = {}) {
    const { name = 'sid', path = '/', domain, sameSite = 'lax' } = options;
    const needsSecure = sameSite === 'none' || /^__(?:Host|Secure)-/i.test(name);
    if (needsSecure && options.secure === false) {
      throw invalidCookie('browsers drop a cookie of this name or sameSite unless it is secure');
    }
    if (/^__Host-/i.test(name) && (path !== '/' || domain !== undefined)) {
      throw invalidCookie('browsers drop a __Host- cookie with a domain, or a path other than "/"');
    }
    this.name = name;
    this.#attributes = { path, domain, sameSite, secure: needsSecure || options.secure };
    try {
      formatSetCookie(name, '', this.#attributes);
    } catch (error) {
      throw invalidCookie((error as Error).message);
    }
  }

  /** A browser sends one for each path and domain that it was set for, the longest path first. */
  read(req: Req<unknown>): string[] {
    const values = req.parseCookies().map(([name, value]) => name === this.name && value);
    return values.filter((value) => typeof value === 'string');
  }

  write(req: Req<unknown>, value: string, seconds: number): void {
    const secure = this.#attributes.secure ?? req.scheme === 'https';
    const attributes = { ...this.#attributes, secure, httpOnly: true, maxAge: seconds };
    req.setRespCookie(this.name, value, attributes);
  }
}

function invalidCookie(reason: string): DroverError {
  return new DroverError('DROVER_INVALID_OPTION', `createSessions: option "cookie": ${reason}`);
}
