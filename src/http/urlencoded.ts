import { refusal } from '../errors.js';

/** Returns undefined for bytes that are not text in its charset. */
type Decode = (bytes: Buffer) => string | undefined;

/** A name or value is undefined if it holds a bad escape, or bytes that cannot be decoded. */
export type RawPair = [name: string | undefined, value: string | true | undefined];

const BAD_ESCAPE = /%(?![0-9a-f]{2})/i;
const PERCENT = 0x25;
const PLUS = 0x2b;
const SPACE = 0x20;
/** A decoder fails by throwing, which takes far longer than decoding does. */
const MAX_UNDECODABLE_FIELDS = 10_000;

/** `replaceAll` would make a string of its own for each match, at some 60 bytes of heap. */
function plusToSpace(text: string): string {
  const bytes = Buffer.from(text);
  for (let at = 0; at < bytes.length; at++) if (bytes[at] === PLUS) bytes[at] = SPACE;
  return bytes.toString();
}

function decodeUtf8(text: string): string | undefined {
  if (!text.includes('%')) return text;
  try {
    return decodeURIComponent(text);
  } catch {
    return undefined;
  }
}

function decodeWith(text: string, decode: Decode): string | undefined {
  if (BAD_ESCAPE.test(text)) return undefined;

  const bytes = Buffer.allocUnsafe(text.length);
  let length = 0;
  for (let index = 0; index < text.length; index++) {
    let byte = text.charCodeAt(index);
    if (byte === PERCENT) {
      byte = Number.parseInt(text.slice(index + 1, index + 3), 16);
      index += 2;
    }
    bytes[length++] = byte;
  }
  return decode(bytes.subarray(0, length));
}

function decodeField(text: string, decode: Decode | undefined): string | undefined {
  return decode ? decodeWith(text, decode) : decodeUtf8(text);
}

/**
 * Splits a query string or form into decoded pairs. Unlike URLSearchParams, it never replaces
 * what it cannot decode. With `decode`, each character of `text` is one byte, and the bytes of each
 * name and value go through it. More fields than `maxFields` are a 413, since a field takes far
 * more memory than its text.
 */
export function splitUrlencoded(
  text: string,
  decode?: Decode,
  maxFields = Number.POSITIVE_INFINITY,
): RawPair[] {
  const spaced = text.includes('+') ? plusToSpace(text) : text;
  const pairs: RawPair[] = [];
  let undecodable = 0;
  let start = 0;
  while (start < spaced.length) {
    const ampersand = spaced.indexOf('&', start);
    const end = ampersand === -1 ? spaced.length : ampersand;
    const field = spaced.slice(start, end);
    start = end + 1;
    if (field === '') continue;
    if (pairs.length === maxFields) {
      throw refusal('DROVER_BODY_TOO_LARGE', `The form has more than ${maxFields} fields`);
    }

    const equals = field.indexOf('=');
    const name = decodeField(equals === -1 ? field : field.slice(0, equals), decode);
    const value = equals === -1 || decodeField(field.slice(equals + 1), decode);
    pairs.push([name, value]);
    if ((name === undefined || value === undefined) && ++undecodable > MAX_UNDECODABLE_FIELDS) {
      const detail = `More than ${MAX_UNDECODABLE_FIELDS} fields of the form cannot be decoded`;
      throw refusal('DROVER_BAD_BODY', detail);
    }
  }
  return pairs;
}

/** Returns the pairs if every one of them could be decoded. */
export function allDecoded(pairs: RawPair[]): [string, string | true][] | undefined {
  const isWhole = pairs.every(([name, value]) => name !== undefined && value !== undefined);
  return isWhole ? (pairs as [string, string | true][]) : undefined;
}

/** Drops the pairs whose name could not be decoded, since nobody can ask for them. */
export function named(pairs: RawPair[]): [string, string | true | undefined][] {
  return pairs.filter((pair): pair is [string, RawPair[1]] => pair[0] !== undefined);
}

/** Splits a request's query. Node gives each of its bytes as one character, raw UTF-8 included. */
export function splitQuery(qs: string): RawPair[] {
  return splitUrlencoded(qs.replace(/[\x80-\xff]/g, escapeByte));
}

function escapeByte(character: string): string {
  return `%${character.charCodeAt(0).toString(16)}`;
}
