import { DroverError } from '../errors.js';

/** Controls, folder separators, and the marks that turn text round to hide a file's extension. */
const UNSAFE = /[\p{Cc}\p{Cs}/\\\u202a-\u202e\u2066-\u2069]/gu;
/** Browsers disagree on how to read a quote or a `%` escape in a plain filename (RFC 6266 D). */
const NOT_PLAIN = /[^ -~]|"|%(?=[\da-f]{2})|=(?=\?)/giu;

/**
 * Returns a `content-disposition` value that makes a browser save the reply as `filename`. Any name
 * is safe to pass, including one that a user chose.
 *
 * @example
 * req.reply(200, { 'content-disposition': attachment('Zoë’s report.pdf') }, sendfile(path));
 */
export function attachment(filename = ''): string {
  if (typeof filename !== 'string') {
    throw new DroverError('DROVER_INVALID_ARGUMENT', 'attachment: the filename must be a string');
  }
  if (filename === '') return 'attachment';

  const name = filename.replace(UNSAFE, '_');
  const plain = withoutAccents(name).replace(NOT_PLAIN, '_');
  if (plain === name) return `attachment; filename="${name}"`;
  return `attachment; filename="${plain}"; filename*=UTF-8''${escapeExtended(name)}`;
}

function withoutAccents(name: string): string {
  return name.replace(/\P{ASCII}/gu, (character) =>
    character.normalize('NFD').replace(/\p{M}/gu, ''),
  );
}

/** RFC 8187 allows four characters fewer than encodeURIComponent does. */
export function escapeExtended(name: string): string {
  const toEscape = (character: string) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`;
  return encodeURIComponent(name).replace(/['()*]/g, toEscape);
}
