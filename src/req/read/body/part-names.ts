// The `name` and `filename` of a part, in each of the ways that clients write them.
import { findEncoding, tryDecode } from './text.js';
import { decodeQuoted } from './transfer-encoding.js';

type Parameters = ReadonlyMap<string, string>;

// Browsers escape no backslash, so one before the closing quote is a part of the name.
const PARAMETER = /;[ \t]*([\w*-]+)[ \t]*=[ \t]*(?:"((?:\\"(?![ \t]*(?:;|$))|[^"])*)"|([^;]*))/g;
const EXTENDED_VALUE = /^([\w-]*)'[\w-]*'(.*)$/;
const ENCODED_WORD = /=\?([\w-]+)(?:\*[\w-]+)?\?([bq])\?([!->@-~]*)\?=(?:[ \t]+(?==\?))?/gi;
/** A decoder fails by throwing, which is slow. After this many, the other words stay as they are. */
const MAX_UNREADABLE_WORDS = 4;

export function parseDisposition(header: string): Parameters {
  const parameters = new Map<string, string>();
  for (const [, name = '', quoted, bare = ''] of header.matchAll(PARAMETER)) {
    // HTML's form encoding writes a quote as %22; other clients put a backslash before it.
    parameters.set(name.toLowerCase(), quoted?.replace(/\\"|%22/g, '"') ?? bare.trim());
  }
  return parameters;
}

/** The decoded text of a parameter. An extended value that cannot be read gives way to a plain one. */
export function parameterText(parameters: Parameters, name: string): string | undefined {
  const extended = decodeExtended(parameters.get(`${name}*`) ?? joinSections(parameters, name));
  const plain = parameters.get(name);
  return extended ?? (plain && decodeWords(plain));
}

/** Joins `name*0*`, `name*1` and so on into one extended value (RFC 2231 3). */
function joinSections(parameters: Parameters, name: string): string {
  let joined = parameters.has(`${name}*0`) ? "utf-8''" : '';
  for (let index = 0; ; index++) {
    const escaped = parameters.get(`${name}*${index}*`);
    const section = escaped ?? parameters.get(`${name}*${index}`)?.replaceAll('%', '%25');
    if (section === undefined) return joined;
    joined += section;
  }
}

/** Decodes `utf-8''G%C3%A9nie` (RFC 8187). */
function decodeExtended(value: string): string | undefined {
  const [, charset = '', escaped] = EXTENDED_VALUE.exec(value) ?? [];
  if (escaped === undefined) return undefined;
  const bytes = Buffer.from(escaped).toString('latin1');
  const unescaped = bytes.replace(/%([\da-f]{2})/gi, (_, hex) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
  return decodeIn(charset, Buffer.from(unescaped, 'latin1'));
}

/** Decodes `=?utf-8?q?G=C3=A9nie?=` (RFC 2047). A word that cannot be read stays as it is. */
function decodeWords(value: string): string {
  let unreadable = 0;
  return value.replace(ENCODED_WORD, (word, charset: string, kind: string, text: string) => {
    if (unreadable === MAX_UNREADABLE_WORDS) return word;
    const isBase64 = kind.toLowerCase() === 'b';
    const bytes = isBase64 ? Buffer.from(text, 'base64') : decodeQuoted(text.replaceAll('_', ' '));
    const decoded = decodeIn(charset, bytes);
    if (decoded === undefined) unreadable++;
    return decoded ?? word;
  });
}

function decodeIn(charset: string, bytes: Buffer): string | undefined {
  const encoding = findEncoding(charset);
  return encoding && tryDecode(bytes, encoding);
}
