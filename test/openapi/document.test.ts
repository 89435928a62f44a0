import { toStandardJsonSchema } from '@valibot/to-json-schema';
import {
  accepts,
  endpoint,
  form,
  group,
  host,
  int,
  loop,
  methods,
  optional,
  provides,
  rateLimit,
  rest,
  route,
  staticFile,
  websocket,
} from 'drover';
import { openapi } from 'drover/openapi';
import * as v from 'valibot';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { INFO as info, libraryRoutes } from './library.js';

const JSON_TYPE = 'application/json';
const plain = (req) => req.reply(200);
const ref = (name) => ({ $ref: `#/components/schemas/${name}` });
const post = (options) => methods({ POST: endpoint({ handle() {}, ...options }) });
const statuses = (operation) => Object.keys(operation.responses).map(Number);
const bodyOf = (operation) => operation.requestBody.content[JSON_TYPE].schema;
const replyOf = (operation, status = 200) => operation.responses[status].content[JSON_TYPE].schema;

function documentOf(routes, options) {
  const warnings = [];
  const document = openapi(routes, { info, onWarning: (text) => warnings.push(text), ...options });
  return { ...document, ...document.components, warnings };
}
const itemOf = (handler, options) => documentOf([route('/', handler)], options).paths['/'];

describe('paths', () => {
  it.each([
    ['/a/[b/[:c]]', ['/a/b/{c}', '/a/b', '/a']],
    ['/[:a]/[:b]', ['/{a}/{b}', '/{a}', '/']],
    ['/files/[...]', ['/files/{path}', '/files']],
    ['/:path/[...]', ['/{path}/{path2}', '/{path}']],
    ['/:_/:_/a%20b/%7Bc%7D', ['/{_}/{_2}/a%20b/%7Bc%7D']],
    ['_', []],
    ['*', []],
  ])('%s is %j', (pattern, expected) => {
    const { paths, warnings } = documentOf([route(pattern, plain)]);
    expect([Object.keys(paths), warnings]).toEqual([expected, []]);
  });

  it('gives a binding the schema of its constraint, and the 404 of a refusal', () => {
    const routes = [
      group({ prefix: '/:org', constraints: { org: z.uuid() } }, ({ route }) => [
        route({ path: '/:id/:constructor', constraints: { id: int } }, plain),
      ]),
    ];
    const { parameters, responses } = documentOf(routes).paths['/{org}/{id}/{constructor}'].get;
    expect(parameters.map(({ schema }) => schema)).toMatchObject([
      { format: 'uuid' },
      { type: 'integer' },
      { type: 'string' },
    ]);
    expect(Object.keys(responses)).toEqual(['404', 'default']);
  });

  it('keeps the first of two routes of one shape, and warns', () => {
    const { paths, warnings } = documentOf([
      route({ path: '/:id', constraints: { id: int } }, methods({ GET: plain })),
      route('/:slug', methods({ GET: plain, PUT: plain })),
    ]);
    expect(Object.keys(paths)).toEqual(['/{id}']);
    expect(paths['/{id}'].put.parameters).toMatchObject([
      { name: 'id', schema: { type: 'string' } },
    ]);
    expect(warnings).toEqual([expect.stringContaining('GET of route "/:slug" is left out')]);
  });

  it('turns hosts into servers, or documents one host', () => {
    const shared = [route('/a', methods({ GET: plain }))];
    const table = [
      host(':tenant.shop.test', shared),
      host('shop.test', [shared, route('/b', plain)]),
    ];
    const { paths, warnings } = documentOf(table);
    expect(paths['/a'].get.servers).toEqual([
      { url: '//{tenant}.shop.test', variables: { tenant: { default: 'tenant' } } },
      { url: '//shop.test' },
    ]);
    expect(warnings).toEqual([]);
    expect(Object.keys(documentOf(table, { host: ':tenant.shop.test' }).paths)).toEqual(['/a']);
    expect(() => documentOf(table, { host: 'other.test' })).toThrow(/option "host"/);
  });

  it('leaves out a hidden route, group or method', () => {
    const hidden = { describe: { hidden: true } };
    const { paths } = documentOf([
      route({ path: '/route', ...hidden }, plain),
      group({ prefix: '/group', ...hidden }, ({ route }) => [route('/', plain)]),
      route('/method', methods({ GET: plain, PUT: { init: plain, ...hidden }, PROPFIND: plain })),
    ]);
    expect(Object.keys(paths)).toEqual(['/method']);
    expect(Object.keys(paths['/method'])).toEqual(['get']);
  });

  it('gives each operation an id of its own', () => {
    const { paths } = documentOf([
      route('/a/[:b]', post({ operationId: 'add' })),
      route('/my-notes/:id', plain),
    ]);
    const ids = Object.values(paths).map((item) => Object.values(item)[0].operationId);
    expect(ids).toEqual(['add', 'add2', 'getMyNotesById']);
  });
});

