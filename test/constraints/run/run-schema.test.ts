import { types } from 'node:util';
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { type } from 'arktype';
import { accepts, endpoint, form, provides, rest, route } from 'drover';
import fc from 'fast-check';
import * as v from 'valibot';
import { describe, expect, it, vi } from 'vitest';
import { z } from 'zod';
import * as mini from 'zod/mini';
import { z as z3 } from 'zod/v3';
import { runOnInput, runSchema } from '../../../src/constraints/run/run-schema.js';
import { gate } from '../../support/gate.js';
import { forAll } from '../../support/property.js';
import { serve } from '../../support/transports.js';

// vitest fails the run on any unhandled rejection, which would end a real process.

const json = { headers: { 'content-type': 'application/json' }, body: '{"a":"x"}' };
const urlencoded = {
  headers: { 'content-type': 'application/x-www-form-urlencoded' },
  body: 'a=x',
};
const handle = () => ({ a: 'x' });
const accepting = (schema) =>
  rest({ allowedMethods: ['POST'], contentTypesAccepted: { '*/*': accepts(schema, () => true) } });

const PLACES = [
  ['a body', (body) => endpoint({ body, handle }), json],
  ['a form', (schema) => endpoint({ body: form(schema), handle }), urlencoded],
  ['a query', (query) => endpoint({ query, handle })],
  ['headers', (headers) => endpoint({ headers, handle }), { headers: { a: 'x' } }],
  ['cookies', (cookies) => endpoint({ cookies, handle }), { headers: { cookie: 'a=x' } }],
  ['a reply', (schema) => endpoint({ replies: { 200: schema }, handle })],
  ['accepts', accepting, json],
  [
    'provides',
    (schema) => rest({ contentTypesProvided: { 'application/json': provides(schema, handle) } }),
  ],
  ['readJson', (schema) => (req) => req.readJson(schema), json],
  ['matchUrlencodedBody', (schema) => (req) => req.matchUrlencodedBody(schema), urlencoded],
  ['matchQs', (schema) => (req) => req.matchQs(schema)],
  ['matchCookies', (schema) => (req) => req.matchCookies(schema), { headers: { cookie: 'a=x' } }],
  ['a table', (_, a) => (req) => req.matchQs({ a })],
];

describe.each([
  ['a zod refine', z.object, (fn) => z.string().refine(fn)],
  ['a zod superRefine', z.object, (fn) => z.string().superRefine(fn)],
  ['a zod transform', z.object, (fn) => z.string().transform(fn)],
  ['a zod/mini transform', mini.object, (fn) => mini.pipe(mini.string(), mini.transform(fn))],
  ['a valibot check', v.objectAsync, (fn) => v.pipeAsync(v.string(), v.checkAsync(fn))],
])('%s that rejects', (_, object, field) => {
  it.each(PLACES)('runs once and is a 500, in %s', async (_, handlerFor, request?) => {
    const reject = vi.fn(() => Promise.reject(new Error('down')));
    const a = field(reject);
    const server = await serve([route('/', handlerFor(object({ a }), a))]);
    const method = request?.body ? 'POST' : 'GET';
    expect((await server.request('/?a=x', { method, ...request })).status).toBe(500);
    expect(reject).toHaveBeenCalledOnce();
  });
});

it('answers 500 for a route constraint that rejects', async () => {
  const reject = vi.fn(() => Promise.reject(new Error('down')));
  const constraints = { a: z.string().refine(reject) };
  const { request } = await serve([route({ path: '/:a', constraints }, (req) => req.reply(204))]);
  expect((await request('/x')).status).toBe(500);
  expect(reject).toHaveBeenCalledOnce();
});

describe('a rejection', () => {
  const down = new Error('down');
  const reject = () => Promise.reject(down);
  const raise = () => {
    throw down;
  };
  const turn = () => new Promise((resolve) => setImmediate(resolve, true));
  const rejectLater = () => turn().then(reject);
  const text = z.string();

  it.each([
    ['behind a slower refinement', z.object({ a: text.refine(turn).refine(reject) })],
    ['before a refinement that throws', z.object({ a: text.refine(rejectLater).refine(raise) })],
    [
      'before a field that throws',
      z.object({ a: text.refine(rejectLater), b: text.refine(raise) }),
    ],
    ['in a branch of a union', z.object({ a: z.union([text.refine(reject), z.number()]) })],
    ['under catch', z.object({ a: text.refine(reject).catch('') })],
    ['in z.custom', z.object({ a: z.custom(reject) })],
    ['in a codec', z.object({ a: z.codec(text, text, { decode: reject, encode: String }) })],
    ['behind z.lazy', z.lazy(() => z.object({ a: z.lazy(() => text.refine(reject)) }))],
    ['in a compiled schema', z.compile(z.object({ a: text.refine(reject) }))],
    ['in zod 3', z3.object({ a: z3.string().refine(turn), b: z3.string().refine(reject) })],
  ])('%s reaches the caller, and nothing else', async (_, schema) => {
    await expect(async () => runOnInput(schema, { a: 'x', b: 'y' })).rejects.toBe(down);
    await turn().then(turn);
  });

  it('stays with its own run', async () => {
    const held = gate();
    const schema = z.string().refine((text) => (text === 'bad' ? reject() : held.opened));
    const good = runSchema(schema, 'good');
    await expect(runSchema(schema, 'bad')).rejects.toBe(down);
    held.open(true);
    expect(await good).toEqual({ value: 'good' });
  });
});

