// Random schemas, each as a model that can be built in zod, valibot and arktype.
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { type } from 'arktype';
import fc from 'fast-check';
import * as v from 'valibot';
import { z } from 'zod';

const dates = fc.date({ min: new Date(0), max: new Date(4e12), noInvalidDate: true });
const numbers = fc.double({ noNaN: true, noDefaultInfinity: true });

/** For each leaf: its schema in zod, valibot and arktype, and the values that a handler may return. */
const LEAVES = {
  string: [() => z.string(), () => v.string(), () => type('string'), fc.string()],
  number: [() => z.number(), () => v.number(), () => type('number'), numbers],
  integer: [
    () => z.int(),
    () => v.pipe(v.number(), v.integer()),
    () => type('number.integer'),
    fc.integer(),
  ],
  boolean: [() => z.boolean(), () => v.boolean(), () => type('boolean'), fc.boolean()],
  date: [() => z.date(), () => v.date(), () => type('Date'), dates],
  bigint: [() => z.bigint(), () => v.bigint(), () => type('bigint'), fc.bigInt()],
  word: [
    () => z.enum(['a', '1', 'true']),
    () => v.picklist(['a', '1', 'true']),
    () => type("'a'|'1'|'true'"),
    fc.constantFrom('a', '1'),
  ],
  level: [
    () => z.literal([0, 2]),
    () => v.picklist([0, 2]),
    () => type('0|2'),
    fc.constantFrom(0, 2),
  ],
  countOrAll: [
    () => z.union([z.number(), z.literal('all')]),
    () => v.union([v.number(), v.literal('all')]),
    () => type("number|'all'"),
    fc.constantFrom(3, 'all'),
  ],
  numberOrFlag: [
    () => z.union([z.boolean(), z.number()]),
    () => v.union([v.boolean(), v.number()]),
    () => type('boolean|number'),
    fc.constantFrom(1, true),
  ],
  coercedNumber: [() => z.coerce.number(), () => v.number(), () => type('number'), numbers],
  coercedFlag: [() => z.coerce.boolean(), () => v.boolean(), () => type('boolean'), fc.boolean()],
  coercedDate: [() => z.coerce.date(), () => v.date(), () => type('Date'), dates],
  caught: [
    () => z.number().catch(20),
    () => v.fallback(v.number(), 20),
    () => type('number'),
    numbers,
  ],
  file: [() => z.file(), () => v.file(), () => type('File')],
  // The others are for replies.
  anything: [
    () => z.unknown(),
    () => v.unknown(),
    () => type('unknown'),
    fc.constantFrom(undefined, null, 1n, new Set([1])),
  ],
  orUndefined: [
    () => z.string().or(z.undefined()),
    () => v.undefinedable(v.string()),
    () => type('string|undefined'),
    fc.constantFrom('a', undefined),
  ],
  transformed: [
    () => z.string().transform((text) => text.length || undefined),
    () =>
      v.pipe(
        v.string(),
        v.transform((text) => text.length || undefined),
      ),
    () => type('string').pipe((text) => text.length || undefined),
    fc.constantFrom('', 'abc'),
  ],
  anyCase: [
    () => z.string().regex(/^[a-z]+$/i),
    () => v.pipe(v.string(), v.regex(/^[a-z]+$/i)),
    () => type(/^[a-z]+$/i),
    fc.constant('aB'),
  ],
  trimmed: [
    () => z.string().min(1).trim(),
    () => v.pipe(v.string(), v.minLength(1), v.trim()),
    () => type('string.trim'),
    fc.constant(' '),
  ],
  bigLiteral: [() => z.literal(5n), () => v.literal(5n), () => type('5n'), fc.constant(5n)],
  set: [
    () => z.set(z.bigint()),
    () => v.set(v.bigint()),
    () => type('Set'),
    fc.constant(new Set([1n])),
  ],
  map: [
    () => z.map(z.string(), z.date()),
    () => v.map(v.string(), v.date()),
    () => type('Map'),
    dates.map((date) => new Map([['at', date]])),
  ],
};
const NAMES = Object.keys(LEAVES);
export const SENDABLE = NAMES.slice(0, NAMES.indexOf('file'));
export const WRITABLE = NAMES.filter((name) => name !== 'file');

