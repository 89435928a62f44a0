import { refusal } from '../../../errors.js';
import { isToken } from '../../../http/syntax.js';
import { parameterText, parseDisposition } from './part-names.js';
import { decodeStrictly, tryDecode } from './text.js';

export interface PartHead {
  /** By lower-case name. */
  readonly headers: Record<string, string | undefined>;
  /** The form field. */
  readonly name: string | undefined;
  /** Without any folders. It is the client's text: never use it as a path unchecked. */
  readonly filename: string | undefined;
  /** The part's content-type header, or `text/plain` without one. */
  readonly contentType: string;
}

/** Parses the lines between a boundary and the blank line. */
export function parsePartHead(bytes: Buffer, lineBreak = '\r\n', encoding = 'utf-8'): PartHead {
  // RFC 9110 5.5
  if (bytes.includes(0)) throw malformed('part header: it has a NUL');
  // Clients send names as raw UTF-8. Old ones use the form's charset, most often a Western one.
  const text =
    tryDecode(bytes, 'utf-8') ??
    tryDecode(bytes, encoding) ??
    decodeStrictly(bytes, 'windows-1252');
  const [padding = '', ...lines] = text.split(lineBreak === '\n' ? /\n(?![ \t])/ : /\r\n(?![ \t])/);
  if (padding.trim() !== '') throw malformed('boundary line');

  const headers: PartHead['headers'] = Object.create(null);
  for (const line of lines) {
    const colon = line.indexOf(':');
    const name = line.slice(0, Math.max(colon, 0)).toLowerCase();
    if (!isToken(name)) throw malformed('part header');
    const value = line.slice(colon + 1).replaceAll(lineBreak, '');
    headers[name] ??= value.trim();
  }

  const parameters = parseDisposition(headers['content-disposition'] ?? '');
  const path = parameterText(parameters, 'filename');
  const name = parameterText(parameters, 'name');
  // File systems and C libraries cut a name at a NUL, so `a.php\0.jpg` would pass as an image.
  if (path?.includes('\0') || name?.includes('\0')) throw malformed('name: it has a NUL');
  return {
    headers,
    name,
    filename: path === undefined ? undefined : baseName(path),
    contentType: headers['content-type'] ?? 'text/plain',
  };
}

// RFC 7578 4.2: folders in a filename must not be used.
function baseName(path: string): string {
  const name = path.slice(Math.max(path.lastIndexOf('/'), path.lastIndexOf('\\')) + 1);
  return name === '.' || name === '..' ? '' : name;
}

function malformed(what: string): Error {
  return refusal('DROVER_BAD_BODY', `The multipart body holds a malformed ${what}`);
}
