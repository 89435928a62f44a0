import { DroverError } from '../errors.js';
import { isRecord } from '../options.js';
import { escapeExtended } from './attachment.js';
import { encodeLocation } from './location.js';
import { isToken } from './syntax.js';

type Absent = undefined | null | false;

/** A link's URL, alone or with attributes such as `title`, `type` and `as`. */
export type WebLink =
  | string
  | URL
  | {
      readonly href: string | URL;
      readonly [attribute: string]: string | URL | number | true | Absent;
    };

/** One relation type, or several with spaces between them. A type may be a URI. */
const RELATION = /^[!#-[\]-~][ !#-[\]-~]*$/;
const PRINTABLE_ASCII = /^[ -~]*$/;

/**
 * Returns the value of a `link` header (RFC 8288), from links by their relation. A relation without
 * a link is left out.
 *
 * @example
 * req.setRespHeader('link', formatLinks({ next: '/notes?after=20', prev: undefined }));
 */
export function formatLinks(
  links: Readonly<Record<string, WebLink | Absent | readonly (WebLink | Absent)[]>>,
): string {
  if (!isRecord(links)) throw invalid('it takes an object, such as { next: url }');
  const values = Object.entries(links).flatMap(([relation, given]) =>
    [given].flat().flatMap((link) => (link ? formatLink(relation, link) : [])),
  );
  return values.join(', ');
}

function formatLink(relation: string, link: WebLink): string {
  if (!RELATION.test(relation)) throw invalid(`${JSON.stringify(relation)} is not a relation type`);
  const { href, ...attributes } = isUrl(link) ? { href: link } : link;
  if (!isUrl(href)) throw invalid(`the link "${relation}" must be a string, a URL or { href }`);
  const parameters = Object.entries(attributes).map(formatAttribute).join('');
  return `<${encodeLocation(String(href))}>; rel="${relation}"${parameters}`;
}

function formatAttribute([name, value]: [string, unknown]): string {
  if (!isToken(name)) throw invalid(`${JSON.stringify(name)} is not the name of an attribute`);
  if (value === undefined || value === null || value === false) return '';
  if (value === true) return `; ${name}`;
  const text = String(value);
  if (PRINTABLE_ASCII.test(text)) return `; ${name}="${text.replace(/["\\]/g, '\\$&')}"`;
  // RFC 8288 3.4.1. Half of a surrogate pair has no UTF-8.
  return `; ${name}*=UTF-8''${escapeExtended(text.replace(/\p{Cs}/gu, '\ufffd'))}`;
}

function isUrl(value: unknown): value is string | URL {
  return typeof value === 'string' || value instanceof URL;
}

function invalid(message: string): DroverError {
  return new DroverError('DROVER_INVALID_ARGUMENT', `formatLinks: ${message}`);
}
