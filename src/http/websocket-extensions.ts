import { isToken, parseList, splitMembers, trimBlanks, unquote } from './syntax.js';

/** One offer of `sec-websocket-extensions`. A parameter without a value is `true`. */
export interface WebSocketExtension {
  name: string;
  params: Record<string, string | true>;
}

// RFC 6455 9.1
function parseExtension(member: string): WebSocketExtension | undefined {
  const [name = '', ...parameters] = splitMembers(member, ';');
  if (!isToken(name) || !member.startsWith(name)) return undefined;

  const params: WebSocketExtension['params'] = Object.create(null);
  for (const parameter of parameters) {
    const equals = parameter.indexOf('=');
    const key = equals === -1 ? parameter : trimBlanks(parameter.slice(0, equals));
    const value = equals === -1 || (unquote(trimBlanks(parameter.slice(equals + 1))) ?? '');
    if (!isToken(key) || (value !== true && !isToken(value))) return undefined;
    params[key.toLowerCase()] ??= value;
  }
  return { name: name.toLowerCase(), params };
}

export function parseExtensions(text: string): WebSocketExtension[] | undefined {
  return parseList(text, parseExtension);
}
