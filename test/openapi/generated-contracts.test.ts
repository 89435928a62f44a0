// The rule: for any schema, what the document offers arrives in the handler as it was meant, and
// what the handler returns fits the document.
import Ajv from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { accepts, endpoint, form, methods, optional, provides, rest, route } from 'drover';
import { openapi } from 'drover/openapi';
import fc from 'fast-check';
import createClient from 'openapi-fetch';
import { describe, expect, it } from 'vitest';
import { serve } from '../support/transports.js';
import {
  LIBRARIES,
  modelsOf,
  objectsOf,
  returnedFor,
  SENDABLE,
  schemaOf,
  WRITABLE,
} from './generated-schemas.js';
import { ANY_TEXT, JsonText, offeredBy, PLAIN_TEXT } from './offered-values.js';

// For a longer search, set these two.
const SEED = Number(process.env.SEED ?? 20_260_101);
const SCHEMAS = Number(process.env.SCHEMAS ?? 14);
const VALUES = 3;
const JSON_TYPE = 'application/json';
const URLENCODED = 'application/x-www-form-urlencoded';
const MULTIPART = 'multipart/form-data';

const sample = (arbitrary, numRuns) =>
  fc.sample(arbitrary, { seed: SEED, numRuns, unbiased: true });
const isObject = (value) => typeof value === 'object' && value !== null;
const mapValues = (object, map) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value)]));

async function start(routes) {
  const warnings = [];
  const document = openapi(routes, {
    info: { title: 'A', version: '1' },
    onWarning: (text) => warnings.push(text),
  });
  const { url, logs } = await serve(routes);
  expect([...warnings, ...logs]).toEqual([]);
  return { document, client: createClient({ baseUrl: url }) };
}

/** A value as the document writes it, and without the defaults that the schema has added to `sent`. */
function asWritten(value, sent) {
  if (value instanceof File) return [value.name, value.size];
  if (value instanceof Date) return value.toISOString();
  if (typeof value === 'bigint') return String(value);
  if (value instanceof JsonText) return value.value;
  if (Array.isArray(value)) return value.map((item, index) => asWritten(item, sent?.[index]));
  if (!isObject(value)) return value;
  const given = Object.entries(value).filter(
    ([key, member]) => member !== 20 || key in Object(sent),
  );
  return Object.fromEntries(given.map(([key, member]) => [key, asWritten(member, sent?.[key])]));
}

/** A client sends nothing for an optional field that is an empty list, or in a query an empty object. */
function withoutEmpty(fields, isEmpty) {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => !isEmpty(value)));
}
const isEmptyList = (value) => Array.isArray(value) && value.length === 0;
const isEmpty = (value) =>
  isObject(value) && !(value instanceof JsonText) && Object.keys(value).length === 0;
const withJsonText = (fields) =>
  mapValues(fields, (value) => (value instanceof JsonText ? JSON.stringify(value.value) : value));

/** OpenAPI's default encoding: a part for each item of a list, and JSON for an object. */
function encodeForm(fields, body, asJson) {
  for (const [name, value] of Object.entries(fields)) {
    for (const item of [value].flat()) {
      body.append(
        name,
        isObject(item) && !(item instanceof File) ? asJson(JSON.stringify(item)) : item,
      );
    }
  }
  return body;
}

const inParameters = (place, texts, toInit) => ({
  offer(document, { parameters }) {
    const own = parameters.filter((parameter) => parameter.in === place);
    for (const { schema, style } of own)
      if (schema.type === 'object') expect(style).toBe('deepObject');
    const properties = Object.fromEntries(own.map(({ name, schema }) => [name, schema]));
    const required = own.filter((parameter) => parameter.required).map(({ name }) => name);
    return offeredBy(document, { type: 'object', properties, required }, texts).map((fields) =>
      withoutEmpty(fields, isEmpty),
    );
  },
  toInit: (fields) => toInit(withJsonText(fields)),
});
const inBody = (type, toInit) => ({
  offer(document, { requestBody }) {
    const offered = offeredBy(document, requestBody.content[type].schema, ANY_TEXT);
    return type === JSON_TYPE
      ? offered
      : offered.map((fields) => withoutEmpty(fields, isEmptyList));
  },
  toInit,
});
const asForm = (newBody, asJson) => (fields) => ({
  body: encodeForm(fields, newBody(), asJson),
  bodySerializer: (body) => body,
});

const query = inParameters('query', ANY_TEXT, (query) => ({ params: { query } }));
const headers = inParameters('header', PLAIN_TEXT, (header) => ({ params: { header } }));
const path = inParameters('path', PLAIN_TEXT, (path) => ({ params: { path } }));
const cookies = inParameters('cookie', ANY_TEXT, (fields) => {
  const pairs = Object.entries(fields).flatMap(([name, value]) =>
    [value].flat().map((item) => `${name}=${encodeURIComponent(item)}`),
  );
  return { headers: { cookie: pairs.join('; ') } };
});
const json = inBody(JSON_TYPE, (body) => ({ body }));
const urlencoded = inBody(URLENCODED, (fields) => ({
  ...asForm(() => new URLSearchParams(), String)(fields),
  headers: { 'content-type': URLENCODED },
}));
const multipart = inBody(
  MULTIPART,
  asForm(() => new FormData(), String),
);
const jsonParts = inBody(
  MULTIPART,
  asForm(
    () => new FormData(),
    (text) => new Blob([text], { type: JSON_TYPE }),
  ),
);

