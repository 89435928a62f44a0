import { trimBlanks } from './syntax.js';

/** An entity tag: `W/"a"` is `{ weak: true, tag: 'a' }`. */
export interface EntityTag {
  weak: boolean;
  tag: string;
}

const ETAG = /^(?:W\/)?"[!#-~\x80-\xff]*"$/;

export function isEtag(text: string): boolean {
  return ETAG.test(text);
}

export function parseEtag(text: string): EntityTag | undefined {
  if (!isEtag(text)) return undefined;
  const weak = text.startsWith('W');
  return { weak, tag: text.slice(weak ? 3 : 1, -1) };
}

/** Parses If-Match or If-None-Match. Tags are not quoted strings: a backslash escapes nothing. */
export function parseEtagList(text: string): '*' | EntityTag[] | undefined {
  if (text === '*') return '*';

  const etags: EntityTag[] = [];
  let start = 0;
  let quoted = false;
  for (let index = 0; index <= text.length; index++) {
    if (text[index] === '"') quoted = !quoted;
    if (index < text.length && (quoted || text[index] !== ',')) continue;

    const member = trimBlanks(text.slice(start, index));
    start = index + 1;
    if (member === '') continue;
    const etag = parseEtag(member);
    if (!etag) return undefined;
    etags.push(etag);
  }
  return etags;
}

/** The strong comparison of RFC 9110 8.8.3.2. */
export function matchesStrongly(a: EntityTag, b: EntityTag): boolean {
  return !a.weak && !b.weak && a.tag === b.tag;
}

export function matchesWeakly(a: EntityTag, b: EntityTag): boolean {
  return a.tag === b.tag;
}

/** Whether an If-Match or If-None-Match list names this etag. A malformed list names none. */
export function isListed(
  list: '*' | EntityTag[] | undefined,
  etag: string | undefined,
  matches: (a: EntityTag, b: EntityTag) => boolean,
): boolean {
  if (list === '*') return true;
  const current = etag === undefined ? undefined : parseEtag(etag);
  if (!list || !current) return false;
  return list.some((listed) => matches(listed, current));
}
