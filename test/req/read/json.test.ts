import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { fromConnect, fromFetch, route } from 'drover';
import express from 'express';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { JsonGauge } from '../../../src/req/read/body/json-gauge.js';
import { describeMistake } from '../../../src/req/read/body/json-mistake.js';
import { startChild } from '../../support/child.js';
import { forAll } from '../../support/property.js';
import { scratchFolder } from '../../support/scratch.js';
import { describeTransports, serve } from '../../support/transports.js';

const arrays = (depth) => '['.repeat(depth) + ']'.repeat(depth);
const objects = (depth) => `${'{"a":'.repeat(depth)}1${'}'.repeat(depth)}`;
const headers = { 'content-type': 'application/json' };

const routes = [
  route('/', async (req) => req.replyJson(200, await req.readJson())),
  route(
    '/fetch/json',
    fromFetch(async (request) => Response.json(await request.json())),
  ),
  route(
    '/fetch/clone',
    fromFetch(async (request) =>
      Response.json([await request.clone().json(), await request.text()]),
    ),
  ),
  route(
    '/fetch/text',
    fromFetch(async (request) => Response.json(JSON.parse(await request.text()))),
  ),
  route({ path: '/connect', middlewares: [fromConnect(express.json())] }, (req) => req.reply(200)),
];

describeTransports('nested JSON', ({ serve }) => {
  it.each(['/', '/fetch/json', '/fetch/text', '/connect'])('is limited at %s', async (path) => {
    const { request } = await serve(routes);
    for (const nest of [arrays, objects]) {
      expect((await request(path, { headers, body: nest(1000) })).status).toBe(200);
      expect((await request(path, { headers, body: nest(1001) })).status).toBe(400);
    }
  });

  it('is limited in the clone of a Request, whatever its media type', async () => {
    const { request } = await serve(routes);
    expect((await request('/fetch/clone', { body: '[1]' })).json()).toEqual([[1], '[1]']);
    expect((await request('/fetch/clone', { body: arrays(1001) })).status).toBe(400);
  });

  it.each([
    ['compressed', { 'content-encoding': 'gzip' }, gzipSync(arrays(5000))],
    ['in UTF-16', {}, Buffer.from(arrays(5000), 'utf16le')],
    ['in pieces', {}, [...arrays(1001)]],
    ['never closed', {}, '['.repeat(5000)],
    ['after a string that ends in a backslash', {}, `["\\\\",${arrays(1000)}]`],
  ])('is refused when it is %s', async (_, headers, body) => {
    const { request } = await serve(routes);
    expect((await request('/', { headers, body })).json()).toMatchObject({
      status: 400,
      detail: 'The JSON is nested more than 1000 levels deep',
    });
  });
});