describe('what nobody had to write', () => {
  const { paths, securitySchemes, warnings } = documentOf(libraryRoutes());

  it.each([
    ['post', '/books/{book}/notes', [201, 400, 401, 409, 413, 415]],
    ['get', '/books/{book}/notes/{id}', [200, 304, 400, 401, 403, 404, 406, 410, 412]],
    [
      'put',
      '/books/{book}/notes/{id}',
      [200, 204, 303, 400, 401, 403, 404, 406, 410, 412, 413, 415],
    ],
    ['delete', '/books/{book}/notes/{id}', [204, 400, 401, 403, 404, 406, 410, 412]],
    ['post', '/books/{book}/drafts', [201, 400, 401, 413, 415]],
    ['get', '/files/{path}', [200, 206, 301, 304, 404, 412, 416]],
    ['get', '/chat', [101, 400, 403, 426]],
  ])('%s %s has %j', (method, path, expected) => {
    expect(statuses(paths[path][method])).toEqual(expected);
  });

  it('has the headers of conditional requests and of ranges', () => {
    const { parameters, responses } = paths['/files/{path}'].get;
    expect(parameters.map(({ name }) => name)).toEqual([
      'path',
      'if-match',
      'if-none-match',
      'if-modified-since',
      'if-unmodified-since',
      'range',
      'if-range',
    ]);
    expect(Object.keys(responses[304].headers)).toEqual(['etag', 'last-modified', 'cache-control']);
    expect(Object.keys(responses[206].headers)).toEqual(['content-range']);
  });

  it('has the guards of a group and of one method', () => {
    expect(securitySchemes).toEqual({ key: { type: 'apiKey', in: 'header', name: 'x-key' } });
    const operations = [
      paths['/books/{book}/notes'].post,
      paths['/shelves'].put,
      paths['/shelves'].get,
    ];
    expect(operations.map(({ security }) => security)).toEqual([[{ key: [] }], [{ key: [] }], []]);
    expect(warnings).toEqual([]);
  });

  it('has the problem document for errors', () => {
    expect(paths['/shelves'].get.responses[400].content).toEqual({
      'application/problem+json': { schema: ref('Problem') },
    });
  });

  it("has the listener's middlewares", () => {
    const middlewares = [rateLimit({ limit: 1, window: 1000 })];
    expect(itemOf(websocket({}), { middlewares }).get.responses[429].headers).toHaveProperty(
      'retry-after',
    );
  });

  it('does not list what a constant decision rules out', () => {
    expect(
      statuses(itemOf(rest({ isAuthorized: true, forbidden: false, resourceExists: true })).get),
    ).toEqual([200]);
  });

  it('has a 201 in place of the 404 where a PUT may create', () => {
    const contentTypesAccepted = { [JSON_TYPE]: accepts(z.string(), () => {}) };
    const resource = {
      allowedMethods: ['PUT'],
      find() {},
      allowMissingPut: true,
      contentTypesAccepted,
    };
    expect(statuses(itemOf(rest(resource)).put)).toEqual([200, 201, 204, 400, 413, 415]);
  });

  it('has that 201 too if the acceptor declares only 204', () => {
    const accept = accepts(z.string(), () => true, { replies: { 204: null } });
    const resource = { allowedMethods: ['PUT'], contentTypesAccepted: { [JSON_TYPE]: accept } };
    const statusesOf = (more) => statuses(itemOf(rest({ ...resource, ...more })).put);
    expect(statusesOf({ find() {}, allowMissingPut: true })).toEqual([201, 204, 400, 413, 415]);
    expect(statusesOf({})).toEqual([204, 400, 413, 415]);
  });
});

