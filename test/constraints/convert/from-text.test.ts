import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { type } from 'arktype';
import { accepts, endpoint, form, list, methods, optional, rest, route } from 'drover';
import * as v from 'valibot';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import * as mini from 'zod/mini';
import { serve } from '../../support/transports.js';

const REFUSED = Symbol('400');
const FORM = { 'content-type': 'application/x-www-form-urlencoded' };

/** What a handler gets as the field `a`, or `REFUSED`. */
async function read(spec, sent, place = 'query') {
  let received;
  const { request, errors } = await serve([
    route('/', async (req) => {
      received = place === 'query' ? req.matchQs(spec) : await req.matchUrlencodedBody(spec);
    }),
  ]);
  const { status } = await (place === 'query'
    ? request(`/?${sent}`)
    : request('/', { body: sent, headers: FORM }));
  expect(errors()).toEqual([]);
  return status === 400 ? REFUSED : received.a;
}

const Point = z.object({ x: z.number(), name: z.string().min(1).optional() });
const Nested = z.union([z.number(), z.array(z.lazy(() => Nested))]);
const Event = z.discriminatedUnion('is', [
  z.object({ is: z.literal('count'), value: z.number() }),
  z.object({ is: z.literal('note'), value: z.string() }),
]);

describe.each([
  ['an object schema', (a) => z.object({ a })],
  ['a table', (a) => ({ a })],
])('%s', (_, holding) => {
  it.each([
    ['a=', z.coerce.number().default(20), 20],
    ['a=+', z.coerce.number().default(20), 20],
    ['a', z.coerce.number().optional(), undefined],
    ['a=', z.coerce.number(), REFUSED],
    ['a=', z.coerce.bigint(), REFUSED],
    ['a=', z.coerce.boolean().default(true), true],
    ['a=', z.coerce.number().nullable(), null],
    ['a=&a=5', z.coerce.number(), 5],
    ['a=1&a=&a=2', z.array(z.coerce.number()), [1, 2]],
    ['a=', z.array(z.coerce.number()).default([7]), [7]],
    ['a=', z.string().default('x'), ''],
    ['a=', z.string().min(1).default('x'), 'x'],
  ])(
    'takes a blank for absent unless the field is text: %s (%#)',
    async (sent, schema, expected) => {
      expect(await read(holding(schema), sent)).toEqual(expected);
    },
  );

  it.each([
    ['a=-1.5e3', z.number(), -1500],
    ['a=0x10', z.number(), REFUSED],
    ['a=1e999', z.number(), REFUSED],
    ['a=9007199254740993', z.number(), REFUSED],
    ['a=9007199254740993', z.union([z.number(), z.bigint()]), 9007199254740993n],
    ['a=5', z.number().catch(0), 5],
    ['a=True', z.boolean(), true],
    ['a=on', z.boolean(), true],
    ['a=maybe', z.boolean(), REFUSED],
    ['a=false', z.coerce.boolean(), false],
    ['a=0', z.coerce.boolean(), false],
    ['a=false', z.coerce.boolean().refine(Boolean), REFUSED],
    ['a=null', z.number().nullable(), null],
    ['a=2024-02-29', z.date(), new Date('2024-02-29T00:00:00Z')],
    ['a=2024-02-29T10:00%2B01:00', z.date(), new Date('2024-02-29T09:00:00Z')],
    ['a=2024-02-30', z.date(), REFUSED],
    ['a=2024-02-29T10:00', z.date(), REFUSED],
    ['a=5', z.union([z.email(), z.number()]), 5],
    ['a=1&a=2', z.number(), REFUSED],
    ['a=[1,[2]]', Nested, [1, [2]]],
    ['a=x', Nested, REFUSED],
  ])('converts text to the stated type: %s (%#)', async (sent, schema, expected) => {
    expect(await read(holding(schema), sent)).toEqual(expected);
  });

  it.each([
    ['a[x]=1&a[name]=2', Point, { x: 1, name: '2' }],
    ['a%5Bx%5D=1&a[name]=', Point, { x: 1 }],
    ['a={"x":1}', Point, { x: 1 }],
    ['a[x]=', Point.optional(), undefined],
    ['a[x]=1&a[x]=2', Point, REFUSED],
    ['a=1&a[x]=2', Point, REFUSED],
    ['a[x]=%FF', Point, REFUSED],
    ['a={"x":', Point, REFUSED],
    ['a[1][x]=2&a[0][x]=1', z.array(Point), [{ x: 1 }, { x: 2 }]],
    ['a[99999999999]=1', z.array(z.number()), [1]],
    ['a={"x":1}&a={"x":2}', z.array(Point), [{ x: 1 }, { x: 2 }]],
    ['a=[{"x":1},{"x":2}]', z.array(Point), [{ x: 1 }, { x: 2 }]],
    ['a[b][]=1', z.object({ b: z.array(z.number()) }), { b: [1] }],
    ['a[is]=count&a[value]=1', Event, { is: 'count', value: 1 }],
    ['a[is]=note&a[value]=1', Event, { is: 'note', value: '1' }],
    [`a${'[b]'.repeat(11)}=1`, z.looseObject({}), REFUSED],
  ])('reads an object from brackets or JSON: %s', async (sent, schema, expected) => {
    expect(await read(holding(schema), sent)).toEqual(expected);
    expect(await read(holding(schema), sent, 'body')).toEqual(expected);
  });

  it.each([
    ['a=0x10', z.coerce.number(), 16],
    ['a=maybe', z.coerce.boolean(), true],
    ['a=1%20May%202024%20UTC', z.coerce.date(), new Date('2024-05-01')],
    ['a=007', z.coerce.string(), '007'],
    ['a=enabled', z.stringbool(), true],
    ['a=1,2', z.string().transform((text) => text.split(',')), ['1', '2']],
    ['a=1', z.string().transform(Number).meta({ type: 'integer' }), 1],
    ['a=1', z.union([z.number(), z.string()]), '1'],
    ['a=null', z.string().nullable(), 'null'],
    ['a=null', z.array(z.string()).nullable(), ['null']],
    ['a=1&a[mode]=all', z.array(z.string()), ['1']],
    ['a=1', z.unknown(), '1'],
    ['a=a,b', z.union([z.string(), z.array(z.string())]), 'a,b'],
    ['a=["b"]', z.array(z.string()), ['["b"]']],
    ['a=1.5', z.preprocess((text) => Number(text.replace('.', '')), z.number()), 15],
    ['a=9', z.preprocess((text) => Number(text.trim()), z.number().max(5)), REFUSED],
    ['a=', z.preprocess((text) => (text === '' ? -1 : text), z.coerce.number()), -1],
    ['a={"x":1}', z.preprocess((text) => JSON.parse(text), Point), { x: 1 }],
    ['a={"x":"1"}', z.preprocess((text) => JSON.parse(text), Point), REFUSED],
  ])('leaves text to a schema that expects it: %s (%#)', async (sent, schema, expected) => {
    expect(await read(holding(schema), sent)).toEqual(expected);
  });

  it('converts text that a preprocessor passes on', async () => {
    const number = z.preprocess((value) => value || undefined, z.number());
    expect(await read(holding(number), 'a=5')).toBe(5);
    expect(await read(holding(z.array(number)), 'a=5&a=6')).toEqual([5, 6]);
  });
});

