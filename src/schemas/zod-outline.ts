// zod's JSON Schema hides a preprocessor, calls the functions behind defaults, and is missing from
// zod/mini. So this file reads `_zod.def`, which zod 4 offers to the authors of libraries.
import { NULL, type Outline, typeOfClass, UNDEFINED } from './outline.js';
import type { Direction } from './standard-schema.js';

export interface ZodSchema {
  readonly _zod: {
    readonly def: Definition;
    readonly bag: { readonly Class?: unknown };
    readonly values?: ReadonlySet<unknown>;
    /** What a lazy schema stands for. */
    readonly innerType: ZodSchema;
  };
}

/** Which of the members a definition has depends on its type. */
interface Definition
  extends Record<
    'innerType' | 'in' | 'out' | 'left' | 'right' | 'element' | 'keyType' | 'valueType',
    ZodSchema
  > {
  readonly type: string;
  readonly coerce?: boolean;
  readonly shape: Record<string, ZodSchema>;
  readonly catchall?: ZodSchema;
  readonly items: ZodSchema[];
  readonly rest: ZodSchema | null;
  readonly options: ZodSchema[];
  readonly checks?: { _zod: { def: { check: string; pattern?: RegExp } } }[];
}

export function isZod(schema: object): schema is ZodSchema {
  return '_zod' in schema;
}

export function outlineZod({ _zod: internals }: ZodSchema, direction: Direction): Outline {
  const { def } = internals;
  const isInput = direction === 'input';
  switch (def.type) {
    case 'string':
    case 'number':
    case 'boolean':
    case 'null':
    case 'undefined':
    case 'bigint':
    case 'date':
    case 'file':
      return { type: def.type, coerce: def.coerce };
    case 'template_literal':
      return { type: 'string' };
    case 'void':
      return UNDEFINED;
    case 'never':
      return { anyOf: [] };
    case 'nan':
    case 'symbol':
    case 'function':
      return { type: 'opaque' };
    case 'custom':
      return { type: typeOfClass(internals.bag.Class) };
    case 'literal':
    case 'enum':
      return { enum: [...(internals.values ?? [])] };
    case 'array':
      return { type: 'array', items: def.element };
    case 'tuple':
      return { type: 'array', prefixItems: def.items, items: def.rest ?? false };
    case 'set':
    case 'map':
      return { type: def.type, items: def.valueType, propertyNames: def.keyType };
    case 'record':
      return { type: 'object', additionalProperties: def.valueType };
    case 'object': {
      const { shape: properties, catchall: additionalProperties } = def;
      const required = Object.keys(properties);
      return { type: 'object', properties, required, additionalProperties };
    }
    case 'union':
      return { anyOf: def.options };
    case 'intersection':
      return { allOf: [def.left, def.right] };
    case 'nullable':
      return { anyOf: [def.innerType, NULL] };
    case 'optional':
      return { anyOf: [def.innerType, UNDEFINED] };
    case 'default':
    case 'prefault':
      return isInput ? { anyOf: [def.innerType, UNDEFINED] } : { defined: def.innerType };
    case 'catch':
      return { anyOf: isInput ? [def.innerType, UNDEFINED] : [def.innerType] };
    case 'nonoptional':
      return { defined: def.innerType };
    case 'readonly':
      return { anyOf: [def.innerType] };
    case 'lazy':
      return { anyOf: [internals.innerType] };
    case 'pipe':
      if (!isInput) return { anyOf: [def.out] };
      return def.in._zod.def.type === 'transform' ? { preprocessed: def.out } : { anyOf: [def.in] };
    default:
      return {};
  }
}
