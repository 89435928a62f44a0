// Builds one plan of a schema in each library. A plan is one of:
//   ['text'] (not empty), ['number'], ['any'], ['list', plan], ['table', plan],
//   ['row', fields, plan]: the required texts f0, f1 and so on, and `next`
//   ['tree', fields]: a row whose `next` is a list of trees
//   ['choice', kinds]: a union of objects that differ in `kind`, each with a list of choices as `next`
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { scope } from 'arktype';
import * as v from 'valibot';
import { z } from 'zod';
import * as mini from 'zod/mini';
import { z as z3 } from 'zod/v3';

export const upTo = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const fieldsOf = (count, text) => Object.fromEntries(upTo(count, (index) => [`f${index}`, text]));

function build(words, [kind, first, second]) {
  const { text, list, object, lazy } = words;
  if (kind === 'list' || kind === 'table') return words[kind](build(words, first));
  if (kind === 'row') return object({ ...fieldsOf(first, text), next: build(words, second) });
  if (kind !== 'tree' && kind !== 'choice') return words[kind];
  const next = list(lazy(() => self));
  const self =
    kind === 'tree'
      ? object({ ...fieldsOf(first, text), next })
      : words.union(upTo(first, (index) => object({ kind: words.literal(index), next })));
  return self;
}

const zodWords = (zod, text) => ({
  ...zod,
  text,
  number: zod.number(),
  any: zod.unknown(),
  list: zod.array,
  table: (value) => zod.record(zod.string(), value),
});

const valibotWords = (list, record, object, lazy, union) => ({
  text: v.pipe(v.string(), v.minLength(1)),
  number: v.number(),
  any: v.unknown(),
  literal: v.literal,
  table: (value) => record(v.string(), value),
  ...{ list, object, lazy, union },
});
const valibot = valibotWords(v.array, v.record, v.object, v.lazy, v.union);
const asyncValibot = valibotWords(
  v.arrayAsync,
  v.recordAsync,
  v.objectAsync,
  v.lazyAsync,
  v.unionAsync,
);

function arktype(plan) {
  const aliases = {};
  const define = ([kind, first, second]) => {
    if (kind === 'list') return [define(first), '[]'];
    if (kind === 'table') return { '[string]': define(first) };
    if (kind === 'row') return { ...fieldsOf(first, 'string > 0'), next: define(second) };
    if (kind === 'tree') aliases.self = { ...fieldsOf(first, 'string > 0'), next: 'self[]' };
    if (kind === 'choice') {
      const branches = upTo(first, (index) => ({ kind: `${index}`, next: 'self[]' }));
      aliases.self = branches.reduce((left, right) => [left, '|', right]);
    }
    return { text: 'string > 0', number: 'number', any: 'unknown' }[kind] ?? 'self';
  };
  const root = define(plan);
  return scope({ ...aliases, root }).export().root;
}

/** A library that Drover has never heard of. Each schema is a function from a value to its issues. */
const wrong = () => [{ message: 'is wrong', path: [] }];
const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);
const under = (key, issues) => issues.map((issue) => ({ ...issue, path: [key, ...issue.path] }));
const unknownWords = {
  text: (value) => (typeof value === 'string' && value !== '' ? [] : wrong()),
  number: (value) => (typeof value === 'number' ? [] : wrong()),
  any: () => [],
  literal: (expected) => (value) => (value === expected ? [] : wrong()),
  list: (item) => (value) =>
    Array.isArray(value) ? value.flatMap((each, index) => under(index, item(each))) : wrong(),
  table: (item) => (value) =>
    isObject(value) ? Object.keys(value).flatMap((key) => under(key, item(value[key]))) : wrong(),
  object: (fields) => (value) =>
    isObject(value)
      ? Object.keys(fields).flatMap((key) => under(key, fields[key](value[key])))
      : wrong(),
  lazy: (get) => (value) => get()(value),
  union: (options) => (value) => {
    const results = options.map((option) => option(value));
    return results.some((issues) => issues.length === 0) ? [] : results.flat();
  },
};

function unknownLibrary(plan, answer) {
  const check = build(unknownWords, plan);
  const validate = (value) => {
    const issues = check(value);
    return issues.length > 0 ? { issues } : { value };
  };
  return { '~standard': { version: 1, vendor: 'other', validate: answer(validate) } };
}

const isFilled = async (text) => text !== '';

export const LIBRARIES = {
  zod: (plan) => build(zodWords(z, z.string().min(1)), plan),
  'async zod': (plan) => build(zodWords(z, z.string().refine(isFilled)), plan),
  'zod/mini': (plan) => build(zodWords(mini, mini.string().check(mini.minLength(1))), plan),
  'zod 3': (plan) => build(zodWords(z3, z3.string().min(1)), plan),
  valibot: (plan) => build(valibot, plan),
  'async valibot': (plan) => build(asyncValibot, plan),
  'wrapped valibot': (plan) => toStandardJsonSchema(build(valibot, plan)),
  arktype,
  unknown: (plan) => unknownLibrary(plan, (validate) => validate),
  'async unknown': (plan) => unknownLibrary(plan, (validate) => async (value) => validate(value)),
};
