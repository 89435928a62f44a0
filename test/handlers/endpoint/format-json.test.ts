import { endpoint, methods, provides, rest, route } from 'drover';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { serve } from '../../support/transports.js';

describe.each([
  [
    'an endpoint',
    (value) => methods({ GET: endpoint({ replies: { 200: z.any() }, handle: () => value }) }),
  ],
  ['an endpoint without replies', (value) => methods({ GET: endpoint({ handle: () => value }) })],
  ['a resource', (value) => rest({ contentTypesProvided: { 'application/json': () => value } })],
])('%s', (_, sending) => {
  it.each([
    [{ id: 9007199254740993n }, '{"id":"9007199254740993"}'],
    [new Set([1n]), '["1"]'],
    [[new Map([[1, new Set(['a'])]]), {}], '[{"1":["a"]},{}]'],
    [{ toJSON: () => ({ ids: new Set([1]) }) }, '{"ids":[1]}'],
    [
      { empty: {}, text: '{}', at: new Date(0) },
      '{"empty":{},"text":"{}","at":"1970-01-01T00:00:00.000Z"}',
    ],
  ])('writes what JSON lacks (%#)', async (value, text) => {
    const { request } = await serve([route('/', sending(value))]);
    expect((await request('/')).text).toBe(text);
  });

  it.each([
    ['a Blob', new Blob(['a'])],
    ['a Promise', Promise.resolve(1)],
    ['a Map whose keys are objects', new Map([[{}, 1]])],
  ])('answers 500, and does not send %s as {}', async (what, inner) => {
    const { request, errors } = await serve([route('/', sending({ inner }))]);
    expect((await request('/')).status).toBe(500);
    expect(errors()[0].message).toContain(`at "inner", ${what}`);
  });

  it('answers 500 for a Set that holds itself', async () => {
    const set = new Set();
    const { request, errors } = await serve([route('/', sending(set.add(set)))]);
    expect((await request('/')).status).toBe(500);
    expect(errors()[0].message).toContain('circular');
  });
});

it('sends the file that a provider gives as its bytes', async () => {
  const contentTypesProvided = { 'text/csv': provides(z.file(), () => new File(['a,b'], 'a.csv')) };
  const { request } = await serve([route('/', rest({ contentTypesProvided }))]);
  expect((await request('/')).text).toBe('a,b');
});
