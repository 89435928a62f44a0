import { refusal } from '../../errors.js';

export interface Target {
  path: string;
  qs: string;
  /** Only a target in absolute form has one. */
  authority: string | undefined;
}

const ABSOLUTE_FORM = /^https?:\/\/([^/?]*)/i;
// What may stand bare in a path segment (RFC 3986 3.3).
const BARE = /^[\w.~!$&'()*+,;=:@-]$/;
const NEEDS_WORK = /[^\w.~!$&'()*+,;=:@/-]|\/\./;
const ESCAPE_OR_ODD = /%[\da-f]{2}|[^\w.~!$&'()*+,;=:@/-]/gi;

/** Splits a request target, and brings its path into the one form that the router sees. */
export function parseTarget(method: string, target: string): Target {
  if (target.includes('#')) throw badTarget('The request target must not hold a fragment');
  let rest = target;
  let authority: string | undefined;
  if (target[0] !== '/') {
    if (target === '*' && method === 'OPTIONS') return { path: '*', qs: '', authority };
    const match = ABSOLUTE_FORM.exec(target);
    if (!match) throw badTarget('The request target must be a path or an http URI');
    authority = match[1];
    rest = target.slice(match[0].length);
    if (rest[0] !== '/') rest = `/${rest}`;
  }
  const mark = rest.indexOf('?');
  const path = mark === -1 ? rest : rest.slice(0, mark);
  const qs = mark === -1 ? '' : rest.slice(mark + 1);
  return { path: NEEDS_WORK.test(path) ? normalizePath(path) : path, qs, authority };
}

/** Two paths that the router cannot tell apart come out as the same text. */
function normalizePath(path: string): string {
  const spelled = path.replace(ESCAPE_OR_ODD, respell);
  decodeSegment(spelled);
  return removeDotSegments(spelled);
}

function respell(text: string): string {
  if (text === '%') throw badTarget('The path holds a "%" that starts no escape');
  // Node gives each byte of the target as one character.
  const byte = text.length === 3 ? Number.parseInt(text.slice(1), 16) : text.charCodeAt(0);
  const character = String.fromCharCode(byte);
  return BARE.test(character) ? character : `%${byte.toString(16).toUpperCase().padStart(2, '0')}`;
}

// RFC 3986 5.2.4
function removeDotSegments(path: string): string {
  const segments = path.slice(1).split('/');
  const kept: string[] = [];
  for (const segment of segments) {
    if (segment === '..') kept.pop();
    else if (segment !== '.') kept.push(segment);
  }
  const last = segments.at(-1);
  if (last === '.' || last === '..') kept.push('');
  return `/${kept.join('/')}`;
}

export function decodeSegment(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw badTarget('The path holds escapes that are not valid UTF-8');
  }
}

function badTarget(detail: string): Error {
  return refusal('DROVER_BAD_TARGET', detail);
}
