import { DroverError, refusal } from '../errors.js';
import { type MediaRange, type Preference, parseAccept, parsePreferences } from './accept.js';
import { type Credentials, parseAuthorization } from './authorization.js';
import { parseCookies } from './cookies.js';
import { parseDate } from './date.js';
import { type EntityTag, parseEtag, parseEtagList } from './etag.js';
import { type MediaType, parseMediaType } from './media-type.js';
import { parseRange, type RangeRequest, type RangeSpec } from './range.js';
import { isToken, parseList, parseParameterised, splitMembers, trimBlanks } from './syntax.js';
import { parseExtensions, type WebSocketExtension } from './websocket-extensions.js';

export type {
  Credentials,
  EntityTag,
  MediaRange,
  MediaType,
  Preference,
  RangeRequest,
  RangeSpec,
  WebSocketExtension,
};

/** What `req.parseHeader` returns for each name. */
export interface ParsedHeaders {
  accept: MediaRange[];
  'accept-charset': Preference[];
  'accept-encoding': Preference[];
  'accept-language': Preference[];
  'access-control-request-headers': string[];
  'access-control-request-method': string;
  authorization: Credentials;
  connection: string[];
  'content-encoding': string[];
  'content-language': string[];
  'content-length': number;
  'content-type': MediaType;
  cookie: [string, string | true][];
  expect: string[];
  'if-match': '*' | EntityTag[];
  'if-modified-since': Date;
  'if-none-match': '*' | EntityTag[];
  'if-range': EntityTag | Date;
  'if-unmodified-since': Date;
  'max-forwards': number;
  origin: string;
  'proxy-authorization': Credentials;
  range: RangeRequest;
  'sec-websocket-extensions': WebSocketExtension[];
  'sec-websocket-protocol': string[];
  trailer: string[];
  'transfer-encoding': string[];
  upgrade: string[];
  'x-forwarded-for': string[];
}

const DIGITS = /^\d+$/;
const ORIGIN = /^(?:null|[a-z][a-z0-9+.-]*:\/\/[\w.~%:[\]-]*)$/i;

function parseTokens(text: string): string[] | undefined {
  return parseList(text, (member) => (isToken(member) ? member : undefined));
}

function parseNames(text: string): string[] | undefined {
  return parseTokens(text)?.map((token) => token.toLowerCase());
}

function parseCoding(member: string): string | undefined {
  const name = parseParameterised(member)?.value;
  return name !== undefined && isToken(name) ? name.toLowerCase() : undefined;
}

function parseProtocol(member: string): string | undefined {
  const parts = member.split('/');
  return parts.length <= 2 && parts.every(isToken) ? member.toLowerCase() : undefined;
}

function parseCount(text: string): number | undefined {
  return DIGITS.test(text) && Number.isSafeInteger(Number(text)) ? Number(text) : undefined;
}

type Parsers = { [N in keyof ParsedHeaders]: (text: string) => ParsedHeaders[N] | undefined };

const PARSERS: Parsers = {
  accept: parseAccept,
  'accept-charset': parsePreferences,
  'accept-encoding': parsePreferences,
  'accept-language': parsePreferences,
  'access-control-request-headers': parseNames,
  'access-control-request-method': (text) => (isToken(text) ? text : undefined),
  authorization: parseAuthorization,
  connection: parseNames,
  'content-encoding': parseNames,
  'content-language': parseNames,
  'content-length': parseCount,
  'content-type': parseMediaType,
  cookie: parseCookies,
  expect: (text) => splitMembers(text.toLowerCase(), ','),
  'if-match': parseEtagList,
  'if-modified-since': parseDate,
  'if-none-match': parseEtagList,
  'if-range': (text) => parseEtag(text) ?? parseDate(text),
  'if-unmodified-since': parseDate,
  'max-forwards': parseCount,
  origin: (text) => (ORIGIN.test(text) ? text.toLowerCase() : undefined),
  'proxy-authorization': parseAuthorization,
  range: parseRange,
  'sec-websocket-extensions': parseExtensions,
  'sec-websocket-protocol': parseTokens,
  trailer: parseNames,
  'transfer-encoding': (text) => parseList(text, parseCoding),
  upgrade: (text) => parseList(text, parseProtocol),
  // Quotes mean nothing here, or a client could open one to swallow what its proxy appends.
  'x-forwarded-for': (text) => text.split(',').map(trimBlanks).filter(Boolean),
};

/** RFC 9110 13.1.3, 13.1.4 and 14.2. */
const IGNORED_IF_MALFORMED = new Set(['if-modified-since', 'if-unmodified-since', 'range']);

/** Parses a header's value. The 400 for a malformed one never quotes it: it may be a secret. */
export function parseHeader<N extends keyof ParsedHeaders>(
  name: N,
  value: string,
): ParsedHeaders[N] | undefined {
  if (!Object.hasOwn(PARSERS, name)) {
    const known = Object.keys(PARSERS).join(', ');
    const message = `There is no parser for the header "${name}"; there is one for ${known}`;
    throw new DroverError('DROVER_INVALID_ARGUMENT', message);
  }
  const parsed = PARSERS[name](trimBlanks(value));
  if (parsed !== undefined || IGNORED_IF_MALFORMED.has(name)) return parsed;
  throw refusal('DROVER_BAD_HEADER', `The ${name} header is malformed`);
}
