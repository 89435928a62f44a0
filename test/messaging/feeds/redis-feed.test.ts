import { redisFeed } from 'drover';
import { createClientPool } from 'redis';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { describeWith } from '../../support/programs.js';
import { startRedis } from '../../support/redis.js';
import { REDIS_CLIENTS } from '../../support/redis-clients.js';
import { collect, upTo } from '../collect.js';
import { itBehavesAsFeed } from './feed-suite.js';
import { appendAll, dataOf, opener, poll, take, UNAVAILABLE } from './following.js';
import { itSharesAFeed } from './shared-feed-suite.js';

const WIRE = { commit: /XADD/, notice: /appended\r\n\$4\r\ntold/, keepsSilentConnection: true };

describeWith('redis-server', 'redisFeed', () => {
  let redis;
  let feeds = 0;
  let prefix;
  beforeAll(async () => {
    redis = await startRedis();
  });
  beforeEach(() => {
    prefix = `test${++feeds}:`;
  });
  afterAll(() => redis.stop());

  const open = opener((client, options) => redisFeed(client, { prefix, ...options }));
  const connect = (options?) => REDIS_CLIENTS.ioredis(redis.port, options);

  describe.each(Object.entries(REDIS_CLIENTS))('through %s', (_, connectTo) => {
    const openPeer = async (options?, port = redis.port) => open(await connectTo(port), options);
    itBehavesAsFeed((options) => openPeer({ prefix: `test${++feeds}:`, ...options }));
    itSharesAFeed(() => redis, openPeer, WIRE);

    it("keeps every key under the client's keyPrefix, and removes those of idle topics", async () => {
      const client = await connectTo(redis.port, { keyPrefix: 'app:' });
      const feed = await open(client, { keep: { age: 500 }, timeout: 500 });
      const admin = await connect();
      await Promise.all(upTo(300).map((index) => feed.append(`t${index % 100}`, index)));
      expect(await admin.xlen(`app:${prefix}topic:t7`)).toBe(3);
      await poll(() => admin.keys(`*${prefix}*`)).toEqual([`app:${prefix}meta`]);
    });
  });

  it('works through a pool, which can only be polled', async () => {
    const pool = await createClientPool({ url: redis.url }).connect();
    onTestFinished(() => pool.destroy());
    const [feed, peer] = [await open(pool), await open(await connect())];
    const { inbox, messages } = collect();
    await feed.subscribe('t', inbox);
    const entries = await appendAll(peer, 't', upTo(3));
    await poll(() => messages).toEqual(entries);
  });

  it('resets its readers when Redis has lost its data', async () => {
    const client = await connect();
    const feed = await open(client);
    const follower = feed.follow('t');
    const after = await feed.append('t', 'lost');
    await take(follower, 1);
    await client.flushall();
    await feed.append('t', 'new');
    for (const reader of [follower, feed.follow('t', { after })]) {
      expect(dataOf(await take(reader, 2))).toEqual(['reset', 'new']);
    }
  });

  it('refuses appends when Redis is full, and still reads and removes entries', async () => {
    const client = await connect();
    const feed = await open(client, { keep: { age: 1000 }, onError() {} });
    const [first, second] = await appendAll(feed, 't', [1, 2]);
    await client.config('SET', 'maxmemory', 1);
    try {
      await expect(feed.append('t', 3)).rejects.toMatchObject(UNAVAILABLE);
      expect(await take(feed.follow('t', { after: first.id }), 1)).toEqual([second]);
      await poll(() => client.exists(`${prefix}topic:t`)).toBe(0);
    } finally {
      await client.config('SET', 'maxmemory', 0);
    }
  });

  it('reads keys in format 1, and refuses a later format', async () => {
    const client = await connect();
    const fields = (previous, data) => ['previous', previous, 'expires', 9e12, 'data', data];
    await client.hset(`${prefix}meta`, { format: 1, origin: 'abc', head: 103, horizon: 100 });
    await client.xadd(`${prefix}topic:\\u00e9`, '101-0', ...fields(100, '{"a":1}'));
    await client.xadd(`${prefix}topic:\\u00e9`, '102-0', ...fields(101, 'damaged'));
    await client.xadd(`${prefix}topic:\\u00e9`, '103-0', ...fields(102, '#AP8='));
    await client.zadd(`${prefix}topics`, 103, '\\u00e9');
    const errors = [];
    const feed = await open(client, { onError: (error) => errors.push(error.code) });
    expect(await take(feed.follow('é', { after: 'abc-100' }), 3)).toEqual([
      { id: '101', data: { a: 1 } },
      { id: '102', event: 'reset' },
      { id: '103', data: Buffer.of(255) },
    ]);
    expect(errors).toEqual(['DROVER_STORE_FORMAT']);

    await client.hset(`${prefix}meta`, 'format', 2);
    await expect(open(client)).rejects.toThrow(/in format 2.*upgrade/);
  });

  it('fails at start-up without a server or a client', async () => {
    const client = await connect();
    client.disconnect();
    await expect(open(client, { timeout: 300 })).rejects.toMatchObject(UNAVAILABLE);
    await expect(open(redis.url)).rejects.toThrow(/redisFeed: pass an ioredis client/);
  });
});
