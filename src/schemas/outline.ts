/**
 * The types that Drover tells apart: those of JSON, and those that JSON lacks. `bytes` is a Buffer or
 * its like. `instance` is an object of any other class. `opaque` is a value that JSON cannot write.
 */
export type TypeName =
  | 'any'
  | 'undefined'
  | 'null'
  | 'boolean'
  | 'number'
  | 'string'
  | 'array'
  | 'object'
  | 'bigint'
  | 'date'
  | 'file'
  | 'bytes'
  | 'set'
  | 'map'
  | 'instance'
  | 'opaque';

/** An outline, or a Standard Schema that has yet to be outlined. `true` is any value, and `false` none. */
export type Part = object | boolean;

/** One level of a schema, in the keywords of JSON Schema but with every {@link TypeName}. */
export interface Outline {
  readonly type?: TypeName | 'integer' | readonly (TypeName | 'integer')[];
  readonly const?: unknown;
  readonly enum?: readonly unknown[];
  readonly properties?: Readonly<Record<string, Part>>;
  readonly required?: readonly string[];
  readonly additionalProperties?: Part;
  readonly patternProperties?: Readonly<Record<string, Part>>;
  readonly propertyNames?: Part;
  readonly prefixItems?: readonly Part[];
  readonly items?: Part;
  readonly anyOf?: readonly Part[];
  readonly oneOf?: readonly Part[];
  readonly allOf?: readonly Part[];
  readonly $ref?: string;
  /** The program's own function gets the value first, and this part gets its result. */
  readonly preprocessed?: Part;
  /** The schema makes this type from any other by itself. */
  readonly coerce?: boolean;
  /** This part, but never `undefined`. */
  readonly defined?: Part;
}

export const UNDEFINED: Outline = { type: 'undefined' };
export const NULL: Outline = { type: 'null' };

/** The type of the objects that a class makes. */
export function typeOfClass(made: unknown): TypeName {
  if (typeof made !== 'function' || made === Object || made === Array) return 'any';
  const isOneOf = (...bases: { prototype: object }[]) =>
    bases.some((base) => made === base || Object.prototype.isPrototypeOf.call(base, made));
  if (isOneOf(Date)) return 'date';
  if (isOneOf(Blob)) return 'file';
  if (isOneOf(Uint8Array, ArrayBuffer)) return 'bytes';
  if (isOneOf(Set)) return 'set';
  if (isOneOf(Map)) return 'map';
  return isOneOf(RegExp, Error, Promise, URLSearchParams) ? 'opaque' : 'instance';
}
