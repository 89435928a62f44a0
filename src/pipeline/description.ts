import type { StandardSchemaV1 } from '@standard-schema/spec';
import { is, isRecord } from '../options.js';

/**
 * A Standard Schema, or a JSON Schema as a plain object. A JSON Schema may hold Standard Schemas,
 * as in `{ type: 'array', items: Note }`.
 */
export type Schema = StandardSchemaV1 | { readonly [keyword: string]: unknown };

/** Schemas by media type. `{}` is any body of that type. */
export type Content = Readonly<Record<string, Schema>>;

export interface HeaderDescription {
  readonly description?: string;
  /** Default: a string. */
  readonly schema?: Schema;
}

export interface ReplyDescription {
  /** Default: the name of the status. */
  readonly description?: string;
  /** Default: the problem document from status 400 up, and no body below that. */
  readonly content?: Content;
  readonly headers?: Readonly<Record<string, HeaderDescription>>;
}

/** The credentials that a guard asks for. */
export interface SecurityDescription {
  /** The scheme's name in the document. Guards that share a name have their scopes added up. */
  readonly name: string;
  /** An OpenAPI Security Scheme Object, such as `{ type: 'http', scheme: 'bearer' }`. */
  readonly scheme: { readonly type: string; readonly [member: string]: unknown };
  readonly scopes?: readonly string[];
  /** A request without credentials is let through too. */
  readonly optional?: boolean;
}

/**
 * What a handler or a middleware takes and sends. `drover/openapi` and `listRoutes` read it, and
 * it has no effect on a request.
 *
 * @example
 * requireKey.describe = {
 *   security: { name: 'key', scheme: { type: 'apiKey', in: 'header', name: 'x-api-key' } },
 *   replies: { 401: { description: 'The key is missing or unknown' } },
 * };
 */
export interface Description {
  /**
   * The methods that this description applies to. Default: all of the route's. The methods that a
   * handler's descriptions name are the methods of its route.
   */
  readonly methods?: readonly string[];
  /** Leaves the operation out of the document. */
  readonly hidden?: boolean;
  readonly summary?: string;
  readonly description?: string;
  readonly tags?: readonly string[];
  readonly operationId?: string;
  readonly deprecated?: boolean;
  /** An object schema with one property for each query field. */
  readonly query?: Schema;
  /** An object schema with one property for each request header. */
  readonly headers?: Schema;
  /** An object schema with one property for each cookie. */
  readonly cookies?: Schema;
  /** The request body. */
  readonly body?: Content;
  /** A request may come without a body. */
  readonly bodyOptional?: boolean;
  /** By status. */
  readonly replies?: Readonly<Record<number, ReplyDescription>>;
  /** Headers that any of the operation's replies may carry. */
  readonly replyHeaders?: Readonly<Record<string, HeaderDescription>>;
  readonly security?: SecurityDescription;
  /** The descriptions of several guards, of which a request must pass one. */
  readonly anyOf?: readonly (readonly Description[])[];
}

/** The type of a `describe` member: one description, or several that add up. */
export type Describe = Description | readonly Description[];

/**
 * The `describe` of a program's own handler or middleware. It may have another purpose, such as a
 * method of a class, and is then ignored. A misspelt key in a literal is still an error.
 */
export type OwnDescribe = Describe | (Description & (object | string));

/** The rule for an option named `describe`. */
export const isDescribe = is.rule('a description, or a list of them', (value) =>
  [value].flat().every(isRecord),
);

/** The descriptions in the `describe` member of a handler, a middleware or a route's spec. */
export function descriptionsOf(owner: unknown): readonly Description[] {
  const describe = (owner as { describe?: unknown } | undefined)?.describe;
  return [describe].flat().filter(isDescription);
}

/** A handler module may export a `describe` that has another purpose. */
function isDescription(value: unknown): value is Description {
  return isRecord(value) && (value.methods === undefined || Array.isArray(value.methods));
}

/** The descriptions that apply to a method, each narrowed to that method alone. */
export function forMethod(method: string, descriptions: readonly Description[]): Description[] {
  return descriptions
    .filter(({ methods }) => methods?.includes(method) ?? true)
    .map((description) => ({ ...description, methods: [method] }));
}
