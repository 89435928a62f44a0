import { refusal } from '../errors.js';

type Decode = (bytes: Buffer) => string;

const BAD_ESCAPE = /%(?![0-9a-f]{2})/i;
const PERCENT = 0x25;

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
 * Parses a query string or form. Gives undefined for a bad escape or invalid UTF-8, which
 * URLSearchParams would silently replace. With `decode`, each character of `text` is one byte, and
 * the bytes of each name and value go through it; what it throws is passed on. More fields than
 * `maxFields` are a 413, since each takes far more memory than its text.
 */
export function parseUrlencoded(
  text: string,
  decode?: Decode,
  maxFields = Number.POSITIVE_INFINITY,
): [string, string | true][] | undefined {
  const spaced = text.includes('+') ? text.replaceAll('+', ' ') : text;
  const pairs: [string, string | true][] = [];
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
    if (name === undefined || value === undefined) return undefined;
    pairs.push([name, value]);
  }
  return pairs;
}