it.each([
  ['zod/mini', mini.object({ a: mini.array(mini.number()) })],
  ['valibot', v.object({ a: v.array(v.number()) })],
  ['valibot with JSON Schema', toStandardJsonSchema(v.object({ a: v.array(v.number()) }))],
  ['arktype', type({ a: 'number[]' })],
  ['list(…)', { a: optional(list(z.coerce.number())) }],
])('converts for %s', async (_, spec) => {
  expect(await read(spec, 'a=1&a=')).toEqual([1]);
});

it('chooses among a union of whole queries', async () => {
  const Query = z.union([
    z.object({ is: z.literal(1), a: z.number() }),
    z.object({ is: z.literal(2), a: z.string() }),
    z.object({ a: z.union([z.email(), z.boolean()]) }),
  ]);
  expect(await read(Query, 'is=1&a=5')).toBe(5);
  expect(await read(Query, 'is=2&a=5')).toBe('5');
  expect(await read(Query, 'a=true')).toBe(true);
});

it('keeps a name with brackets that the schema declares, or that no object is behind', async () => {
  const moved = (name) => (query) => ({ a: query[name] });
  const Literal = z.object({ 'b[x]': z.string(), b: Point.optional() });
  expect(await read(Literal.transform(moved('b[x]')), 'b[x]=1')).toBe('1');
  expect(await read(z.record(z.string(), z.string()).transform(moved('b[x]')), 'b[x]=1')).toBe('1');
});

