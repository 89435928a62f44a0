import { setImmediate as turn } from 'node:timers/promises';
import { route, text } from 'drover';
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
