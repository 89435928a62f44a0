import { DroverError } from '../../errors.js';
import packages from '../../lazy/core-packages.cjs';
import { parseKey } from './offer.js';
import type { Decisions } from './resource.js';

/** The charsets that Node writes by itself, with the characters that each one lacks. */
const COMMON: { name: RegExp; encoding: BufferEncoding; lacks?: RegExp }[] = [
  { name: /^utf-?8$/i, encoding: 'utf8' },
  { name: /^(?:iso-?8859-1|latin-?1)$/i, encoding: 'latin1', lacks: /[\u0100-\uffff]/ },
  { name: /^(?:us-)?ascii$/i, encoding: 'ascii', lacks: /[\u0080-\uffff]/ },
  { name: /^utf-?16le$/i, encoding: 'utf16le' },
];

function commonCharset(charset: string) {
  return COMMON.find(({ name }) => name.test(charset));
}

function iconvFor(charset: string): ReturnType<typeof packages.iconv> {
  try {
    return packages.iconv();
  } catch (cause) {
    const message = `rest: the charset ${charset} needs iconv-lite, which a bundle leaves out; install it beside the bundle`;
    throw new DroverError('DROVER_INVALID_REPLY', message, { cause });
  }
}

function encodeRare(text: string, charset: string): Buffer | undefined {
  const iconv = iconvFor(charset);
  if (!iconv.encodingExists(charset)) return undefined;
  const bytes = iconv.encode(text, charset);
  // iconv writes a question mark for a character that the charset lacks.
  const isExact = iconv.decode(bytes, charset, { stripBOM: text[0] !== '\ufeff' }) === text;
  return isExact ? bytes : undefined;
}

/** Returns the text itself for UTF-8, and otherwise its bytes. */
export function encodeText(text: string, charset: string): string | Buffer {
  const common = commonCharset(charset);
  if (common?.encoding === 'utf8') return text;
  if (common && !common.lacks?.test(text)) return Buffer.from(text, common.encoding);
  const bytes = common ? undefined : encodeRare(text, charset);
  if (bytes) return bytes;
  const message = `rest: the provider's text cannot be written in ${charset}`;
  throw new DroverError('DROVER_INVALID_REPLY', message);
}

/** The rare charsets that a resource names outside its callbacks. */
function rareCharsets({ charsetsProvided, contentTypesProvided }: Decisions): string[] {
  const listed = typeof charsetsProvided === 'object' ? charsetsProvided : [];
  const keys = typeof contentTypesProvided === 'object' ? Object.keys(contentTypesProvided) : [];
  const inKeys = keys.flatMap((key) => parseKey(key).params.charset ?? []);
  return [...new Set([...listed, ...inKeys])].filter((charset) => !commonCharset(charset));
}

/** Warns of each charset that the resource offers and that no text can be written in. */
export function checkCharsets(resource: Decisions, warn: (message: string) => void): void {
  try {
    for (const charset of rareCharsets(resource)) {
      if (iconvFor(charset).encodingExists(charset)) continue;
      warn(`rest: the charset "${charset}" is unknown, so a request that negotiates it gets a 500`);
    }
  } catch (error) {
    warn((error as Error).message);
  }
}
