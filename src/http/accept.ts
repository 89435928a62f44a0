import { type MediaType, toMediaType } from './media-type.js';
import { isToken, parseList, parseParameterised } from './syntax.js';

/** A member of Accept. `type` and `subtype` may be `*`; `q` is from 0 (refused) to 1. */
export interface MediaRange extends MediaType {
  q: number;
}

/** A member of Accept-Charset, Accept-Encoding or Accept-Language, in lower case. */
export interface Preference {
  value: string;
  q: number;
}

// Wider than the RFC's qvalue, because Java sends `q=.2`.
const DECIMAL = /^(?:\d+(?:\.\d*)?|\.\d+)$/;

function parseWeight(text: string | undefined): number | undefined {
  if (text === undefined) return 1;
  return DECIMAL.test(text) && Number(text) <= 1 ? Number(text) : undefined;
}

function parseMediaRange(member: string): MediaRange | undefined {
  const parsed = parseParameterised(member);
  if (!parsed) return undefined;

  const q = parseWeight(parsed.params.q);
  delete parsed.params.q;
  const range = toMediaType(parsed.value === '*' ? '*/*' : parsed.value, parsed.params);
  if (!range || q === undefined) return undefined;
  return { type: range.type, subtype: range.subtype, params: range.params, q };
}

function parsePreference(member: string): Preference | undefined {
  const parsed = parseParameterised(member);
  if (!parsed || !isToken(parsed.value)) return undefined;

  const q = parseWeight(parsed.params.q);
  return q === undefined ? undefined : { value: parsed.value.toLowerCase(), q };
}

export function parseAccept(text: string): MediaRange[] | undefined {
  return parseList(text, parseMediaRange);
}

export function parsePreferences(text: string): Preference[] | undefined {
  return parseList(text, parsePreference);
}
