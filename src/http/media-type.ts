import { isToken, parseParameterised } from './syntax.js';

/** A parsed Content-Type. All is in lower case but the values of parameters other than `charset`. */
export interface MediaType {
  type: string;
  subtype: string;
  params: Record<string, string>;
}

export function parseMediaType(text: string): MediaType | undefined {
  const parsed = parseParameterised(text);
  return parsed && toMediaType(parsed.value, parsed.params);
}

export function toMediaType(name: string, params: Record<string, string>): MediaType | undefined {
  const slash = name.indexOf('/');
  if (slash === -1) return undefined;

  const type = name.slice(0, slash);
  const subtype = name.slice(slash + 1);
  if (!isToken(type) || !isToken(subtype)) return undefined;
  if (params.charset !== undefined) params.charset = params.charset.toLowerCase();
  return { type: type.toLowerCase(), subtype: subtype.toLowerCase(), params };
}

export function isJson({ type, subtype }: MediaType): boolean {
  return (type === 'application' && subtype === 'json') || subtype.endsWith('+json');
}

/**
 * Whether `range`, which may hold wildcards, takes in `mediaType`. Each parameter of the range must
 * be matched, but for a charset where the type names none: clients add one to types that have none.
 */
export function covers(range: MediaType, mediaType: MediaType): boolean {
  if (range.type !== '*' && range.type !== mediaType.type) return false;
  if (range.subtype !== '*' && range.subtype !== mediaType.subtype) return false;

  for (const name in range.params) {
    const value = mediaType.params[name];
    if (value === undefined && name === 'charset') continue;
    if (value?.toLowerCase() !== range.params[name]?.toLowerCase()) return false;
  }
  return true;
}
