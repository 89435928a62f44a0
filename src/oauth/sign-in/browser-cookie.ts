import type { AnyReq } from '../core/call-context.js';
import { digest } from '../core/secrets/digest.js';

/** The id names the browser, and opens nothing. The secret opens its session, and is new at each sign-in. */
export interface CookieValue {
  readonly id: string;
  readonly secret?: string;
}

const VALUE = /^(?:(\w{32})(?:\.(\w{43}))?|(\w{43}))$/;
/** A browser sends several cookies of one name if they differ in path or domain. */
const MAX_COOKIES = 4;

/** Issuers on one host get cookies of their own. On https, no other host can set them. */
export function cookieName(issuer: string, purpose: string): string {
  const prefix = issuer.startsWith('https:') ? '__Host-' : '';
  return `${prefix}drover_${purpose}_${digest(issuer).slice(0, 8)}`;
}

/** The login server's one cookie. */
export class BrowserCookie {
  readonly name: string;
  readonly #attributes;
  /** What the reply to a request will set. `null` deletes the cookie. */
  readonly #changed = new WeakMap<AnyReq, CookieValue | null>();

  constructor(issuer: string, seconds: number) {
    this.name = cookieName(issuer, 'session');
    const secure = issuer.startsWith('https:');
    this.#attributes = {
      path: '/',
      httpOnly: true,
      sameSite: 'lax',
      secure,
      maxAge: seconds,
    } as const;
  }

  read(req: AnyReq): CookieValue[] {
    const changed = this.#changed.get(req);
    if (changed !== undefined) return changed ? [changed] : [];
    const values: CookieValue[] = [];
    for (const [name, text] of req.parseCookies()) {
      const [, id, secret, bare] = (name === this.name && VALUE.exec(`${text}`)) || [];
      if (id) values.push({ id, secret });
      // Version 0.1 sent a secret alone.
      if (bare) values.push({ id: idOfBareSecret(bare), secret: bare });
    }
    return values.slice(0, MAX_COOKIES);
  }

  /** Later reads for this request give the new value. `send` puts it in the reply. */
  set(req: AnyReq, value: CookieValue | null): void {
    this.#changed.set(req, value);
  }

  send(req: AnyReq): void {
    const value = this.#changed.get(req);
    if (value === null) req.setRespCookie(this.name, '', { ...this.#attributes, maxAge: 0 });
    if (!value) return;
    const text = value.secret === undefined ? value.id : `${value.id}.${value.secret}`;
    req.setRespCookie(this.name, text, this.#attributes);
  }

  /** The key of the browser's record. */
  keyOf(id: string): string {
    return digest(`${this.name}=${id}`);
  }
}

export function idOfBareSecret(secret: string): string {
  return digest(secret).replaceAll('-', '_').slice(0, 32);
}
