import type { Stats } from 'node:fs';
import { extname } from 'node:path';
import packages from '../../lazy/static-packages.cjs';
import type { StaticFileOptions } from './static-options.js';

function charsetOf(path: string, type: string, { charset }: StaticFileOptions): string | false {
  if (charset === false || /;\s*charset=/i.test(type)) return false;
  if (typeof charset === 'string' && type.startsWith('text/')) return charset;
  const given = typeof charset === 'function' ? charset(path) : undefined;
  return given ?? (packages.mime().charset(type) && 'utf-8');
}

export function contentTypeOf(path: string, options: StaticFileOptions): string {
  const { mimetypes } = options;
  const given = typeof mimetypes === 'function' ? mimetypes(path) : mimetypes;
  const type = given || packages.mime().lookup(extname(path)) || 'application/octet-stream';
  const charset = charsetOf(path, type, options);
  return charset ? `${type}; charset=${charset}` : type;
}

export function cacheControlOf(path: string, { cacheControl }: StaticFileOptions) {
  return typeof cacheControl === 'function' ? cacheControl(path) : cacheControl;
}

/** `suffix` is that of a precompressed copy. It joins the etag, since each coding needs its own. */
export function etagOf(
  path: string,
  suffix: string,
  { size, mtime, mtimeMs }: Stats,
  { etag }: StaticFileOptions,
): string | undefined {
  if (etag === false) return undefined;
  const given = typeof etag === 'function' ? etag(path, size, mtime) : undefined;
  const tag = given ?? `"${size.toString(36)}-${Math.round(mtimeMs * 1000).toString(36)}"`;
  if (suffix === '') return tag;
  return tag.endsWith('"') ? `${tag.slice(0, -1)}${suffix}"` : `${tag}${suffix}`;
}
