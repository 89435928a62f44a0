import { list, optional, route } from 'drover';
import * as v from 'valibot';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { serve } from '../support/transports.js';

const libraries = {
  zod: {
    count: z.coerce.number().int().min(1),
    order: z.enum(['asc', 'desc']).default('asc'),
    note: z.object({
      title: z.string().trim().min(1),
      tags: z.array(z.object({ name: z.string() })),
    }),
    free: z.string().refine(async (name) => name !== 'taken', 'in use'),
  },
  valibot: {
    count: v.pipe(v.string(), v.transform(Number), v.integer(), v.minValue(1)),
    order: v.optional(v.picklist(['asc', 'desc']), 'asc'),
    note: v.object({
      title: v.pipe(v.string(), v.trim(), v.minLength(1)),
      tags: v.array(v.object({ name: v.string() })),
    }),
    free: v.pipeAsync(
      v.string(),
      v.checkAsync(async (name) => name !== 'taken', 'in use'),
    ),
  },
};

const answering = (read) => serve([route('/', async (req) => req.replyJson(200, await read(req)))]);
const badFields = (reply) => reply.json().errors.map(({ field }) => field);

describe.each(Object.entries(libraries))('%s', (_, { count, order, note, free }) => {
  it('converts a binding, and passes a bad one to the next route', async () => {
    const { request } = await serve([
      route({ path: '/:id', constraints: { id: count } }, (req) =>
        req.replyJson(200, req.bindings),
      ),
      route('/:slug', (req) => req.replyJson(200, req.bindings)),
    ]);
    expect((await request('/7')).json()).toEqual({ id: 7 });
    expect((await request('/0')).json()).toEqual({ slug: '0' });
  });

  it('converts query fields, with defaults, optional and list', async () => {
    const fields = { id: list(count), page: optional(count, 1), order };
    const { request } = await answering((req) => req.matchQs(fields));
    expect((await request('/?id=2&id=3')).json()).toEqual({ id: [2, 3], page: 1, order: 'asc' });
  });

  it('lists each bad query field in a 400', async () => {
    const { request } = await answering((req) => req.matchQs({ id: count, page: count, order }));
    const reply = await request('/?page=x&order=up');
    expect([reply.status, badFields(reply)]).toEqual([400, ['id', 'page', 'order']]);
    expect(reply.json().errors[0].detail).toBe('is required');
  });

  it("gives readJson the schema's output", async () => {
    const { request } = await answering((req) => req.readJson(note));
    const body = JSON.stringify({ title: ' Milk ', tags: [], admin: true });
    expect((await request('/', { body })).json()).toEqual({ title: 'Milk', tags: [] });
  });

  it('lists each bad field of a body by its path', async () => {
    const { request } = await answering((req) => req.readJson(note));
    const reply = await request('/', { body: '{"tags":[{"name":"a"},{"name":1}]}' });
    expect([reply.status, badFields(reply)]).toEqual([400, ['title', 'tags.1.name']]);
    expect(reply.headers['content-type']).toBe('application/problem+json');
  });

  it('lists no more than 100 fields', async () => {
    const { request } = await answering((req) => req.readJson(note));
    const body = JSON.stringify({ title: 'a', tags: Array(150).fill(0) });
    const reply = await request('/', { body });
    expect(badFields(reply)).toHaveLength(100);
    expect(reply.json().detail).toMatch(/and 50 more$/);
  });

  it('awaits an asynchronous schema in readJson', async () => {
    const { request } = await answering((req) => req.readJson(free));
    expect((await request('/', { body: '"ada"' })).json()).toBe('ada');
    expect((await request('/', { body: '"taken"' })).json().detail).toContain('in use');
  });

  it('lets nothing through an asynchronous schema used as a constraint', async () => {
    const { request, errors } = await answering((req) => req.matchQs({ name: free }));
    expect((await request('/?name=taken')).status).toBe(500);
    expect(errors()).toMatchObject([{ code: 'DROVER_INVALID_ARGUMENT' }]);
  });
});

it('keeps the 400 small when many bad fields lie under one huge key', async () => {
  const schema = z.record(z.string(), z.array(z.string()));
  const { request } = await serve([route('/', (req) => req.readJson(schema))]);
  const body = JSON.stringify({ ['k'.repeat(100_000)]: Array(200).fill(1) });
  const reply = await request('/', { body });
  expect(reply.status).toBe(400);
  expect(reply.body.length).toBeLessThan(100_000);
  expect(reply.json().detail).toMatch(/and 100 more$/);
});
