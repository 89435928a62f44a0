import Ajv from 'ajv/dist/2020.js';
import { endpoint, methods, route } from 'drover';
import { openapi } from 'drover/openapi';
import { expect, it } from 'vitest';
import { z } from 'zod';

const Named = z.object({ name: z.string() }).meta({ id: 'Named' });
const Sized = z.object({ size: z.number() });
const Chain = z
  .object({ name: z.string(), next: z.lazy(() => Chain).optional() })
  .meta({ id: 'Chain' });
const Steps = z
  .object({ size: z.number(), next: z.lazy(() => Steps).optional() })
  .meta({ id: 'Steps' });
const both = { name: 'a', size: 1 };

function documented(schema) {
  const GET = endpoint({ replies: { 200: schema }, handle() {} });
  const { paths, components } = openapi([route('/', methods({ GET }))], {
    info: { title: 'A', version: '1' },
  });
  const reply = paths['/'].get.responses[200].content['application/json'].schema;
  return { components, fits: new Ajv({ strict: false }).compile({ ...reply, components }) };
}

it.each([
  ['a named object', Named.and(Sized), both, { name: 'a' }],
  ['a union', z.union([Named, z.object({ id: z.int() })]).and(Sized), both, { size: 1 }],
  ['three sides', Named.and(Sized).and(z.object({ on: z.boolean() })), { ...both, on: true }, both],
  [
    'objects within both sides',
    z
      .object({ in: z.array(Named) })
      .meta({ id: 'Outer' })
      .and(z.object({ in: z.array(Sized) })),
    { in: [both] },
    { in: [{ size: 1 }] },
  ],
  [
    'two recursive objects',
    Chain.and(Steps),
    { ...both, next: { ...both, next: both } },
    { name: 'a' },
  ],
])('documents an intersection with %s so that its replies fit', (_, schema, value, misfit) => {
  const { fits } = documented(schema);
  expect([fits(schema.parse(value)), fits(misfit)]).toEqual([true, false]);
});

it('keeps the name and the bounds of a schema for its other uses', () => {
  const { components, fits } = documented(
    z.object({ owner: Named }).meta({ id: 'Owned' }).and(Sized),
  );
  expect(components.schemas.Named.additionalProperties).toBe(false);
  expect(fits({ owner: both, size: 1 })).toBe(false);
});
