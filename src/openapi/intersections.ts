// An object that drops unknown members says `additionalProperties: false` of its output. As one
// side of an `allOf`, that would refuse the members of the other sides, and no value would fit.
import { isDeepStrictEqual } from 'node:util';
import { isRecord } from '../options.js';
import { follow } from '../schemas/pointer.js';
import { isSchema, type JsonSchema } from '../schemas/standard-schema.js';
import { mapValues } from './schema-tree.js';

const COMBINERS = ['allOf', 'anyOf', 'oneOf'];

/** The schema, with each side of its intersection allowing what the others add. */
export function withOpenSides(root: JsonSchema, schema: JsonSchema): JsonSchema {
  if (!Array.isArray(schema.allOf)) return schema;
  const sides: unknown[] = schema.allOf;
  const allOf = sides.map((side, index) => opened(root, side, sides.toSpliced(index, 1), []));
  return { ...schema, allOf };
}

/** `others` describe the same value as `schema`. `trail` has the named schemas that are being copied. */
function opened(root: JsonSchema, schema: unknown, others: unknown[], trail: object[]): unknown {
  if (!isJsonSchema(schema)) return schema;
  const peers = others
    .filter((other) => isJsonSchema(other) && !isDeepStrictEqual(other, schema))
    .flatMap((other) => leavesOf(root, other, []));
  if (
    !peers.some(({ type }) => [type].flat().some((name) => name === 'object' || name === 'array'))
  )
    return schema;

  const { $ref, ...own } = schema;
  const target = follow(root, $ref);
  if (target) {
    // The named schema stays closed for its other uses, so this one gets a copy.
    const copy = trail.includes(target) ? {} : opened(root, target, peers, [...trail, target]);
    return isDeepStrictEqual(copy, target) ? schema : { ...Object(copy), ...own };
  }

  const copy = mapValues(schema, (value, keyword) => {
    const inPeers = peers.map((peer) => peer[keyword]);
    if (keyword === 'items') return opened(root, value, inPeers, trail);
    if (keyword === 'properties' && isRecord(value)) {
      return mapValues(value, (member, name) =>
        opened(
          root,
          member,
          inPeers.map((all) => Object(all)[name]),
          trail,
        ),
      );
    }
    const isCombiner = COMBINERS.includes(keyword) && Array.isArray(value);
    return isCombiner ? value.map((part) => opened(root, part, peers, trail)) : value;
  });
  if (copy.additionalProperties === false) delete copy.additionalProperties;
  return copy;
}

/** A schema and all that it combines or refers to. */
function leavesOf(root: JsonSchema, schema: unknown, trail: object[]): JsonSchema[] {
  if (!isJsonSchema(schema) || trail.includes(schema)) return [];
  const parts = [follow(root, schema.$ref), ...COMBINERS.flatMap((keyword) => schema[keyword])];
  const inner = parts.flatMap((part) => leavesOf(root, part, [...trail, schema]));
  return inner.length > 0 ? inner : [schema];
}

function isJsonSchema(value: unknown): value is JsonSchema {
  return isRecord(value) && !isSchema(value);
}
