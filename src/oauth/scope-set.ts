import { DroverError } from '../errors.js';

/** A dotted path, or its segments. Use segments when one of them comes from a request. */
export type Permission = string | readonly (string | number)[];

const MAX_SCOPE_LENGTH = 256;
/** RFC 6749 3.3's scope characters, less the dot and the star. */
const SEGMENT = /^[\x21\x23-\x29\x2b-\x2d\x2f-\x5b\x5d-\x7e]+$/;

export const SCOPE_SYNTAX = `a dotted path of at most ${MAX_SCOPE_LENGTH} characters, with * only as its last segment`;

export function isScope(value: unknown): value is string {
  if (typeof value !== 'string' || value.length > MAX_SCOPE_LENGTH) return false;
  const segments = value.split('.');
  if (segments.at(-1) === '*') segments.pop();
  return segments.every((segment) => SEGMENT.test(segment));
}

/**
 * An immutable set of dotted scopes, in which a last `*` covers everything below.
 *
 * @example
 * new ScopeSet(['cloud.*']).has('cloud.vms.list'); // true
 * new ScopeSet('cloud.*').has('cloud'); // false
 */
export class ScopeSet implements Iterable<string> {
  readonly #members: Set<string>;
  readonly #list: string[];
  readonly #text: string;

  /** Takes scopes, or one space-separated string. A scope that another covers is dropped. */
  constructor(scopes: string | Iterable<string> = []) {
    const given = typeof scopes === 'string' ? splitScopes(scopes) : [...scopes];
    for (const scope of given) {
      if (isScope(scope)) continue;
      const message = `${JSON.stringify(scope)} is not a scope, which is ${SCOPE_SYNTAX}`;
      throw new DroverError('DROVER_INVALID_ARGUMENT', message);
    }
    this.#members = new Set(given);
    this.#list = [...this.#members].filter((scope) => !this.#hasWildcardOver(scope));
    this.#text = this.#list.join(' ');
  }

  /** Whether the set covers the permission. */
  has(permission: Permission): boolean {
    const path = typeof permission === 'string' ? permission : joinSegments(permission);
    return path !== '' && (this.#members.has(path) || this.#hasWildcardOver(path));
  }

  /** Whether the other set covers everything this one does. */
  isSubsetOf(other: ScopeSet | string | Iterable<string>): boolean {
    const wider = toScopeSet(other);
    return wider === this || this.#list.every((scope) => wider.has(scope));
  }

  /** What either set covers. */
  union(other: ScopeSet | string | Iterable<string>): ScopeSet {
    return new ScopeSet([...this, ...toScopeSet(other)]);
  }

  /** What both sets cover. */
  intersection(other: ScopeSet | string | Iterable<string>): ScopeSet {
    const that = toScopeSet(other);
    if (this.isSubsetOf(that)) return this;
    const mine = this.#list.filter((scope) => that.has(scope));
    const theirs = that.#list.filter((scope) => this.has(scope));
    return new ScopeSet([...mine, ...theirs]);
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

  #hasWildcardOver(path: string): boolean {
    if (path !== '*' && this.#members.has('*')) return true;
    const end = Math.min(path.length - 1, MAX_SCOPE_LENGTH);
    for (let dot = path.indexOf('.'); dot !== -1 && dot < end; dot = path.indexOf('.', dot + 1)) {
      const wildcard = `${path.slice(0, dot)}.*`;
      if (wildcard !== path && this.#members.has(wildcard)) return true;
    }
    return false;
  }
}

export function splitScopes(text: string): string[] {
  return text.split(' ').filter((scope) => scope !== '');
}

function toScopeSet(scopes: ScopeSet | string | Iterable<string>): ScopeSet {
  return scopes instanceof ScopeSet ? scopes : new ScopeSet(scopes);
}

/**
 * A segment that holds `.` or `*` becomes a space, which no scope holds: only a wildcard above it
 * covers it. A missing segment gives the empty path, which nothing covers.
 */
function joinSegments(segments: readonly (string | number)[]): string {
  if (!Array.isArray(segments)) return '';
  const names: string[] = [];
  for (const segment of segments) {
    const name = Number.isFinite(segment) ? String(segment) : segment;
    if (typeof name !== 'string' || name === '') return '';
    names.push(SEGMENT.test(name) ? name : ' ');
  }
  return names.join('.');
}
