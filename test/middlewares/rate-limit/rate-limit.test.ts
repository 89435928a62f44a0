import { fileURLToPath } from 'node:url';
import { group, handler, rateLimit, route, router } from 'drover';
import { openapi } from 'drover/openapi';
import { memoryStore } from 'drover/stores';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { overloadErrors } from '../../../src/overload.js';
import { startScript } from '../../support/child.js';
import { gate } from '../../support/gate.js';
import { describeWith } from '../../support/programs.js';
import { startRedis } from '../../support/redis.js';
import { describeTransports, serve } from '../../support/transports.js';

const MINUTE = 60_000;
const ok = route('/', (req) => req.reply(200));
const site = (options) => ({
  routes: [ok],
  trustProxy: 'loopback',
  middlewares: [rateLimit({ limit: 1, window: MINUTE, ...options }), router, handler],
});

/** Sends one request for each value of a header, in order. */
async function statuses({ request }, name, values) {
  const seen = [];
  for (const value of values) {
    const headers = value === undefined ? {} : { [name]: value };
    seen.push((await request('/', { headers })).status);
  }
  return seen;
}
const fromEach = (server, addresses) => statuses(server, 'x-forwarded-for', addresses);
const repeat = (server, times) => statuses(server, '', Array(times).fill(undefined));

function stopClock() {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  return (milliseconds) => vi.setSystemTime(Date.now() + milliseconds);
}

describeTransports('rateLimit', ({ serve }) => {
  it.each([
    ['memory', () => undefined],
    ['a store', memoryStore],
  ])('counts in %s, tells the time left, and starts afresh', async (_, makeStore) => {
    const advance = stopClock();
    const { request } = await serve(site({ limit: 2, store: makeStore() }));
    expect((await request('/')).headers).toMatchObject({
      'ratelimit-policy': '"2-per-60s";q=2;w=60',
      ratelimit: '"2-per-60s";r=1;t=60',
    });
    advance(45_000);
    expect((await request('/')).status).toBe(200);

    const refused = await request('/');
    expect(refused.json()).toMatchObject({ status: 429, code: 'DROVER_RATE_LIMITED' });
    expect(refused.headers).toMatchObject({
      'retry-after': '15',
      ratelimit: '"2-per-60s";r=0;t=15',
    });
    advance(15_000);
    expect((await request('/')).headers.ratelimit).toBe('"2-per-60s";r=1;t=60');
  });
});

it.each([
  ['192.0.2.1', '192.0.2.2', 200],
  ['2001:db8:0:1::1', '2001:DB8:0:1:ffff:0:0:2', 429],
  ['2001:db8::1', '2001:db8:0:0:5::', 429],
  ['2001:db8:0:1::1', '2001:db8:0:2::1', 200],
  ['::ffff:192.0.2.1', '192.0.2.1', 429],
  ['::ffff:192.0.2.1', '::ffff:192.0.2.2', 200],
])('after %s, %s gets %i', async (first, second, status) => {
  for (const key of [undefined, (req) => req.ip]) {
    expect(await fromEach(await serve(site({ key })), [first, second])).toEqual([200, status]);
  }
});

it('counts by key, and by address where there is none', async () => {
  const server = await serve(site({ key: async (req) => req.header('x-key') }));
  const long = 'k'.repeat(500);
  const keys = ['ann', 'ann', '127.0.0.1', undefined, undefined, long, `${long}2`, long];
  expect(await statuses(server, 'x-key', keys)).toEqual([200, 429, 200, 200, 429, 200, 200, 429]);
});

it('fails a request whose key is an object, which would put all clients in one count', async () => {
  const server = await serve(site({ key: () => ({ id: 1 }) }));
  expect(await repeat(server, 1)).toEqual([500]);
});

it('skips what it is told to', async () => {
  const server = await serve(site({ skip: (req) => req.header('x-probe') === 'yes' }));
  const seen = await statuses(server, 'x-probe', ['yes', 'yes', 'no', 'no']);
  expect(seen).toEqual([200, 200, 200, 429]);
});

it('lists every limit that a request passes', async () => {
  const limits = ['site', 'login'].map((name) => rateLimit({ name, limit: 5, window: 1000 }));
  const { request } = await serve([group('/', limits, [ok])]);
  expect((await request('/')).headers.ratelimit).toBe('"site";r=4;t=1, "login";r=4;t=1');
});

it('describes its 429 and its headers to OpenAPI', () => {
  const routes = [group('/api', [rateLimit({ limit: 5, window: 1000 })], [ok])];
  const { paths } = openapi(routes, { info: { title: 'Test', version: '1' } });
  const { headers } = paths['/api'].get.responses[429];
  expect(Object.keys(headers).sort()).toEqual(['ratelimit', 'ratelimit-policy', 'retry-after']);
});

it('forgets idle clients in a flood of keys, but not one who keeps sending', async () => {
  const server = await serve(site({ maxKeys: 10 }));
  const [idle, busy] = ['192.0.2.1', '192.0.2.2'];
  await fromEach(server, [idle, busy]);
  for (let n = 0; n < 30; n++) {
    expect(await fromEach(server, [`198.51.100.${n}`, busy])).toEqual([200, 429]);
  }
  expect(await fromEach(server, [idle])).toEqual([200]);
});

