import { isDate } from 'node:util/types';
import { type TypeName, typeOfClass } from './outline.js';

interface Gap {
  readonly code: string;
  /** What arktype has written so far. */
  readonly base?: object;
  readonly domain?: string;
  readonly proto?: unknown;
  readonly unit?: unknown;
}

/** arktype's options for JSON Schema, in which `write` fills in each type that JSON lacks. */
export function arktypeFallback(write: (type: TypeName) => object | undefined) {
  function fill(gap: Gap): object | undefined {
    const type = typeOf(gap);
    return (type && write(type)) ?? gap.base;
  }
  return { fallback: { default: fill } };
}

function typeOf({ code, domain, proto, unit }: Gap): TypeName | undefined {
  if (code === 'date' || isDate(unit)) return 'date';
  if (code === 'proto') return typeOfClass(proto);
  if (code !== 'domain' && code !== 'unit') return undefined;
  const type = domain ?? typeof unit;
  return type === 'bigint' || type === 'undefined' ? type : 'opaque';
}
