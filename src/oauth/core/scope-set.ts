import { DroverError } from '../../errors.js';
import { checkOptions, is } from '../../options.js';

/** A scope, or its segments. Use segments when one of them comes from a request. */
export type Permission = string | readonly (string | number)[];

/** What stands between the segments of a scope. */
export type Separator = '.' | ':' | '/';

export const isSeparator = is.oneOf('.', ':', '/');

const MAX_SCOPE_LENGTH = 256;
/** RFC 6749 3.3's scope characters, less the star. */
const SCOPE_CHARACTERS = /^[\x21\x23-\x29\x2b-\x5b\x5d-\x7e]+$/;

export function scopeSyntax(separator: Separator): string {
  const path = separator === '.' ? 'a dotted path' : `a path joined by "${separator}"`;
  return `${path} of at most ${MAX_SCOPE_LENGTH} characters, with * only as its last segment`;
}

export function isScope(value: unknown, separator: Separator): value is string {
  if (typeof value !== 'string' || value.length > MAX_SCOPE_LENGTH) return false;
  const segments = value.split(separator);
  if (segments.at(-1) === '*') segments.pop();
  return segments.every((segment) => SCOPE_CHARACTERS.test(segment));
}

/** Dotted scopes that were stored before the separator was changed keep their meaning. */
export function isReadableScope(value: unknown, separator: Separator): value is string {
  return isScope(value, separator) || isScope(value, '.');
}

/**
 * An immutable set of scopes, in which a last `*` covers everything below.
 *
 * @example
 * new ScopeSet(['cloud.*']).has('cloud.vms.list'); // true
 * new ScopeSet('cloud.*').has('cloud'); // false
 */
export class ScopeSet implements Iterable<string> {
  readonly #separator: Separator;
  readonly #members: Set<string>;
  readonly #list: string[];
  readonly #text: string;

  /** Takes scopes, or one space-separated string. A scope that another covers is dropped. */
  constructor(scopes: string | Iterable<string> = [], options?: { separator?: Separator }) {
    if (options !== undefined) checkOptions('ScopeSet', options, { separator: isSeparator });
    this.#separator = options?.separator ?? '.';
    const given = typeof scopes === 'string' ? splitScopes(scopes) : [...scopes];
    for (const scope of given) {
      if (isReadableScope(scope, this.#separator)) continue;
      const message = `${JSON.stringify(scope)} is not a scope, which is ${scopeSyntax(this.#separator)}`;
      throw new DroverError('DROVER_INVALID_ARGUMENT', message);
    }
    this.#members = new Set(given);
    this.#list = [...this.#members].filter((scope) => !this.#hasWildcardOver(scope));
    this.#text = this.#list.join(' ');
  }

  get separator(): Separator {
    return this.#separator;
  }

  /** Whether the set covers the permission. */
  has(permission: Permission): boolean {
    const path =
      typeof permission === 'string' ? permission : joinSegments(permission, this.#separator);
    return path !== '' && (this.#members.has(path) || this.#hasWildcardOver(path));
  }

  /** Whether the other set covers everything this one does. */
  isSubsetOf(other: ScopeSet | string | Iterable<string>): boolean {
    const wider = this.#toSet(other);
    return wider === this || this.#list.every((scope) => wider.has(scope));
  }

  /** What either set covers. */
  union(other: ScopeSet | string | Iterable<string>): ScopeSet {
    return this.#toSet([...this, ...this.#toSet(other)]);
  }

  /** What both sets cover. */
  intersection(other: ScopeSet | string | Iterable<string>): ScopeSet {
    const that = this.#toSet(other);
    if (this.isSubsetOf(that)) return this;
    const mine = this.#list.filter((scope) => that.has(scope));
    const theirs = that.#list.filter((scope) => this.has(scope));
    return this.#toSet([...mine, ...theirs]);
  }

  toArray(): string[] {
    return this.#list.slice();
  }

  /** The scopes separated by spaces, as on the wire. */
  toString(): string {
    return this.#text;
  }

  toJSON(): string[] {
    return this.toArray();
  }

  [Symbol.iterator](): Iterator<string> {
    return this.#list.values();
  }

  #toSet(scopes: ScopeSet | string | Iterable<string>): ScopeSet {
    return scopes instanceof ScopeSet
      ? scopes
      : new ScopeSet(scopes, { separator: this.#separator });
  }

  #hasWildcardOver(path: string): boolean {
    if (path !== '*' && this.#members.has('*')) return true;
    if (this.#hasWildcardAt(this.#separator, path)) return true;
    return this.#separator !== '.' && this.#hasWildcardAt('.', path);
  }

  #hasWildcardAt(mark: Separator, path: string): boolean {
    const end = Math.min(path.length - 1, MAX_SCOPE_LENGTH);
    for (let at = path.indexOf(mark); at !== -1 && at < end; at = path.indexOf(mark, at + 1)) {
      const wildcard = `${path.slice(0, at + 1)}*`;
      if (wildcard !== path && this.#members.has(wildcard)) return true;
    }
    return false;
  }
}

export function splitScopes(text: string): string[] {
  return text.split(' ').filter((scope) => scope !== '');
}

/**
 * A segment that holds the separator or `*` becomes a space. No scope holds a space, so only a
 * wildcard above it covers it. A missing segment gives the empty path, which nothing covers.
 */
function joinSegments(segments: readonly (string | number)[], separator: Separator): string {
  if (!Array.isArray(segments)) return '';
  const names: string[] = [];
  for (const segment of segments) {
    const name = Number.isFinite(segment) ? String(segment) : segment;
    if (typeof name !== 'string' || name === '') return '';
    names.push(SCOPE_CHARACTERS.test(name) && !name.includes(separator) ? name : ' ');
  }
  return names.join(separator);
}