it('tells the time left in a window that another process opened', async () => {
  const advance = stopClock();
  const store = memoryStore();
  const [one, two] = [await serve(site({ store })), await serve(site({ store }))];
  await one.request('/');
  advance(50_000);
  expect((await two.request('/')).headers['retry-after']).toBe('10');
});

it('sends no number that a structured header cannot hold', async () => {
  const most = Number.MAX_SAFE_INTEGER;
  const { request } = await serve(site({ name: 'all', limit: most, window: most }));
  expect((await request('/')).headers).toMatchObject({
    'ratelimit-policy': '"all";q=999999999999999;w=9007199254741',
    ratelimit: '"all";r=999999999999999;t=9007199254741',
  });
});

it('asks the store nothing about a client past its limit, until the window ends', async () => {
  const advance = stopClock();
  const store = memoryStore();
  const [one, two] = [
    await serve(site({ store, limit: 2 })),
    await serve(site({ store, limit: 2 })),
  ];
  expect([await repeat(one, 2), await repeat(two, 2)].flat()).toEqual([200, 200, 429, 429]);

  const calls = ['count', 'get', 'add'].map((name) => vi.spyOn(store, name));
  expect([await repeat(one, 3), await repeat(two, 3)].flat()).toEqual(Array(6).fill(429));
  expect(calls.flatMap(({ mock }) => mock.calls)).toEqual([]);
  advance(MINUTE);
  expect([await repeat(two, 1), await repeat(one, 2)].flat()).toEqual([200, 200, 429]);
});

it('has no more than its limit waiting for a slow store', async () => {
  const [store, slow] = [memoryStore(), gate()];
  const count = vi.fn((...args) => slow.opened.then(() => store.count(...args)));
  const { url } = await serve(site({ store: { ...store, count }, limit: 3 }));
  const seen = [];
  const replies = Array.from({ length: 10 }, async () => seen.push((await fetch(url)).status));
  await expect.poll(() => seen).toEqual(Array(7).fill(429));
  slow.open();
  await Promise.all(replies);
  expect([seen.slice(7), count.mock.calls.length]).toEqual([[200, 200, 200], 3]);
});

it('gives a client no fresh allowance when the store fails', async () => {
  const store = memoryStore();
  const server = await serve(site({ store, limit: 3 }));
  await repeat(server, 2);
  vi.spyOn(store, 'count').mockRejectedValue(new Error('down'));
  expect(await repeat(server, 2)).toEqual([200, 429]);
});

it('answers a store’s refusals for overload with 503 and retry-after, and logs one', async () => {
  const refusal = overloadErrors('busy')();
  const store = { ...memoryStore(), count: () => Promise.reject(refusal) };
  const server = await serve(site({ store, whenStoreDown: 'refuse' }));
  expect(await repeat(server, 5)).toEqual(Array(5).fill(503));
  expect((await server.request('/')).headers['retry-after']).toBe('1');
  expect(server.errors()).toEqual([refusal]);
});

describe.each([
  ['throws', () => JSON.parse('down')],
  ['rejects', () => Promise.reject(new Error('down'))],
])('while the store %s', (_, broken) => {
  it.each([
    [undefined, [200, 429, 429], 1],
    ['allow', [200, 200, 200], 1],
    ['refuse', [503, 503, 503], 0],
  ])('whenStoreDown %s gives %j', async (whenStoreDown, expected, warnings) => {
    const store = memoryStore();
    const count = vi.spyOn(store, 'count').mockImplementation(broken);
    const server = await serve(site({ store, whenStoreDown }));
    expect(await repeat(server, 3)).toEqual(expected);
    expect(server.logs.filter(({ warning }) => warning)).toHaveLength(warnings);
    count.mockRestore();
    expect(await repeat(server, 2)).toEqual([200, 429]);
  });
});

it.each([
  [undefined, 'limit'],
  [{ limit: 0, window: 1 }, 'limit'],
  [{ limit: 1 }, 'window'],
  [{ limit: 1, window: 1, store: {} }, 'store'],
  [{ limit: 1, window: 1, name: 'a"b' }, 'name'],
])('refuses %j', (options, name) => {
  expect(() => rateLimit(options)).toThrow(`option "${name}"`);
});

describeWith('redis-server', 'two processes on one Redis', () => {
  it('admit exactly the limit between them', async () => {
    const redis = await startRedis();
    onTestFinished(() => redis.stop());
    const script = fileURLToPath(new URL('./limited-process.ts', import.meta.url));
    async function launch() {
      const env = { REDIS_URL: redis.url };
      const child = await startScript(script, { env, ready: /Listening on (\S+)\n/ });
      onTestFinished(() => child.stop());
      return child.match[1];
    }
    const urls = await Promise.all([launch(), launch()]);

    // Each process gets fewer requests than the limit, so only a shared count can refuse any.
    const replies = await Promise.all(Array.from({ length: 90 }, (_, n) => fetch(urls[n % 2])));
    const counted = (status) => replies.filter((reply) => reply.status === status).length;
    expect([counted(200), counted(429)]).toEqual([50, 40]);
  }, 60_000);
});
