import { lazyBuiltin } from '../../builtins.js';

const crypto = lazyBuiltin('node:crypto');

/** An index entry holds about 2700 bytes, for the kind and the key together. */
export const MAX_NAME_LENGTH = 1024;
const NEEDS_ESCAPE = /[^ !#-[\]-~]/;
const NOT_ASCII = /[\u0080-\uffff]/g;

function escapeCharacter(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** Puts JSON in ASCII. A `text` column cannot hold NUL, nor what the database's encoding lacks. */
export const toAscii = (json: string) => json.replace(NOT_ASCII, escapeCharacter);

/** A kind or key, escaped as in a JSON string. */
export function escapeName(name: string): string {
  const text = String(name);
  return NEEDS_ESCAPE.test(text) ? toAscii(JSON.stringify(text)).slice(1, -1) : text;
}

export const decodeName = (escaped: string): string => JSON.parse(`"${escaped}"`);

/** An escape that JSON lacks. */
const HASHED = '\\#';

/** A kind or key as it is stored: escaped, and hashed if it is long. */
export function encodeName(name: string): string {
  const escaped = escapeName(name);
  if (escaped.length <= MAX_NAME_LENGTH) return escaped;
  return HASHED + crypto().createHash('sha256').update(escaped).digest('base64url');
}

/** A record's kind and key as they are stored. */
export interface Row {
  readonly kind: string;
  readonly key: string;
  /** The key as it was given, if it is stored as a hash. */
  readonly longKey?: string;
}

export function rowOf(kind: string, key: string): Row {
  const row = { kind: encodeName(kind), key: encodeName(key) };
  return row.key.startsWith(HASHED) ? { ...row, longKey: String(key) } : row;
}

/** No stored name holds a line feed. */
export const idOf = ({ kind, key }: Row) => `${kind}\n${key}`;

/**
 * An SQL string for text that this file has put in ASCII. In that form it reads the same whatever
 * the connection's encoding and `standard_conforming_strings` are.
 */
export const literal = (ascii: string) => `E'${ascii.replace(/['\\]/g, '$&$&')}'`;