const FIELDS = objectsOf(modelsOf(SENDABLE));
const FILE = { kind: 'leaf', name: 'file' };
const UPLOADS = objectsOf(
  fc.oneof(modelsOf(SENDABLE), fc.constantFrom(FILE, { kind: 'list', parts: [FILE] })),
);

describe.each(LIBRARIES)('generated %s contracts', (library) => {
  const whole = (model) => schemaOf(library, model);
  // In a table, z.coerce.boolean() makes `false` of an absent field, unless `optional` sees it first.
  const table = ({ members }) =>
    mapValues(members, ({ model, isOptional, fallback }) =>
      isOptional || fallback || JSON.stringify(model).includes('coercedFlag')
        ? optional(whole(model), fallback)
        : whole(model),
    );

  const inEndpoint = (part, specOf) => (model, receive) => ({
    handler: methods({
      POST: endpoint({ [part]: specOf(model), handle: (input) => receive(input[part], model) }),
    }),
  });
  const inResource = (type) => (model, receive) => ({
    handler: rest({
      allowedMethods: ['POST'],
      contentTypesAccepted: { [type]: accepts(whole(model), (body) => receive(body, model)) },
    }),
  });
  const inBindings = ({ members }, receive) => ({
    suffix: Object.keys(members)
      .map((name) => `/:${name}`)
      .join(''),
    constraints: mapValues(members, ({ model }) => whole(model)),
    handler: methods({ POST: (req) => receive(req.bindings, { members }) }),
  });

  it.each([
    ['a query', FIELDS, query, inEndpoint('query', whole)],
    ['a query, by a table', FIELDS, query, inEndpoint('query', table)],
    ['headers', FIELDS, headers, inEndpoint('headers', whole)],
    ['headers, by a table', FIELDS, headers, inEndpoint('headers', table)],
    ['cookies', FIELDS, cookies, inEndpoint('cookies', whole)],
    ['a path', FIELDS, path, inBindings],
    ['a urlencoded form', FIELDS, urlencoded, inEndpoint('body', (model) => form(whole(model)))],
    ['a multipart form', UPLOADS, multipart, inEndpoint('body', (model) => form(whole(model)))],
    [
      'a form with JSON parts, by a table',
      UPLOADS,
      jsonParts,
      inEndpoint('body', (model) => form(table(model))),
    ],
    ['the form of a resource', FIELDS, urlencoded, inResource(URLENCODED)],
    ['JSON', objectsOf(modelsOf(SENDABLE, 3)), json, inEndpoint('body', whole)],
    ['the JSON of a resource', FIELDS, json, inResource(JSON_TYPE)],
  ])(
    'what the document offers in %s arrives as it was meant',
    async (_, models, { offer, toInit }, mount) => {
      let received;
      // arktype passes on what it does not name, such as the header `host`.
      const receive = (value, { members }) => {
        received = Object.fromEntries(
          Object.entries(value).filter(([name, field]) => name in members && field !== undefined),
        );
      };
      const routes = sample(models, SCHEMAS).map((model, index) => {
        const { suffix = '', constraints, handler } = mount(model, receive);
        return route({ path: `/${index}${suffix}`, constraints }, handler);
      });
      const { document, client } = await start(routes);

      for (const [template, { post }] of Object.entries(document.paths)) {
        for (const fields of sample(offer(document, post), VALUES)) {
          const { response, error } = await client.POST(template, toInit(fields));
          const meant = asWritten(fields, fields);
          const context = JSON.stringify({
            meant,
            error,
            offered: post.parameters ?? post.requestBody,
          });
          expect(response.status, context).toBe(204);
          expect(asWritten(received, meant), context).toEqual(meant);
        }
      }
    },
    120_000,
  );

  it.each([
    [
      'an endpoint',
      (schema, next) => methods({ GET: endpoint({ replies: { 200: schema }, handle: next }) }),
    ],
    [
      'a resource',
      (schema, next) => rest({ contentTypesProvided: { [JSON_TYPE]: provides(schema, next) } }),
    ],
  ])(
    'every reply of %s fits the document',
    async (_, mount) => {
      let returned;
      const models = sample(objectsOf(modelsOf(WRITABLE)), SCHEMAS * 2);
      const { document, client } = await start(
        models.map((model, index) =>
          route(
            `/${index}`,
            mount(whole(model), () => returned),
          ),
        ),
      );
      const ajv = addFormats(new Ajv({ strict: false })).addSchema(document, 'document');

      for (const [index, model] of models.entries()) {
        const { schema } = document.paths[`/${index}`].get.responses[200].content[JSON_TYPE];
        const fits = ajv.compile({
          $ref: `document#/paths/~1${index}/get/responses/200/content/application~1json/schema`,
        });
        for (returned of sample(returnedFor(model), VALUES)) {
          const { response, data } = await client.GET(`/${index}`);
          expect(response.status, JSON.stringify(model)).toBe(200);
          expect(fits(data) || fits.errors, JSON.stringify({ data, schema })).toBe(true);
        }
      }
    },
    120_000,
  );
});
