import { setImmediate as turn } from 'node:timers/promises';
import { cors, HttpError, handler, route, router, text } from 'drover';
import { expect, it, onTestFinished, vi } from 'vitest';
import { z } from 'zod';
import { gate } from '../support/gate.js';
import { serve } from '../support/transports.js';

/** Each one would end a process that has no such listener. */
function watchRejections() {
  const rejections = [];
  const record = (error) => rejections.push(error);
  process.on('unhandledRejection', record);
  onTestFinished(() => process.off('unhandledRejection', record));
  return rejections;
}

it.each([
  ['readBody', (req) => req.readBody({ maxSize: 1 }), 413],
  ['readText', (req) => req.readText({ maxSize: 1 }), 413],
  ['readJson', (req) => req.readJson({ maxSize: 1 }), 413],
  ['readJson with a schema', (req) => req.readJson(z.string()), 400],
  ['readUrlencodedBody', (req) => req.readUrlencodedBody({ maxSize: 1 }), 413],
  ['matchUrlencodedBody', (req) => req.matchUrlencodedBody({ a: text }), 400],
])('%s may fail before the handler awaits it', async (_, read, status) => {
  const rejections = watchRejections();
  const { request } = await serve([
    route('/', async (req) => {
      const reading = read(req);
      for (let turns = 0; turns < 5; turns++) await turn();
      await reading;
    }),
  ]);
  expect((await request('/', { body: '123' })).status).toBe(status);
  expect(rejections).toEqual([]);
});

it.each([
  ['is whole', ['\r\n--XX--'], 200, []],
  ['fails by name', ['more', '\r\n--XX--'], 500, [{ code: 'DROVER_BODY_ALREADY_READ' }]],
])('a part still being read when the next is asked for %s', async (_, pieces, status, errors) => {
  const rejections = watchRejections();
  const begun = gate();
  const server = await serve([
    route('/', async (req) => {
      const readings = [];
      for await (const part of req.readParts()) {
        readings.push(part.readText());
        await turn();
        begun.open();
      }
      await turn();
      req.replyJson(200, await Promise.all(readings));
    }),
  ]);
  const headers = { 'content-type': 'multipart/form-data; boundary=XX' };
  const { request, response } = server.start('/', { method: 'POST', headers });
  request.write('--XX\r\n\r\n0123456789');
  await begun.opened;
  for (const piece of pieces) {
    for (let turns = 0; turns < 5; turns++) await turn();
    request.write(piece);
  }
  request.end();
  expect((await response).status).toBe(status);
  expect(server.errors()).toMatchObject(errors);
  expect(rejections).toEqual([]);
});

it('streamBody sends bytes as they were at the call', async () => {
  const { request } = await serve([
    route('/', async (req) => {
      const reused = Buffer.alloc(2);
      req.streamReply(200);
      for (const letter of 'abcd') await req.streamBody(reused.fill(letter));
    }),
  ]);
  expect((await request('/')).text).toBe('aabbccdd');
});

it('a stream that is staged after the reply is let go', async () => {
  const cancel = vi.fn();
  const { request, errors } = await serve([
    route('/', (req) => {
      req.reply(200);
      req.setRespBody(new ReadableStream({ cancel }));
    }),
  ]);
  await request('/');
  await vi.waitFor(() => expect(cancel).toHaveBeenCalled());
  expect(errors()).toMatchObject([{ code: 'DROVER_ALREADY_REPLIED' }]);
});

it.each([
  ['replyJson of a promise', (req) => req.replyJson(200, req.readJson()), /await it/],
  ['a returned Response', async () => new Response('lost'), /fromFetch/],
  ['a returned Error', () => new Error('meant to be thrown'), /meant to be thrown/],
  ['an event without a stream', (req) => req.streamEvents({ data: 1 }), /^streamEvents was/],
  ['a stray field in an event', (req) => req.streamEvents({ id: 1, text: 'lost' }), /"text"/],
])('%s is a 500 that names the mistake', async (_, mistaken, message) => {
  const { request, errors } = await serve([route('/', mistaken)]);
  expect((await request('/', { body: '{' })).status).toBe(500);
  expect(errors()).toMatchObject([{ message: expect.stringMatching(message) }]);
});

it.each([
  ['false', () => false, 500],
  ['false, later', async () => false, 500],
  ['an HttpError', () => new HttpError(403), 403],
])('a guard that returns %s lets nothing through', async (_, guard, status) => {
  const guarded = vi.fn();
  const { request } = await serve([route({ path: '/', middlewares: [guard] }, guarded)]);
  expect((await request('/')).status).toBe(status);
  expect(guarded).not.toHaveBeenCalled();
});

it('a chain that never runs the handler is no silent success', async () => {
  const routes = [route('/', () => {})];
  const lacking = await serve({ routes, middlewares: [cors({ origins: '*' })] });
  expect((await lacking.request('/')).status).toBe(500);
  expect(lacking.errors()).toMatchObject([{ code: 'DROVER_INVALID_OPTION' }]);

  const wrapped = await serve({ routes, middlewares: [router, (req, env) => handler(req, env)] });
  expect((await wrapped.request('/')).status).toBe(204);
});
