import { Readable } from 'node:stream';
import { endpoint, etag, route } from 'drover';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { describeTransports, serve } from '../support/transports.js';

const tagged = (handler, options) => [route({ path: '/', middlewares: [etag(options)] }, handler)];
const having = (tag, more) => ({ headers: { 'if-none-match': tag, ...more } });
const echoQuery = (req) => req.reply(200, { 'cache-control': 'no-cache' }, req.qs);

describeTransports('etag', ({ serve }) => {
  it('sends 304 while the body is the same, and the body once it differs', async () => {
    const { request } = await serve(tagged(echoQuery));
    const { etag: tag } = (await request('/?a')).headers;
    expect(tag).toMatch(/^"[\w-]{22}"$/);
    expect((await request('/?a', { method: 'HEAD' })).headers.etag).toBe(tag);

    const same = await request('/?a', having(tag));
    expect(same).toMatchObject({ status: 304, text: '', headers: { etag: tag } });
    expect(same.headers['cache-control']).toBe('no-cache');
    expect(same.headers['content-length']).toBeUndefined();
    expect(await request('/?b', having(tag))).toMatchObject({ status: 200, text: 'b' });
  });

  it('gives each coding its own etag, and knows them all again', async () => {
    const routes = tagged((req) => req.reply(200, {}, 'moo '.repeat(500)));
    const { request } = await serve({ routes, compress: true });
    const tags = new Set();
    for (const coding of ['identity', 'gzip', 'br']) {
      const headers = { 'accept-encoding': coding };
      const { etag: tag } = (await request('/', { headers })).headers;
      const again = await request('/', having(tag, headers));
      expect([again.status, again.headers.etag]).toEqual([304, tag]);
      tags.add(tag);
    }
    expect(tags.size).toBe(3);
  });
});

it('compares weakly, in a list, and ignores a malformed header (RFC 9110 13.1.2)', async () => {
  const { request } = await serve(tagged(echoQuery));
  const { etag: tag } = (await request('/?a')).headers;
  const statuses = [];
  for (const header of [`W/${tag}`, `"x", ${tag}`, '*', '"x"', tag.slice(1)]) {
    statuses.push((await request('/?a', having(header))).status);
  }
  expect(statuses).toEqual([304, 304, 304, 200, 200]);
});

it("tags an endpoint's reply, weakly if asked", async () => {
  const handler = endpoint({ replies: { 200: z.array(z.number()) }, handle: () => [1] });
  const { request } = await serve(tagged(handler, { weak: true }));
  const { etag: tag } = (await request('/')).headers;
  const again = await request('/', having(tag));
  expect([tag.slice(0, 3), again.status, again.headers['content-type']]).toEqual([
    'W/"',
    304,
    undefined,
  ]);
});

it("keeps a handler's own etag, and closes a stream that is not needed", async () => {
  const stream = new Readable({ read() {} });
  const { request } = await serve(tagged((req) => req.reply(200, { etag: '"7"' }, stream)));
  expect((await request('/', having('"7"'))).status).toBe(304);
  await expect.poll(() => stream.destroyed).toBe(true);
});

it.each([
  ['a stream', 'GET', (req) => req.reply(200, {}, Readable.from(['a']))],
  ['another status', 'GET', (req) => req.reply(404, {}, 'a')],
  ['a POST', 'POST', (req) => req.reply(200, {}, 'a')],
  ['a HEAD whose body is left out', 'HEAD', (req) => req.reply(200, { 'content-length': 1 })],
])('does not tag %s', async (_, method, handler) => {
  const { request } = await serve(tagged(handler));
  expect((await request('/', { method })).headers.etag).toBeUndefined();
});