it('takes __proto__ in brackets for a plain name', async () => {
  const object = await read({ a: type('object') }, 'a[__proto__][x]=1');
  expect([JSON.stringify(object), {}.x]).toEqual(['{"__proto__":{"x":"1"}}', undefined]);
});

it('answers 413 to more than 1 MiB of JSON in the fields of a form, and refuses deep JSON', async () => {
  const POST = endpoint({ body: form({ a: list(z.looseObject({})) }), handle() {} });
  const { request } = await serve([route('/', methods({ POST }))]);
  const send = async (...texts) =>
    (await request('/', { headers: FORM, body: texts.map((text) => `a=${text}`).join('&') }))
      .status;
  const large = `{"b":"${'x'.repeat(600_000)}"}`;
  expect([await send(large), await send(large, large)]).toEqual([204, 413]);
  expect(await send(`{"b":${'['.repeat(5000)}${']'.repeat(5000)}}`)).toBe(400);
});

it('gives a strict schema only the headers that it names', async () => {
  const GET = endpoint({
    headers: z.strictObject({ 'X-Count': z.number() }),
    handle: ({ headers }) => headers,
  });
  const { request } = await serve([route('/', methods({ GET }))]);
  expect((await request('/', { headers: { 'x-count': '2' } })).json()).toEqual({ 'X-Count': 2 });
});

it('converts a binding, and matches no blank one', async () => {
  const constraints = { id: z.coerce.number(), on: z.coerce.boolean() };
  const { request } = await serve([
    route({ path: '/:id/:on', constraints }, (req) => req.replyJson(200, req.bindings)),
  ]);
  expect((await request('/7/false')).json()).toEqual({ id: 7, on: false });
  expect((await request('/%20/true')).status).toBe(404);
});

it('converts a body of text', async () => {
  let received;
  const accept = accepts(z.number(), (number) => {
    received = number;
  });
  const { request } = await serve([
    route('/', rest({ allowedMethods: ['PUT'], contentTypesAccepted: { 'text/plain': accept } })),
  ]);
  await request('/', { method: 'PUT', headers: { 'content-type': 'text/plain' }, body: '42' });
  expect(received).toBe(42);
});

it('reads a JSON part as an object, and as a file where a file is wanted', async () => {
  const spec = form({ counts: z.record(z.string(), z.number()), upload: z.file() });
  const POST = endpoint({ body: spec, handle: ({ body }) => [body.counts, body.upload.size] });
  const { url } = await serve([route('/', methods({ POST }))]);
  const body = new FormData();
  for (const name of ['counts', 'upload']) {
    body.append(name, new Blob(['{"a":1}'], { type: 'application/json' }));
  }
  expect(await (await fetch(url, { method: 'POST', body })).json()).toEqual([{ a: 1 }, 7]);
});