/** Models of any type, over the given leaves. */
export function modelsOf(leaves, depth = 2) {
  const leaf = fc.constantFrom(...leaves).map((name) => ({ kind: 'leaf', name }));
  if (depth === 0) return leaf;
  const inner = modelsOf(leaves, depth - 1);
  const object = (keys) => objectsOf(inner, keys);
  const of = (kind, ...parts) => fc.tuple(...parts).map((made) => ({ kind, parts: made }));
  return fc.oneof(
    { arbitrary: leaf, weight: 6 },
    { arbitrary: of('list', inner), weight: 3 },
    { arbitrary: object(), weight: 3 },
    of('nullable', inner),
    of('named', inner),
    of('record', inner),
    of('tuple', inner, inner),
    of('tagged', object(), object()),
    of('both', of('named', object(['a', 'b'])), object(['c', 'd'])),
  );
}

/** Models of objects, whose members are required, optional, or numbers with a default. */
export function objectsOf(models, keys = ['a', 'b', 'c']) {
  const member = fc.oneof(
    { arbitrary: fc.record({ model: models, isOptional: fc.boolean() }), weight: 8 },
    fc.constant({ model: { kind: 'leaf', name: 'coercedNumber' }, fallback: 20 }),
  );
  return fc
    .dictionary(fc.constantFrom(...keys), member, { minKeys: 1, noNullPrototype: true })
    .map((members) => ({ kind: 'object', members }));
}

const mapValues = (object, map) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value)]));

let lastId = 0;

const BUILDERS = {
  zod: {
    list: (item) => z.array(item),
    nullable: (inner) => inner.nullable(),
    named: (inner) => inner.meta({ id: `Named${++lastId}` }),
    record: (value) => z.record(z.string(), value),
    tuple: (...items) => z.tuple(items),
    tagged: (a, b) =>
      z.discriminatedUnion('tag', [
        a.extend({ tag: z.literal(1) }),
        b.extend({ tag: z.literal('b') }),
      ]),
    both: (a, b) => a.and(b),
    member: (inner, { isOptional, fallback }) =>
      fallback ? inner.default(fallback) : isOptional ? inner.optional() : inner,
    object: (members) => z.object(members),
  },
  valibot: {
    list: (item) => v.array(item),
    nullable: (inner) => v.nullable(inner),
    named: (inner) => v.lazy(() => inner),
    record: (value) => v.record(v.string(), value),
    tuple: (...items) => v.strictTuple(items),
    tagged: (a, b) =>
      v.variant('tag', [
        v.object({ ...a.entries, tag: v.literal(1) }),
        v.object({ ...b.entries, tag: v.literal('b') }),
      ]),
    both: (a, b) => v.intersect([a, b]),
    member: (inner, { isOptional, fallback }) =>
      fallback || isOptional ? v.optional(inner, fallback) : inner,
    object: (members) => v.object(members),
  },
  arktype: {
    list: (item) => item.array(),
    nullable: (inner) => inner.or('null'),
    named: (inner) => inner,
    record: (value) => type({ '[string]': value }),
    tuple: (...items) => type(items),
    tagged: (a, b) => a.and({ tag: '1' }).or(b.and({ tag: "'b'" })),
    both: (a, b) => a.and(b),
    member: (inner, { isOptional, fallback }) =>
      fallback ? inner.default(fallback) : isOptional ? inner.optional() : inner,
    object: (members) => type(members),
  },
};
export const LIBRARIES = Object.keys(BUILDERS);

function build(library, model) {
  const builders = BUILDERS[library];
  if (model.kind === 'leaf') return LEAVES[model.name][LIBRARIES.indexOf(library)]();
  if (model.kind !== 'object')
    return builders[model.kind](...model.parts.map((part) => build(library, part)));
  return builders.object(
    mapValues(model.members, (member) => builders.member(build(library, member.model), member)),
  );
}

export function schemaOf(library, model) {
  const schema = build(library, model);
  return library === 'valibot' ? toStandardJsonSchema(schema) : schema;
}

/** What a handler may return for a model. Each object has a member too many. */
export function returnedFor({ kind, name, parts = [], members }) {
  const [first, second] = parts.map(returnedFor);
  if (kind === 'leaf') return LEAVES[name][3];
  if (kind === 'list') return fc.array(first, { maxLength: 2 });
  if (kind === 'nullable') return fc.option(first);
  if (kind === 'named') return first;
  if (kind === 'record') return fc.record({ key: first });
  if (kind === 'tuple') return fc.tuple(first, second);
  if (kind === 'both') return fc.tuple(first, second).map(([a, b]) => ({ ...a, ...b }));
  if (kind === 'tagged')
    return fc.oneof(
      first.map((a) => ({ ...a, tag: 1 })),
      second.map((b) => ({ ...b, tag: 'b' })),
    );
  const requiredKeys = Object.keys(members).filter(
    (key) => !members[key].isOptional && !members[key].fallback,
  );
  return fc.record(
    { ...mapValues(members, ({ model }) => returnedFor(model)), extra: fc.constant(1) },
    { requiredKeys },
  );
}