describe('a zod schema', () => {
  const LEAVES = [
    z.string(),
    z.string().min(2),
    z.number().refine((number) => number > 0, 'positive'),
    z.string().transform((text) => text.length),
    z.string().trim().pipe(z.string().min(1)),
    z.coerce.number(),
    z.enum(['a', 'b']),
    z.instanceof(Array),
    z.stringbool(),
    z.unknown(),
    z.json(),
  ];
  const WRAPPERS = [
    (a) => z.array(a),
    (a) => z.array(a).max(2),
    (a) => z.record(z.string().min(1).max(1), a),
    (a) => a.optional(),
    (a) => a.nullable(),
    (a) => a.default(() => 'fallback'),
    (a) => a.catch('caught'),
    (a) => z.lazy(() => a),
    (a) => z.preprocess((value) => value ?? 'a', a),
    (a) => a.refine((value) => value !== 'b'),
    (a, b) => z.object({ a, b }),
    (a, b) => z.strictObject({ a }).and(z.strictObject({ b })),
    (a, b) => z.object({ a }).and(z.record(z.string().regex(/b/), b)),
    (a, b) => z.object({ a }).catchall(b),
    (a, b) => z.tuple([a], b),
    (a, b) => z.union([a, b]),
    (a, b) => z.xor([a, b]),
    (a, b) =>
      z.discriminatedUnion('a', [
        z.object({ a: z.literal('a'), b }),
        z.object({ a: z.literal('b'), b: a }),
      ]),
  ];
  const { schema, value } = fc.letrec((tie) => ({
    schema: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(...LEAVES),
      fc
        .tuple(fc.constantFrom(...WRAPPERS), tie('schema'), tie('schema'))
        .map(([wrap, a, b]) => wrap(a, b)),
    ),
    value: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom('a', 'b', 'true', ' ', 0, 1, null),
      fc.array(tie('value'), { maxLength: 3 }),
      fc.dictionary(fc.constantFrom('a', 'b', 'cc'), tie('value')),
    ),
  }));
  /** Measures that make any input count as large. */
  const extent = { values: 1e6, items: 1e6, depth: 1, visits: 1, deepSteps: 0 };

  it('gives under supervision what zod itself gives', () => {
    forAll(
      [schema, fc.array(value, { minLength: 10 })],
      (schema, values) => {
        for (const value of values) {
          const own = schema['~standard'].validate(value);
          expect(runOnInput(schema, value, { extent })).toEqual(own);
          const early = runOnInput(schema, value, { extent, mayStopEarly: true });
          if (own.issues) expect(early.issues).not.toHaveLength(0);
          else expect(early).toEqual(own);
        }
      },
      500,
    );
  });

  it('stays synchronous if its refinements and transforms are', () => {
    const schema = mini.pipe(mini.string(), mini.transform(Number)).check(mini.refine(Boolean));
    expect(runSchema(schema, '1')).toEqual({ value: 1 });
  });

  it('shows a refinement no value that was skipped after a mistake', () => {
    const refine = vi.fn(() => true);
    const schema = z.object({ table: z.record(z.string(), z.string().min(2)) }).refine(refine);
    const { issues } = runOnInput(
      schema,
      { table: { a: 'x', b: 7 } },
      { extent, mayStopEarly: true },
    );
    expect(issues.map(({ path }) => path)).toEqual([['table', 'a']]);
    expect(refine).not.toHaveBeenCalled();
  });

  it('may name a schema that is defined after its first use', () => {
    const Early = z.object({ a: z.lazy(() => Late) }).optional();
    expect(runOnInput(Early, undefined)).toEqual({ value: undefined });
    const Late = z.string();
    expect(runOnInput(Early, { a: 'x' })).toEqual({ value: { a: 'x' } });
  });

  it('may be made anew at each level', () => {
    const tree = () =>
      z.object({
        get kids() {
          return z.array(tree());
        },
      });
    const value = { kids: [{ kids: [] }] };
    expect(runOnInput(tree(), value)).toEqual({ value });
  });

  it('takes a valid input as deep as the default limit allows', () => {
    const Tree = z.object({ kids: z.array(z.lazy(() => Tree)).optional() });
    const tree = JSON.parse(`${'{"kids":['.repeat(499)}${']}'.repeat(499)}`);
    const lists = JSON.parse('['.repeat(1000) + ']'.repeat(1000));
    expect(runOnInput(Tree, tree).issues).toBeUndefined();
    expect(runOnInput(z.json(), lists).issues).toBeUndefined();
  });
});

describe('a large input under another library', () => {
  const rows = () => Array.from({ length: 3000 }, (_, id) => ({ id, a: { b: { c: [{ id }] } } }));
  const holdsProxy = (value) =>
    types.isProxy(value) || (Object(value) === value && Object.values(value).some(holdsProxy));

  it.each([
    ['valibot', v.array(v.object({ id: v.number(), a: v.unknown() }))],
    ['wrapped valibot', toStandardJsonSchema(v.array(v.looseObject({})))],
    [
      'a transform that clones',
      v.pipe(
        v.unknown(),
        v.transform((all) => structuredClone(all)),
      ),
    ],
    ['arktype', type({ id: 'number' }).array()],
    ['zod 3', z3.array(z3.any())],
  ])('comes out of %s as plain data', async (_, schema) => {
    const { value } = await runOnInput(schema, rows(), { mayStopEarly: true });
    expect(value).toEqual(rows());
    expect(holdsProxy(value)).toBe(false);
  });
});
