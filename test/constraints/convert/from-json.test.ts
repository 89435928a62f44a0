import { route } from 'drover';
import * as v from 'valibot';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { serve } from '../../support/transports.js';

const REFUSED = Symbol('400');
const TEXT = '2024-01-02T03:04:05.000Z';
const DATE = new Date(TEXT);

async function read(schema, sent) {
  let received = REFUSED;
  const { request, errors } = await serve([
    route('/', async (req) => {
      received = await req.readJson(schema);
    }),
  ]);
  await request('/', { body: JSON.stringify(sent) });
  expect(errors()).toEqual([]);
  return received;
}

const Tree = z.object({ at: z.date(), kids: z.lazy(() => z.array(Tree)) });
const endless = () => z.object({ at: z.date(), next: z.lazy(endless).optional() });
const Untagged = z.union([
  z.object({ at: z.date(), a: z.int() }),
  z.object({ at: z.string(), b: z.int() }),
]);

it.each([
  ['a date', z.date(), TEXT, DATE],
  ['a date for valibot', v.object({ at: v.date() }), { at: TEXT }, { at: DATE }],
  ['no date of a number', z.date(), 5, REFUSED],
  ['no date of other text', z.date(), 'May 1', REFUSED],
  ['a bigint of digits', z.bigint(), '9007199254740993', 9007199254740993n],
  ['a bigint of an exact number', z.bigint(), 5, 5n],
  ['no bigint of a rounded number', z.bigint(), 2 ** 60, REFUSED],
  ['no bigint of endless digits', z.bigint(), '9'.repeat(5000), REFUSED],
  ['no number of text', z.object({ at: z.date(), n: z.number() }), { at: TEXT, n: '1' }, REFUSED],
  [
    'dates at every level',
    Tree,
    { at: TEXT, kids: [{ at: TEXT, kids: [] }] },
    { at: DATE, kids: [{ at: DATE, kids: [] }] },
  ],
  [
    'dates in a schema without an end',
    endless(),
    { at: TEXT, next: { at: TEXT } },
    { at: DATE, next: { at: DATE } },
  ],
  [
    'a date for only one of a union',
    z.array(Untagged),
    [
      { at: TEXT, a: 1 },
      { at: TEXT, b: 1 },
    ],
    [
      { at: DATE, a: 1 },
      { at: TEXT, b: 1 },
    ],
  ],
  ['a date of text that the union refuses', z.union([z.email(), z.date()]), TEXT, DATE],
  ['no date where text fits', z.union([z.date(), z.string()]), TEXT, TEXT],
  [
    'no date for a preprocessor',
    z.preprocess((text) => new Date(text.trim()), z.date()),
    TEXT,
    DATE,
  ],
])('makes %s', async (_, schema, sent, expected) => {
  expect(await read(schema, sent)).toEqual(expected);
});

it('converts as many dates as an endpoint takes', async () => {
  expect(await read(z.array(z.date()), Array(100_000).fill(TEXT))).toHaveLength(100_000);
});

it('calls the function behind a default only to fill it in', async () => {
  let lastId = 0;
  expect(await read(z.object({ id: z.number().default(() => ++lastId) }), {})).toEqual({ id: 1 });
});