describe('maxJsonDepth', () => {
  it('counts neither siblings nor brackets in strings', async () => {
    const { request } = await serve(routes);
    const body = JSON.stringify([`"${'[{'.repeat(5000)}`, ...Array(5000).fill([{}])]);
    expect((await request('/', { body })).text).toBe(body);
  });

  it('holds for a short body when it is set low', async () => {
    const { request } = await serve({ routes, limits: { maxJsonDepth: 2 } });
    expect((await request('/', { body: '[[]]' })).status).toBe(200);
    expect((await request('/', { body: '[[[]]]' })).status).toBe(400);
  });

  const count = (options) =>
    route('/', async (req) => req.replyJson(200, (await req.readJson(options)).length));

  it.each(['[1,2]', '[1]', '[]'])('lets a list of over a million %s through', async (item) => {
    const { request } = await serve([count()]);
    const body = `[${Array(1_200_000).fill(item)}]`;
    expect((await request('/', { body })).json()).toBe(1_200_000);
  });

  it('allows more arrays when the limit on the size is raised', async () => {
    const body = `[${Array(1100).fill(arrays(999))}]`;
    const statusWith = async (maxBodySize, options) => {
      const { request } = await serve({ routes: [count(options)], limits: { maxBodySize } });
      return (await request('/', { body })).status;
    };
    expect(await statusWith(8_000_000)).toBe(413);
    expect(await statusWith(9_000_000)).toBe(200);
    expect(await statusWith(8_000_000, { maxSize: 9_000_000 })).toBe(200);
  });

  it('measures the true depth of any value, however its text is split', () => {
    const depthOf = (value) =>
      value && typeof value === 'object'
        ? 1 + Math.max(0, ...Object.values(value).map(depthOf))
        : 0;
    const tricky = fc.string({ unit: fc.constantFrom('"', '\\', '[', '}') });
    forAll([fc.tuple(tricky, fc.jsonValue(), tricky, fc.jsonValue())], (value) => {
      const measure = (limit) => {
        const gauge = new JsonGauge(limit, 0);
        for (const character of JSON.stringify(value)) gauge.add(character);
      };
      measure(depthOf(value));
      expect(() => measure(depthOf(value) - 1)).toThrow('nested');
    });
  });

  it('leaves a server on a 256 MB heap answering after twenty 8 MB bodies at once', async () => {
    const folder = scratchFolder('json');
    onTestFinished(() => rmSync(folder, { recursive: true }));
    writeFileSync(
      join(folder, 'server.mjs'),
      `import { route, startClear } from '../../dist/index.js';
      const routes = [route('/', async (req) => req.replyJson(200, await req.readJson()))];
      console.log((await startClear({ port: 0, host: '127.0.0.1', routes })).url);`,
    );
    const args = ['--max-old-space-size=256', join(folder, 'server.mjs')];
    const { match, stop } = await startChild(process.execPath, args, { ready: /http:\S+(?=\n)/ });
    onTestFinished(() => stop());
    const post = (body) => fetch(match[0], { method: 'POST', body });

    const manyNests = `[${Array(4000).fill(arrays(999))}]`;
    for (const [text, status] of [
      [arrays(4_000_000), 400],
      [manyNests, 413],
    ]) {
      const body = Buffer.from(text);
      const replies = await Promise.all(Array.from({ length: 20 }, () => post(body)));
      expect(replies.map((reply) => reply.status)).toEqual(Array(20).fill(status));
    }
    expect(await (await post('[1]')).text()).toBe('[1]');
  }, 60_000);
});

describeTransports('JSON with a mistake', ({ serve }) => {
  it.each([
    ['{"a": NaN}', 'position 6 (line 1, column 7): JSON has no NaN or Infinity'],
    ['[-Infinity]', 'position 1 (line 1, column 2): JSON has no NaN or Infinity'],
    ['{\r\n  // why\r\n  "a": 1}', 'position 5 (line 2, column 3): JSON has no comments'],
    ['```json\n{}\n```', 'position 0 (line 1, column 1): remove the code fence'],
    ["{'a': 1}", 'position 1 (line 1, column 2): strings take straight double quotes'],
    ['[1,]', 'position 3 (line 1, column 4): expected a value'],
    ['{"a":[1 2]}', 'position 8 (line 1, column 9): expected a comma or ]'],
    ['{"a":"C:\\x"}', 'position 8 (line 1, column 9): expected a valid escape'],
    ['{}\n{}', 'position 3 (line 2, column 1): expected nothing after the value'],
    ['{"a":"b', 'position 7 (line 1, column 8): it ends too early'],
  ])('such as %j gets a 400 that says where', async (body, where) => {
    const { request } = await serve(routes);
    const { status, detail } = (await request('/', { body })).json();
    expect([status, detail]).toEqual([400, `The body is not valid JSON at ${where}`]);
  });
});

it('finds a stray character after any valid JSON', () => {
  forAll([fc.jsonValue(), fc.nat(2)], (value, indent) => {
    const text = JSON.stringify(value, null, indent);
    expect(describeMistake(`${text}@`)).toContain(` at position ${text.length} `);
  });
});

describe('a body of another type that is streamed to a fetch handler', () => {
  const size = fromFetch(async (request) =>
    Response.json((await new Request(request).text()).length),
  );

  it.each([
    ['text', `[log] ${'['.repeat(5000)}`, 200],
    ['one JSON value and then anything', `{}\n${'['.repeat(5000)}`, 200],
    ['JSON that is too deep', arrays(1001), 400],
  ])('is measured only while it reads as JSON: %s', async (_, body, status) => {
    const { request } = await serve([route('/', size)]);
    expect((await request('/', { body })).status).toBe(status);
  });
});
