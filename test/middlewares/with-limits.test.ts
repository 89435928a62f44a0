import { once } from 'node:events';
import { gzipSync } from 'node:zlib';
import { endpoint, form, fromFetch, group, route, withLimits } from 'drover';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { readReply } from '../support/clients.js';
import { describeTransports, serve } from '../support/transports.js';

const limited = (path, limits, handler) =>
  route({ path, middlewares: [withLimits(limits)] }, handler);
const whole = async (req) => req.replyJson(200, (await req.readBody()).length);
async function inPieces(req) {
  let size = 0;
  for await (const chunk of req.readChunks()) size += chunk.length;
  req.replyJson(200, size);
}

const FRAMINGS = {
  announced: (bytes) => ({ body: bytes }),
  chunked: (bytes) => ({ body: [bytes.subarray(0, 5), bytes.subarray(5)] }),
  compressed: (bytes) => ({ body: gzipSync(bytes), headers: { 'content-encoding': 'gzip' } }),
};

describeTransports('withLimits', ({ serve }) => {
  const start = (handler) =>
    serve({
      limits: { maxBodySize: 1000 },
      routes: [
        limited('/raised', { maxBodySize: 200_000 }, handler),
        limited('/lowered', { maxBodySize: 10 }, handler),
        route('/usual', handler),
      ],
    });

  for (const [name, frame] of Object.entries(FRAMINGS)) {
    it.each([whole, inPieces])(
      `changes the limit of one route, for a body ${name}`,
      async (read) => {
        const { request } = await start(read);
        for (const [path, limit] of [
          ['/raised', 200_000],
          ['/usual', 1000],
          ['/lowered', 10],
          ['/usual', 1000],
        ]) {
          expect((await request(path, frame(Buffer.alloc(limit)))).json()).toBe(limit);
          const refused = await request(path, frame(Buffer.alloc(limit + 1)));
          expect([refused.status, refused.json().detail]).toEqual([
            413,
            `The body is larger than ${limit} bytes`,
          ]);
        }
      },
    );
  }

  it('asks for an expected body only if it fits the route', async () => {
    const server = await start(whole);
    const expecting = (path, length) => {
      const headers = { expect: '100-continue', 'content-length': length };
      return server.start(path, { method: 'POST', headers });
    };
    const accepted = expecting('/raised', 5000);
    await once(accepted.request, 'continue');
    accepted.request.end(Buffer.alloc(5000));
    expect((await readReply(await accepted.response)).text).toBe('5000');

    const refused = expecting('/lowered', 11);
    expect([(await refused.response).status, refused.informed]).toEqual([413, []]);
  });
});

it("lets a route take more than the default, in an endpoint's JSON and form and in fromFetch", async () => {
  const text = 'x'.repeat(9_000_000);
  const Body = z.object({ text: z.string() });
  const measure = (body) =>
    endpoint({ body, replies: { 200: z.number() }, handle: (input) => input.body.text.length });
  const limits = { maxBodySize: 20_000_000 };
  const { url } = await serve([
    limited('/json', limits, measure(Body)),
    limited('/form', limits, measure(form(Body))),
    limited(
      '/fetch',
      limits,
      fromFetch(async (request) => Response.json((await request.text()).length)),
    ),
  ]);
  const fields = new FormData();
  fields.set('text', text);
  const json = new Blob([JSON.stringify({ text })], { type: 'application/json' });
  for (const [path, body] of [
    ['/json', json],
    ['/form', fields],
    ['/fetch', text],
  ]) {
    expect(await (await fetch(url + path, { method: 'POST', body })).json()).toBe(text.length);
  }
});

it("lays a route's limits over its group's", async () => {
  const read = async (req) => req.replyJson(200, await req.readJson(z.unknown()));
  const outer = withLimits({ maxBodySize: 5, maxJsonDepth: 1 });
  const inner = limited('/b', { maxBodySize: 50, maxJsonItems: 4, maxJsonDepth: undefined }, read);
  const { request } = await serve([group('/a', [outer], [inner])]);
  const statuses = [];
  for (const body of ['[1,2,3,4]', '[1,2,3,4,5]', '[[]]']) {
    statuses.push((await request('/a/b', { body })).status);
  }
  expect(statuses).toEqual([200, 413, 400]);
});

it('limits what waits for a slow client', async () => {
  const flood = (req) => {
    req.streamReply(200);
    for (let count = 0; count < 5; count++) req.streamBody('x'.repeat(1000));
  };
  const { request } = await serve([
    limited('/', { maxSendBuffer: 1500 }, flood),
    route('/usual', flood),
  ]);
  expect((await request('/usual')).text).toHaveLength(5000);
  await expect(request('/')).rejects.toThrow();
});

it.each([
  [{ maxHeaders: 5 }, 'option "maxHeaders" must be left out: it applies before a route is known'],
  [{ maxBodySize: '20' }, 'option "maxBodySize" must be a whole number of at least 1'],
  [{ bodyLimit: 5 }, /the options are maxBodySize, .*maxSendBuffer$/],
])('refuses %j at start-up', (limits, message) => {
  expect(() => withLimits(limits)).toThrow(message);
});