describe('describe', () => {
  const scheme = {
    type: 'oauth2',
    flows: { clientCredentials: { tokenUrl: '/token', scopes: {} } },
  };
  const guard = (security) =>
    Object.assign(() => {}, { describe: { security: { name: 'oauth', scheme, ...security } } });

  it("is read from a resource's callbacks, and their scopes add up", () => {
    const resource = rest({
      isAuthorized: guard({}),
      forbidden: guard({ scopes: ['notes.read'] }),
    });
    const { paths, securitySchemes } = documentOf([route('/', resource)]);
    expect(paths['/'].get.security).toEqual([{ oauth: ['notes.read'] }]);
    expect(Object.keys(securitySchemes.oauth.flows.clientCredentials.scopes)).toEqual([
      'notes.read',
    ]);
  });

  it('lets an optional guard admit anyone, unless another requires it', () => {
    const securityOf = (...middlewares) =>
      documentOf([route({ path: '/', middlewares }, plain)]).paths['/'].get.security;
    expect(securityOf(guard({ optional: true }))).toEqual([{ oauth: [] }, {}]);
    expect(securityOf(guard({ optional: true }), guard({}))).toEqual([{ oauth: [] }]);
  });

  it('adds up tags and replies, and lets the last summary win', () => {
    const handler = post({
      summary: 'Inner',
      tags: ['B'],
      describe: { replies: { 404: { description: 'No such note' } } },
    });
    const routes = [
      group({ describe: { tags: ['A'], summary: 'Outer' } }, ({ route }) => [route('/', handler)]),
    ];
    expect(documentOf(routes).paths['/'].post).toMatchObject({
      summary: 'Inner',
      tags: ['A', 'B'],
      responses: { 200: {}, 404: { description: 'No such note' } },
    });
  });

  it('replaces the placeholder of a loop or a file', () => {
    const describe = { replies: { 200: { content: { 'text/csv': {} } } } };
    const typesOf = (item) => Object.keys(item.get.responses[200].content);
    expect(typesOf(itemOf(loop({})))).toEqual(['text/event-stream', '*/*']);
    expect(typesOf(itemOf(loop({ describe })))).toEqual(['text/csv']);
    expect(
      typesOf(documentOf([route({ path: '/', describe }, staticFile('a.csv'))]).paths['/']),
    ).toEqual(['text/csv']);
  });

  it("takes an application's own error format", () => {
    const errorContent = { [JSON_TYPE]: { type: 'string' } };
    const options = { errorContent, validationReplies: { 422: {} } };
    const { responses } = itemOf(post({ body: z.string() }), options).post;
    for (const status of [400, 422])
      expect(responses[status].content).toEqual({ [JSON_TYPE]: { schema: { type: 'string' } } });
    expect(statuses(itemOf(rest({ generateEtag: 1 }), options).get)).not.toContain(422);
  });
});

