import { isUtf8 } from 'node:buffer';
import type { Pairs } from '../../../constraints/fields.js';
import { refusal } from '../../../errors.js';
import { allDecoded, type RawPair, splitUrlencoded } from '../../../http/urlencoded.js';
import { checkJsonText } from './json-gauge.js';
import { describeMistake } from './json-mistake.js';
import { CHARSET_ADVICE, decodeStrictly, decodeText, sniff, tryDecode } from './text.js';

export function parseJson(
  bytes: Buffer,
  encoding: string,
  maxDepth: number,
  maxSize: number,
): unknown {
  const text = decodeText(bytes, encoding);
  checkJsonText(text, maxDepth, maxSize);
  try {
    return JSON.parse(text);
  } catch {
    throw refusal('DROVER_BAD_BODY', `The body is not valid JSON${describeMistake(text)}`);
  }
}

/** Splits a urlencoded form. Each field is decoded by itself, so a bad one spoils no other. */
export function splitForm(bytes: Buffer, declared: string, maxFields: number): RawPair[] {
  const { encoding, content } = sniff(bytes, declared);
  if (encoding === 'utf-8' ? isUtf8(content) : encoding.startsWith('utf')) {
    return splitUrlencoded(decodeStrictly(content, encoding), undefined, maxFields);
  }
  // Escapes stand for bytes in the form's own charset, so that charset is decoded after them.
  const decode = (raw: Buffer) => tryDecode(raw, encoding);
  return splitUrlencoded(content.toString('latin1'), decode, maxFields);
}

export function parseForm(bytes: Buffer, declared: string, maxFields: number): Pairs {
  const pairs = allDecoded(splitForm(bytes, declared, maxFields));
  if (pairs) return pairs;
  const why = `holds a bad escape, or text that is not valid ${declared}`;
  throw refusal('DROVER_BAD_BODY', `The form ${why}: ${CHARSET_ADVICE}`);
}
