import { isRecord } from '../options.js';
import type { JsonSchema } from './standard-schema.js';

/** The keys in a reference such as `#/$defs/Note`, or undefined if it leads out of the schema. */
export function pointerKeys(reference: unknown): string[] | undefined {
  if (typeof reference !== 'string' || !/^#(?:\/|$)/.test(reference)) return undefined;
  const keys = reference.split('/').slice(1);
  return keys.map((key) => unescapeKey(key).replaceAll('~1', '/').replaceAll('~0', '~'));
}

function unescapeKey(key: string): string {
  try {
    return decodeURIComponent(key);
  } catch {
    // Not every library escapes the names that it puts in a reference.
    return key;
  }
}

/** The part of `root` that a `$ref` leads to, if it leads to one. */
export function follow(root: object, reference: unknown): JsonSchema | undefined {
  const found = pointerKeys(reference)?.reduce<unknown>((node, key) => Object(node)[key], root);
  return isRecord(found) ? found : undefined;
}