describe('schemas', () => {
  it('holds a named schema once, and twice if its input differs', () => {
    const Tag = z.string().meta({ id: 'Tag' });
    const Note = z.object({ tags: z.array(Tag).default([]) }).meta({ id: 'Note' });
    const { paths, schemas } = documentOf([
      route('/', post({ body: Note, replies: { 200: z.array(Note), 201: Note } })),
    ]);
    expect(Object.keys(schemas).sort()).toEqual(['Note', 'NoteInput', 'Problem', 'Tag']);
    expect([bodyOf(paths['/'].post), replyOf(paths['/'].post).items]).toEqual([
      ref('NoteInput'),
      ref('Note'),
    ]);
    expect([schemas.NoteInput.required, schemas.Note.required]).toEqual([undefined, ['tags']]);
  });

  it('keeps apart two schemas of one name that differ only in what they refer to', () => {
    const outer = (type) => ({
      $ref: '#/$defs/A',
      $defs: { A: { items: { $ref: '#/$defs/B' } }, B: { type } },
    });
    const replies = {
      200: { content: { [JSON_TYPE]: outer('string') } },
      201: { content: { [JSON_TYPE]: outer('number') } },
    };
    expect(documentOf([route({ path: '/', describe: { replies } }, plain)]).schemas).toEqual({
      A: { items: ref('B') },
      B: { type: 'string' },
      A2: { items: ref('B2') },
      B2: { type: 'number' },
    });
  });

  it('leaves data that looks like a keyword alone', () => {
    const schema = { properties: { $defs: { const: { $ref: '#' } } }, default: { $schema: 1 } };
    const describe = { body: { [JSON_TYPE]: schema } };
    expect(bodyOf(itemOf({ init: plain, describe }).post)).toEqual(schema);
  });

  it('lists the fields of a named query, an intersection, a union and a table', () => {
    const fieldsOf = (query) =>
      itemOf(post({ query })).post.parameters.map(({ name, required }) =>
        required ? name : `${name}?`,
      );
    const [a, b] = [z.object({ a: z.string() }), z.object({ b: z.string() })];
    expect(fieldsOf(a.meta({ id: 'Query' }))).toEqual(['a']);
    expect(fieldsOf(a.and(b))).toEqual(['a', 'b']);
    expect(fieldsOf(z.union([a, a.extend(b.shape)]))).toEqual(['a', 'b?']);
    expect(fieldsOf({ a: z.email(), b: optional(z.email(), 'a@b.test') })).toEqual(['a', 'b?']);
  });

  it('offers a urlencoded form only if no field takes a file', () => {
    const typesOf = (spec) =>
      Object.keys(itemOf(post({ body: form(spec) })).post.requestBody.content);
    const multipart = 'multipart/form-data';
    expect(typesOf({ id: int })).toEqual(['application/x-www-form-urlencoded', multipart]);
    expect(typesOf({ id: int, cover: optional(z.file()) })).toEqual([multipart]);
    expect(typesOf(z.object({ pages: z.array(z.instanceof(File)) }))).toEqual([multipart]);
  });

  it.each([
    ['a file', z.file()],
    ['a Buffer', z.instanceof(Buffer)],
    ['a Blob', toStandardJsonSchema(v.blob())],
    ['a Uint8Array', toStandardJsonSchema(v.instance(Uint8Array))],
  ])('does not call a reply of %s JSON', (_, Bytes) => {
    const { content } = itemOf(post({ replies: { 200: Bytes } })).post.responses[200];
    expect(content).toEqual({ '*/*': { schema: expect.objectContaining({ format: 'binary' }) } });
  });

  it('warns of an authorization header that no client would send', () => {
    const { warnings } = documentOf([route('/', post({ headers: { Authorization: z.string() } }))]);
    expect(warnings).toEqual([expect.stringContaining('POST / takes the header "authorization"')]);
  });

  it('says whether the body is required', () => {
    const isRequired = (body) => itemOf(post({ body })).post.requestBody.required;
    expect([isRequired(z.string()), isRequired(z.string().optional())]).toEqual([true, false]);
  });

  it('documents a schema without JSON Schema as any, with one warning for the route', () => {
    const Bare = v.object({ a: v.string() });
    const resource = rest({
      contentTypesProvided: { [JSON_TYPE]: provides(z.string(), () => '') },
    });
    const { paths, warnings } = documentOf([
      route('/bare/[:a]', post({ query: Bare, body: Bare, replies: { 200: Bare } })),
      route('/fine', resource),
    ]);
    expect([bodyOf(paths['/bare'].post), replyOf(paths['/fine'].get)]).toEqual([
      {},
      { type: 'string' },
    ]);
    expect(warnings).toEqual([expect.stringMatching(/route "\/bare\/\[:a\]", a valibot schema/)]);
  });
});

it('refuses a missing or unknown option', () => {
  expect(() => openapi([], { info: { title: 'A' } })).toThrow(/option "info" must be/);
  expect(() => openapi([], { info, server: [] })).toThrow(/unknown option "server"/);
});
