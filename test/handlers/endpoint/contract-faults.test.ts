import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { type } from 'arktype';
import { accepts, endpoint, form, list, methods, provides, rest, route } from 'drover';
import * as v from 'valibot';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { serve } from '../../support/transports.js';

const post = (options) => methods({ POST: endpoint({ handle() {}, ...options }) });
const accepting = (mediaType, schema, options) =>
  rest({ contentTypesAccepted: { [mediaType]: accepts(schema, () => {}, options) } });
const providing = (mediaType, schema) =>
  rest({ contentTypesProvided: { [mediaType]: provides(schema) } });
const warningsOf = async (handler) =>
  (await serve([route('/a', handler)])).logs.map(({ message }) => message);

const WithFile = z.object({ scan: z.file() });

it.each([
  [
    post({ body: z.object({ a: z.array(z.set(z.string())) }) }),
    'for POST, the field "a.*" of the JSON body must be a Set',
  ],
  [
    post({ body: v.object({ a: v.optional(v.map(v.string(), v.string())) }) }),
    'the field "a" of the JSON body must be a Map',
  ],
  [
    post({ body: toStandardJsonSchema(v.object({ a: v.file() })) }),
    'the field "a" of the JSON body must be a file',
  ],
  [
    post({ body: type({ a: 'URL' }) }),
    'the field "a" of the JSON body must be an instance of a class',
  ],
  [post({ query: WithFile }), 'the field "scan" of the query must be a file'],
  [
    post({ headers: { a: list(z.symbol()) } }),
    'the field "a.*" of the headers must be a value that JSON lacks',
  ],
  [post({ cookies: z.string() }), 'the schema of the cookies takes no object'],
  [post({ body: form({ a: z.instanceof(Buffer) }) }), 'the field "a" of the form must be a Buffer'],
  [post({ body: form({ a: WithFile }) }), 'the field "a.scan" of the form must be a file'],
  [
    post({ body: form({ a: z.string().or(z.object({})) }) }),
    'the field "a" of the form takes any text',
  ],
  [post({ replies: { 201: WithFile } }), 'the field "scan" of the 201 reply may be a file'],
  [
    post({ replies: { 200: type({ a: 'RegExp' }) } }),
    'the field "a" of the 200 reply may be a value that JSON lacks',
  ],
  [
    post({ replies: { 200: z.map(z.date(), z.int()) } }),
    'the 200 reply may be a Map whose keys are objects',
  ],
  [
    methods({ GET: endpoint({ body: z.string(), handle() {} }) }),
    'for GET, its endpoint takes a body',
  ],
  [
    accepting('application/json', WithFile),
    'the field "scan" of the application/json body must be a file',
  ],
  [accepting('image/png', z.file()), 'the image/png body must be a file'],
  [accepting('application/json', form(WithFile)), 'the acceptor of application/json takes form(…)'],
  [
    accepting('text/plain', z.string(), { replies: { 200: WithFile } }),
    'the field "scan" of the 200 reply',
  ],
  [
    providing('application/json; charset=utf-8', WithFile),
    'the field "scan" of the application/json reply',
  ],
  [
    providing('text/html', z.object({})),
    'the schema of the text/html reply gives neither text nor bytes',
  ],
])('names at start-up what can never work (%#)', async (handler, warning) => {
  expect(await warningsOf(handler)).toEqual([expect.stringContaining(warning)]);
});

it.each([
  post({ body: z.object({ a: z.preprocess((items) => new Set(items), z.set(z.string())) }) }),
  post({
    body: z.object({
      a: z.string().or(z.instanceof(URL)),
      b: z.custom(),
      c: z.array(z.string()).transform((items) => new Set(items)),
    }),
  }),
  post({ body: form({ a: z.file(), b: list(z.file()), c: z.array(z.file()).optional() }) }),
  post({ query: { a: z.string().or(z.object({ b: z.string() })) } }),
  post({
    replies: {
      200: z.file(),
      201: z.object({ a: z.instanceof(URL), b: z.file().transform(({ name }) => name) }),
    },
  }),
  post({
    replies: {
      200: v.object({
        a: v.pipe(
          v.file(),
          v.transform(({ name }) => name),
        ),
      }),
    },
  }),
  accepting('multipart/form-data', WithFile),
  providing('text/html', z.object({}).transform(String)),
])('says nothing of a contract that works (%#)', async (handler) => {
  expect(await warningsOf(handler)).toEqual([]);
});
