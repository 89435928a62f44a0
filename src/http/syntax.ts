// The pieces of RFC 9110 5.6 that every header shares. A parser returns undefined for bad syntax.

const TOKEN = /^[!#$%&'*+.^_`|~0-9A-Za-z-]+$/;

export function isToken(text: string): boolean {
  return TOKEN.test(text);
}

function isBlank(code: number): boolean {
  return code === 0x20 || code === 0x09;
}

/** Drops spaces and tabs. `String.trim` would also eat 0xa0, a byte of many raw UTF-8 letters. */
export function trimBlanks(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && isBlank(text.charCodeAt(start))) start++;
  while (end > start && isBlank(text.charCodeAt(end - 1))) end--;
  return text.slice(start, end);
}

/** Splits at each separator outside a quoted string. Members are trimmed and empty ones dropped. */
export function splitMembers(text: string, separator: ',' | ';'): string[] {
  const members: string[] = [];
  let start = 0;
  let quoted = false;
  for (let index = 0; index < text.length; index++) {
    const char = text[index];
    if (char === '"') {
      quoted = !quoted;
    } else if (quoted && char === '\\') {
      index++;
    } else if (!quoted && char === separator) {
      members.push(text.slice(start, index));
      start = index + 1;
    }
  }
  members.push(text.slice(start));
  return members.map(trimBlanks).filter((member) => member !== '');
}

/** Parses a comma-separated list, which is malformed if any member is. */
export function parseList<T>(
  text: string,
  parseMember: (member: string) => T | undefined,
): T[] | undefined {
  const list: T[] = [];
  for (const member of splitMembers(text, ',')) {
    const parsed = parseMember(member);
    if (parsed === undefined) return undefined;
    list.push(parsed);
  }
  return list;
}

export function unquote(text: string): string | undefined {
  if (!text.startsWith('"')) return text.includes('"') ? undefined : text;

  let value = '';
  for (let index = 1; index < text.length; index++) {
    if (text[index] === '"') return index === text.length - 1 ? value : undefined;
    if (text[index] === '\\') index++;
    value += text.charAt(index);
  }
  return undefined;
}

interface Parameterised {
  value: string;
  params: Record<string, string>;
}

/**
 * Parses `value; name=text`. As in a browser, a parameter without a value is skipped (clients do
 * send `application/json; utf-8`) and the first of two with one name counts.
 */
export function parseParameterised(text: string): Parameterised | undefined {
  const params: Record<string, string> = Object.create(null);
  const semicolon = text.indexOf(';');
  if (semicolon === -1) return { value: trimBlanks(text), params };

  for (const member of splitMembers(text.slice(semicolon + 1), ';')) {
    const equals = member.indexOf('=');
    const name = equals === -1 ? member : trimBlanks(member.slice(0, equals));
    if (!isToken(name)) return undefined;
    if (equals === -1 || equals === member.length - 1) continue;

    const value = unquote(trimBlanks(member.slice(equals + 1)));
    if (value === undefined) return undefined;
    params[name.toLowerCase()] ??= value;
  }
  return { value: trimBlanks(text.slice(0, semicolon)), params };
}
