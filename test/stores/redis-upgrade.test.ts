import { randomUUID } from 'node:crypto';
import { redisStore } from 'drover/stores';
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { times } from '../oauth/support.js';
import { describeWith } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { REDIS_CLIENTS } from '../support/redis-clients.js';

const MINUTE = 60_000;
const keysOf = (page) => page.map(({ key }) => key);

describeWith('redis-server', 'redisStore’s names and scan index', () => {
  let redis;
  beforeAll(async () => {
    redis = await startRedis();
  });
  afterAll(() => redis.stop());

  /** `old` sends the commands that version 0.1.0 sends. The prefix is full of glob characters. */
  async function setUp() {
    const client = await REDIS_CLIENTS.ioredis(redis.port);
    const prefix = `[${randomUUID()}]*\\:`;
    const old = {
      async add(kind, key, value, ttl) {
        await client.set(`${prefix}${kind}:${key}`, String(JSON.stringify(value)));
        if (ttl) await client.pexpire(`${prefix}${kind}:${key}`, ttl);
        else await client.sadd(`${prefix}index:${kind}`, key);
      },
      async delete(kind, key) {
        await client.srem(`${prefix}index:${kind}`, key);
        await client.del(`${prefix}${kind}:${key}`);
      },
    };
    const open = () => redisStore(client, { prefix, timeout: 15_000 });
    return { client, prefix, old, open, store: open() };
  }

  it('scans what version 0.1.0 stored, permanent and expiring', async () => {
    const { old, store } = await setUp();
    await times(2500, (n) => old.add('user', `u${10_000 + n}`, n, n % 2 ? MINUTE : undefined));
    await old.add('users', 'u11500', 'another kind');
    const page = await store.scan('user', { after: 'u11499', limit: 1000 });
    expect(page).toEqual(await times(1000, (n) => ({ key: `u${11_500 + n}`, value: 1500 + n })));
  });

  it.each([3, 2500])('follows what version 0.1.0 changes later among %i records', async (size) => {
    const { old, open, store } = await setUp();
    await times(size, (index) => store.add('user', `u${index}`, index));
    await store.scan('user');
    await old.add('user', 'ann', 1);
    expect(keysOf(await store.scan('user', { prefix: 'a' }))).toEqual(['ann']);
    await old.delete('user', 'ann');
    expect(keysOf(await store.scan('user', { limit: 1 }))).toEqual(['u0']);

    // One for one, which leaves every size as it was.
    await old.delete('user', 'u1');
    await old.add('user', 'abe', 1);
    const scanner = size > 200 ? open() : store;
    expect(keysOf(await scanner.scan('user', { prefix: 'a' }))).toEqual(['abe']);
  });

  it('fills a page past expiring records that version 0.1.0 has deleted', async () => {
    const { old, store } = await setUp();
    await store.scan('login');
    await times(9, (index) => store.add('login', `l${index}`, index, MINUTE));
    await times(6, (index) => old.delete('login', `l${index}`));
    expect(keysOf(await store.scan('login', { limit: 2 }))).toEqual(['l6', 'l7']);
  });

  it('indexes only the kinds that are scanned, and drops expired keys as it writes', async () => {
    const { client, prefix, open, store } = await setUp();
    await open().scan('login');
    await store.add('token', 'a', 1, MINUTE);
    await times(1000, (index) => store.add('login', `l${index}`, 1, 200));
    await expect.poll(() => store.get('login', 'l999'), { timeout: 10_000 }).toBeUndefined();
    for (const key of ['a', 'b', 'c']) await store.add('login', key, 1, MINUTE);

    const names = ['order/login', 'due/login', 'order/token', 'due/token'];
    const sizes = await Promise.all(names.map((name) => client.zcard(prefix + name)));
    expect(sizes).toEqual([3, 3, 0, 0]);
  });

  it('reads a page in one call, however large the kind', async () => {
    const { client, store } = await setUp();
    await times(5000, (index) => store.add('user', `u${index}`, index));
    await store.scan('user');
    await store.delete('user', 'u3');
    await store.replace('user', 'u4', 4, 4, MINUTE);
    await store.advance('user', 'u4', 5);
    const calls = vi.spyOn(client, 'eval');
    expect(await store.scan('user', { after: 'u2' })).toHaveLength(100);
    expect(calls).toHaveBeenCalledTimes(1);
  });

  it('builds the index again after Redis has lost it', async () => {
    const { client, store } = await setUp();
    await store.scan('login');
    await client.flushall();
    await store.add('login', 'a', 1, MINUTE);
    expect(keysOf(await store.scan('login'))).toEqual(['a']);
  });

  it('keeps a program’s kinds apart from its own names', async () => {
    const { store } = await setUp();
    const kinds = ['index', 'receipt', 'user', '%kind%index', 'order/user', 'scanned', ''];
    for (const kind of kinds) expect(await store.add(kind, 'user', kind)).toBe(true);
    for (const kind of kinds) {
      expect(await store.list(kind)).toEqual([kind]);
      expect(await store.scan(kind)).toEqual([{ key: 'user', value: kind }]);
    }
  });

  it('opens what version 0.1.0 stored under ambiguous names', async () => {
    const { old, store } = await setUp();
    await old.add('app:user', 'ann', 'permanent');
    await old.add('app:user:code', 'ann', 'expiring', MINUTE);
    await old.add('app', 'user:bob', 'of another kind');
    await old.add('index', 'home', 'a page');

    expect(await store.scan('app:user')).toEqual([{ key: 'ann', value: 'permanent' }]);
    expect(await store.add('app:user:code', 'ann', 'second')).toBe(false);
    expect(await store.get('app:user:code', 'ann')).toBe('expiring');
    expect(await store.list('app:user:code')).toEqual([]);
    expect(await store.get('app:user', 'bob')).toBeUndefined();
    expect(await store.get('app', 'user:bob')).toBe('of another kind');
    expect(await store.list('index')).toEqual(['a page']);
    expect(await store.delete('app:user', 'ann')).toBe(true);
    expect(await store.get('app:user', 'ann')).toBeUndefined();
  });

  it('reads past an undefined that version 0.1.0 stored', async () => {
    const { old, store } = await setUp();
    await old.add('user', 'ann', undefined);
    await old.add('user', 'bob', 1);
    expect([await store.list('user'), keysOf(await store.scan('user'))]).toEqual([[1], ['bob']]);
  });
});
