// A shape is what Drover knows of the types in a schema. The reader of a request, the OpenAPI
// document and the warnings at start-up all work from it, which is why they agree.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { arktypeFallback } from './arktype-fallback.js';
import type { Outline, Part, TypeName } from './outline.js';
import { follow } from './pointer.js';
import { askForJsonSchema, type Direction, isSchema } from './standard-schema.js';
import { outlineValibot } from './valibot-outline.js';
import { isZod, outlineZod } from './zod-outline.js';

/** The alternatives of a union, or the sides of an intersection. Most shapes have one variant. */
export type Shape = readonly Variant[];

interface Scope {
  readonly mode: Direction | 'preprocessed';
  /** What a `$ref` is relative to. */
  readonly root: object;
}

/** One type that a schema takes. What lies inside it is read on first use, as it may be recursive. */
export class Variant {
  readonly type: TypeName;
  /** The only values that it takes, if it lists them. */
  readonly values: readonly unknown[] | undefined;
  /** A function of the program's gets the value first, and may expect it as the client sent it. */
  readonly isPreprocessed: boolean;
  readonly coerces: boolean;
  readonly #outline: Outline;
  readonly #scope: Scope;
  #members: ReadonlyMap<string, Shape> | undefined;
  #prefix: readonly Shape[] | undefined;

  constructor(type: TypeName, outline: Outline, scope: Scope) {
    this.type = type;
    this.values = outline.enum;
    this.isPreprocessed = scope.mode === 'preprocessed';
    this.coerces = outline.coerce === true;
    this.#outline = outline;
    this.#scope = scope;
  }

  /** The members that an object names. One that may be absent has the variant `undefined`. */
  get members(): ReadonlyMap<string, Shape> {
    const { properties, required } = this.#outline;
    this.#members ??= new Map(
      Object.entries(properties ?? {}).map(([name, part]) => {
        const shape = shapeIn(part, this.#scope);
        return [name, required?.includes(name) ? shape : orAbsent(shape)];
      }),
    );
    return this.#members;
  }

  /** An object's other members. It is empty if they are refused, and undefined if they have no use. */
  get rest(): Shape | undefined {
    const { additionalProperties, patternProperties } = this.#outline;
    if (patternProperties === undefined && additionalProperties === undefined) return undefined;
    const parts = [...Object.values(patternProperties ?? {}), additionalProperties ?? false];
    return join(parts.map((part) => shapeIn(part, this.#scope)));
  }

  /** The first items of a tuple. */
  get prefix(): readonly Shape[] {
    this.#prefix ??= (this.#outline.prefixItems ?? []).map((part) => shapeIn(part, this.#scope));
    return this.#prefix;
  }

  /** The keys of a Map. */
  get keys(): Shape {
    return shapeIn(this.#outline.propertyNames ?? true, this.#scope);
  }

  /** The other items of an array, or the values of a Set or a Map. */
  get items(): Shape {
    return shapeIn(this.#outline.items ?? true, this.#scope);
  }
}

const NO_SCOPE: Scope = { mode: 'input', root: {} };
const ABSENT = new Variant('undefined', {}, NO_SCOPE);
export const ANY: Shape = [new Variant('any', {}, NO_SCOPE)];

const SHAPES = {
  input: new WeakMap<object, Shape>(),
  preprocessed: new WeakMap<object, Shape>(),
  output: new WeakMap<object, Shape>(),
};

const LIBRARY_OPTIONS: Record<string, Record<string, unknown>> = {
  arktype: arktypeFallback((type) => ({ type })),
};

/** The shape of a Standard Schema, or of a JSON Schema that may hold some. What is unknown is `any`. */
export function shapeOf(schema: object, direction: Direction = 'input'): Shape {
  return SHAPES[direction].get(schema) ?? shapeIn(schema, { mode: direction, root: schema });
}

/** The shape that has the variants of all of these. */
export function join(shapes: readonly Shape[]): Shape {
  return shapes.length === 1 ? (shapes[0] as Shape) : [...new Set(shapes.flat())];
}

export function orAbsent(shape: Shape): Shape {
  return [...shape, ABSENT];
}

/** The shape of a list of what a schema takes. */
export function listOf(items: StandardSchemaV1): Shape {
  return [new Variant('array', { items }, NO_SCOPE)];
}

export function has(shape: Shape, ...types: TypeName[]): boolean {
  return shape.some(({ type }) => types.includes(type));
}

function shapeIn(part: Part, scope: Scope): Shape {
  if (typeof part === 'boolean') return part ? ANY : [];
  const shapes = SHAPES[scope.mode];
  const known = shapes.get(part);
  if (known) return known;
  // A union may hold itself, which adds nothing to it.
  shapes.set(part, []);
  const shape = isSchema(part) ? shapeOfSchema(part, scope.mode) : variantsOf(part, scope);
  shapes.set(part, shape);
  return shape;
}

function shapeOfSchema(schema: StandardSchemaV1, mode: Scope['mode']): Shape {
  try {
    const root = outlineOf(schema, mode === 'output' ? 'output' : 'input');
    return variantsOf(root, { mode, root });
  } catch {
    // The function of a lazy schema has thrown. It will throw again when the schema runs.
    return ANY;
  }
}

function outlineOf(schema: StandardSchemaV1, direction: Direction): Outline {
  const { vendor } = schema['~standard'];
  if (isZod(schema)) return outlineZod(schema, direction);
  if (vendor === 'valibot') return outlineValibot(schema, direction);
  return askForJsonSchema(schema, direction, LIBRARY_OPTIONS[vendor]) ?? {};
}

function variantsOf(outline: Outline, scope: Scope): Shape {
  const { preprocessed, defined, $ref, anyOf = outline.oneOf, allOf } = outline;
  if (preprocessed) return shapeIn(preprocessed, { ...scope, mode: 'preprocessed' });
  if (defined) return shapeIn(defined, scope).filter(({ type }) => type !== 'undefined');
  if ($ref) return shapeIn(follow(scope.root, $ref) ?? true, scope);

  const inner = (parts: readonly Part[]) => join(parts.map((part) => shapeIn(part, scope)));
  const sides = [
    ownVariants(outline, scope),
    ...(anyOf ? [inner(anyOf)] : []),
    ...(allOf ?? []).map((part) => shapeIn(part, scope)),
  ];
  // In an intersection, a side that takes any value says nothing of the type.
  const telling = sides.filter((side) => side.length !== 1 || !has(side, 'any'));
  return telling.length > 0 ? join(telling) : ANY;
}

function ownVariants(outline: Outline, scope: Scope): Shape {
  const values = 'const' in outline ? [outline.const] : outline.enum;
  if (values) {
    return [...new Set(values.map(typeOfValue))].map((type) => {
      const ofType = values.filter((value) => typeOfValue(value) === type);
      return new Variant(type, { enum: ofType }, scope);
    });
  }
  const types = [outline.type ?? (outline.properties ? 'object' : 'any')].flat();
  return types.map((type) => new Variant(type === 'integer' ? 'number' : type, outline, scope));
}

function typeOfValue(value: unknown): TypeName {
  if (value === null) return 'null';
  const type = typeof value;
  if (type === 'object') return 'any';
  return type === 'symbol' || type === 'function' ? 'opaque' : type;
}
