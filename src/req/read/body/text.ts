import { isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { refusal } from '../../../errors.js';
import { is } from '../../../options.js';

const BYTE_ORDER_MARKS: [encoding: string, mark: Buffer][] = [
  ['utf-8', Buffer.from([0xef, 0xbb, 0xbf])],
  ['utf-32le', Buffer.from([0xff, 0xfe, 0, 0])],
  ['utf-32be', Buffer.from([0, 0, 0xfe, 0xff])],
  ['utf-16le', Buffer.from([0xff, 0xfe])],
  ['utf-16be', Buffer.from([0xfe, 0xff])],
];

/** Where the zero bytes fall when wide text starts with Latin characters, as JSON always does. */
const ZERO_PATTERNS = new Map([
  ['x000', 'utf-32le'],
  ['000x', 'utf-32be'],
  ['x0x0', 'utf-16le'],
  ['0x0x', 'utf-16be'],
  ['x0', 'utf-16le'],
  ['0x', 'utf-16be'],
]);

/** The encoding that a `charset` parameter stands for. Throws the 415 for an unknown one. */
export function encodingOf(charset = 'utf-8'): string {
  const encoding = findEncoding(charset);
  if (encoding) return encoding;
  const label = JSON.stringify(charset.trim().toLowerCase());
  throw refusal('DROVER_UNSUPPORTED_BODY', `The charset ${label} is unknown`);
}

/** The rule for an option that names a charset. */
export const CHARSET_RULE = is.rule(
  'the name of a charset, such as "windows-1252"',
  (value) => typeof value === 'string' && findEncoding(value) !== undefined,
);

export function findEncoding(charset: string): string | undefined {
  if (charset === 'utf-8') return charset;
  const label = charset.trim().toLowerCase();
  // Bytes above 127 that claim to be ASCII are far more often UTF-8 than windows-1252.
  if (label === '' || /^(?:us-)?ascii$/.test(label)) return 'utf-8';
  if (/^utf-?32/.test(label)) return label.endsWith('be') ? 'utf-32be' : 'utf-32le';
  try {
    return new TextDecoder(label.replace(/^(utf|latin)[-_]?/, respell)).encoding;
  } catch {
    return undefined;
  }
}

function respell(_: string, family: string): string {
  return family === 'utf' ? 'utf-' : family;
}

export const CHARSET_ADVICE = 'name its charset in content-type, or send UTF-8';

/** Finds a body's encoding and removes its byte-order mark. The bytes outrank the declared charset. */
export function sniff(bytes: Buffer, declared: string): { encoding: string; content: Buffer } {
  const first = bytes[0];
  if (first === 0 || first === 0xef || first === 0xfe || first === 0xff) {
    const marked = BYTE_ORDER_MARKS.find(([, mark]) => mark.equals(bytes.subarray(0, mark.length)));
    if (marked) return { encoding: marked[0], content: bytes.subarray(marked[1].length) };
  }
  const mayBeWide = (first === 0 || bytes[1] === 0) && declared.startsWith('utf');
  return { encoding: (mayBeWide && wideEncoding(bytes)) || declared, content: bytes };
}

export function decodeText(bytes: Buffer, declared: string): string {
  const { encoding, content } = sniff(bytes, declared);
  return decodeStrictly(content, encoding);
}

function wideEncoding(bytes: Buffer): string | undefined {
  if (bytes.length % 2 !== 0) return undefined;
  const pattern = Array.from(bytes.subarray(0, 4), (byte) => (byte === 0 ? '0' : 'x'));
  return ZERO_PATTERNS.get(pattern.join(''));
}

/** Decoders are slow to make, and a form needs one for each field. There are some forty encodings. */
const decoders = new Map<string, TextDecoder>();

/** Throws the 400 for bytes that the encoding does not allow. */
export function decodeStrictly(bytes: Buffer, encoding: string): string {
  const text = tryDecode(bytes, encoding);
  if (text !== undefined) return text;
  throw refusal('DROVER_BAD_BODY', `The body is not valid ${encoding}: ${CHARSET_ADVICE}`);
}

/** Returns undefined for bytes that the encoding does not allow. */
export function tryDecode(bytes: Buffer, encoding: string): string | undefined {
  if (encoding === 'utf-8') {
    // Any bad byte would show as the replacement character.
    const text = bytes.toString();
    return !text.includes('\ufffd') || isUtf8(bytes) ? text : undefined;
  }
  try {
    if (encoding.startsWith('utf-32')) return decodeUtf32(bytes, encoding === 'utf-32le');
    const decoder =
      decoders.get(encoding) ?? new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
    decoders.set(encoding, decoder);
    // Streaming avoids a shortcut in some Node versions that reads windows-1252 as Latin-1.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    // It may be left in the middle of a character.
    decoders.delete(encoding);
    return undefined;
  }
}

/** Goes through UTF-16, since a string that is built character by character is many times its size. */
function decodeUtf32(bytes: Buffer, littleEndian: boolean): string {
  const units = Buffer.allocUnsafe(bytes.length);
  let length = 0;
  for (let at = 0; at < bytes.length; at += 4) {
    const point = littleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
    if (point >= 0xd800 && point <= 0xdfff) throw new RangeError('A surrogate is no character');
    if (point <= 0xffff) length = units.writeUInt16LE(point, length);
    else length += units.write(String.fromCodePoint(point), length, 'utf16le');
  }
  return units.toString('utf16le', 0, length);
}
