import { Readable } from 'node:stream';
import { accepts, content, endpoint, methods, rest, route, withStatus } from 'drover';
import { openapi } from 'drover/openapi';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { serve } from '../../support/transports.js';

const routesOf = (replies, handle, more) => [
  route('/', methods({ GET: endpoint({ replies, handle, ...more }) })),
];
const CSV = content('text/csv', z.string());
const Place = z.object({ name: z.string() });

it.each([
  ['text', CSV, () => 'é,"b"', 'text/csv; charset=utf-8', 'é,"b"'],
  ['empty text', CSV, () => '', 'text/csv; charset=utf-8', ''],
  [
    "a schema's output",
    content('text/csv', z.array(z.number()).transform(String)),
    () => [1, 2],
    'text/csv; charset=utf-8',
    '1,2',
  ],
  [
    'a number',
    content('text/plain; charset=UTF-8', z.number()),
    () => 0,
    'text/plain; charset=UTF-8',
    '0',
  ],
  ['XML', content('application/xml', z.string()), () => '<a/>', 'application/xml', '<a/>'],
  [
    'filtered JSON',
    content('application/geo+json', Place),
    () => ({ name: 'a', secret: 1 }),
    'application/geo+json',
    '{"name":"a"}',
  ],
  [
    'a JSON string',
    content('application/x.a+json', z.string()),
    () => 'a',
    'application/x.a+json',
    '"a"',
  ],
  ['bytes', content('image/png', z.instanceof(Buffer)), () => Buffer.from('a'), 'image/png', 'a'],
  [
    'a blob of another type',
    content('image/png'),
    () => new Blob(['a'], { type: 'text/html' }),
    'image/png',
    'a',
  ],
  [
    'a stream of text',
    content('text/csv'),
    () => Readable.from(['é', 'b']),
    'text/csv; charset=utf-8',
    'éb',
  ],
  [
    'text under another header',
    CSV,
    () => withStatus(200, 'a', { 'Content-Type': 'text/html' }),
    'text/csv; charset=utf-8',
    'a',
  ],
])('sends %s as the declared type', async (_, reply, handle, type, text) => {
  const { request } = await serve(routesOf({ 200: reply }, handle));
  expect(await request('/')).toMatchObject({
    status: 200,
    headers: { 'content-type': type },
    text,
  });
});

it('keeps the type when replies are not checked, and JSON for the other statuses', async () => {
  const handle = (_, req) => (req.qs ? withStatus(404, 'lost') : 'a');
  const replies = { 200: content('text/csv', z.never()), 404: z.string() };
  const { request } = await serve(routesOf(replies, handle, { checkReplies: false }));
  expect((await request('/')).text).toBe('a');
  expect(await request('/?a')).toMatchObject({
    headers: { 'content-type': 'application/json' },
    text: '"lost"',
  });
});

it.each([
  [CSV, 1, 'does not fit the schema of status 200'],
  [content('text/csv', Place), { name: 'a' }, 'A reply of text/csv must be text, bytes'],
  [content('text/csv; charset=latin1'), 'é', 'must be bytes, since a string is sent as UTF-8'],
])('is a 500 for a value that does not fit: %#', async (reply, value, message) => {
  const { request, errors } = await serve(routesOf({ 200: reply }, () => value));
  expect(await request('/')).toMatchObject({
    status: 500,
    headers: { 'content-type': 'application/problem+json' },
  });
  expect(errors()[0].message).toContain(message);
});

it("serves an acceptor's replies too", async () => {
  const acceptor = accepts(Place, ({ name }) => withStatus(200, name), { replies: { 200: CSV } });
  const resource = rest({
    allowedMethods: ['POST'],
    contentTypesAccepted: { 'application/json': acceptor },
  });
  const { request } = await serve([route('/', resource)]);
  const reply = await request('/', {
    body: '{"name":"a"}',
    headers: { 'content-type': 'application/json' },
  });
  expect([reply.headers['content-type'], reply.text]).toEqual(['text/csv; charset=utf-8', 'a']);
});

it('is documented as that type alone', () => {
  const replies = {
    200: CSV,
    201: content('application/pdf'),
    409: content('application/problem+json', Place),
  };
  const document = openapi(
    routesOf(replies, () => ''),
    { info: { title: 'a', version: '1' } },
  );
  const { responses } = document.paths['/'].get;
  expect(responses[200].content).toEqual({ 'text/csv': { schema: { type: 'string' } } });
  expect(Object.keys(responses[201].content)).toEqual(['application/pdf']);
  expect(responses[409].content['application/problem+json'].schema.required).toEqual(['name']);
});

it('warns at start-up of a schema whose output is neither text nor bytes', async () => {
  const warnings = async (reply) =>
    (await serve(routesOf({ 200: reply }, () => ''))).logs.map(({ message }) => message);
  expect(await warnings(content('text/csv', z.array(Place)))).toEqual([
    expect.stringContaining(
      'the 200 reply is an object or a list, which cannot be sent as text/csv',
    ),
  ]);
  expect(await warnings(content('text/csv', z.array(Place).transform(String)))).toEqual([]);
  expect(await warnings(content('application/pdf'))).toEqual([]);
});

it('refuses what is not one media type, and use as a body', () => {
  for (const given of [['csv'], ['text/*'], [z.string()], ['text/csv', {}]]) {
    expect(() => content(...given)).toThrow('content takes one media type');
  }
  expect(() => endpoint({ body: CSV, handle() {} })).toThrow('option "body" must be');
});
