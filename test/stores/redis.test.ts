import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { redisStore } from 'drover/oauth';
import { Cluster, Redis } from 'ioredis';
import { RESP_TYPES } from 'redis';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { storeConformance } from '../../src/testing/store-conformance.js';
import { newPair, outcome, refreshForm, serve, times } from '../oauth/support.js';
import { freePort } from '../support/free-port.js';
import { gate } from '../support/gate.js';
import { describeWith } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { connectNodeRedis, REDIS_CLIENTS } from '../support/redis-clients.js';
import { startRelay } from '../support/relay.js';
import { itSurvivesOutages } from './outage-suite.js';

describeWith('redis-server', 'redisStore', () => {
  let redis;
  beforeAll(async () => {
    redis = await startRedis();
  });
  afterAll(() => redis.stop());

  function connect(options = {}) {
    const client = new Redis(redis.url, options).on('error', () => {});
    onTestFinished(() => client.disconnect());
    return client;
  }

  it('keeps to its own prefix, under the client’s', async () => {
    const store = redisStore(connect({ keyPrefix: 'site:' }), { prefix: 'auth:' });
    await store.add('user', 'ann', { n: 1 });
    expect(await store.list('user')).toEqual([{ n: 1 }]);
    expect(await connect().get('site:auth:user:ann')).toBe('{"n":1}');
  });

  it('starts in format 1, and raises the number but never lowers it', async () => {
    const client = connect();
    const open = () => redisStore(client, { prefix: 'raised:' });
    await open().get('user', 'ann');
    expect(await client.get('raised:format')).toBe('1');
    await open().raiseFormat(2);
    await open().raiseFormat(1);
    await expect(open().raiseFormat(4)).rejects.toThrow('from 1 to 3');
    expect(await client.get('raised:format')).toBe('2');
  });

  it('refuses a newer format, and writes nothing', async () => {
    const client = connect();
    await client.set('newer:format', '4');
    const store = redisStore(client, { prefix: 'newer:' });
    expect(await outcome(store.add('user', 'ann', {}))).toBe('DROVER_STORE_FORMAT');
    expect(await outcome(store.get('user', 'ann'))).toBe('DROVER_STORE_FORMAT');
    expect(await client.keys('newer:user*')).toEqual([]);
  });

  it('runs a write once though the client sends it twice', async () => {
    const client = connect();
    const resending = {
      get: (key) => client.get(key),
      smembers: (key) => client.smembers(key),
      eval: (...args) => client.eval(...args).then(() => client.eval(...args)),
    };
    const store = redisStore(resending, { prefix: 'resent:' });
    expect(await store.add('code', 'a', { n: 1 }, 60_000)).toBe(true);
    expect(await store.replace('code', 'a', { n: 1 }, { n: 2 })).toBe(true);
    expect(await store.count('attempts', 'a', 60_000)).toBe(1);
  });

  it('reads from a Redis that is too full to write to', async () => {
    const client = connect();
    await redisStore(client, { prefix: 'full:' }).add('user', 'ann', { n: 1 });
    await client.config('SET', 'maxmemory', '1');
    const store = redisStore(client, { prefix: 'full:' });
    const results = [
      await outcome(store.get('user', 'ann')),
      await outcome(store.add('user', 'bob', {})),
    ];
    await client.config('SET', 'maxmemory', '0');
    expect(results).toEqual(['ok', 'DROVER_UNAVAILABLE']);
  });

  it('owns up to a write whose answer came while this process was stalled', async () => {
    const client = connect();
    const store = redisStore(client, { prefix: 'stalled:', timeout: 1000 });
    await store.add('code', 'a', { spent: false });
    const stall = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1100);
    // From here the event loop goes on to its timers before it reads a socket.
    await new Promise(setImmediate);
    const send = client.eval.bind(client);
    client.eval = (...args) => {
      queueMicrotask(stall);
      return send(...args);
    };
    expect(await store.replace('code', 'a', { spent: false }, { spent: true })).toBe(true);
  });

  it('asks for a hash tag on a cluster, where every write would fail without one', () => {
    const cluster = (options) => new Cluster([redis.url], { lazyConnect: true, ...options });
    expect(() => redisStore(cluster())).toThrow('hash tag');
    expect(() => redisStore(cluster(), { prefix: '{}{a}:' })).toThrow('hash tag');
    expect(() => redisStore(cluster(), { prefix: '{oauth}:' })).not.toThrow();
    expect(() => redisStore(cluster({ keyPrefix: '{site}:' }))).not.toThrow();
  });

  it('stops queueing commands for a Redis that does not answer', async () => {
    const client = connect();
    await once(client, 'ready');
    const store = redisStore(client, { prefix: 'flood:', timeout: 2000 });
    await store.add('user', 'ann', {});
    async function flood() {
      const outcomes = [];
      for (let turn = 0; turn < 1000; turn++) {
        outcomes.push(outcome(store.get('user', 'ann')));
        await new Promise(setImmediate);
      }
      await Promise.all(outcomes);
    }
    redis.signal('SIGSTOP');
    await flood();
    await flood();
    const queued = client.commandQueue.length;
    redis.signal('SIGCONT');
    expect(queued).toBeLessThan(1010);
    await client.ping();
    await expect.poll(() => outcome(store.get('user', 'ann'))).toBe('ok');
  });

  it('sends one call for the reads of a turn, and one for its writes', async () => {
    const client = connect();
    const store = redisStore(client, { prefix: 'batched:' });
    await store.add('user', 'ann', { n: 1 });
    const sent = vi.spyOn(client, 'sendCommand');
    const [counts, users] = await Promise.all([
      times(50, () => store.count('hits', 'a', 60_000)),
      times(50, (index) => store.get('user', index % 2 ? 'ann' : 'bob')),
    ]);
    expect(counts).toEqual(await times(50, (index) => index + 1));
    expect(users).toEqual(await times(50, (index) => (index % 2 ? { n: 1 } : undefined)));
    expect(sent.mock.calls.map(([{ name }]) => name).sort()).toEqual(['eval', 'mget']);
  });

  it('never answers a read from a request that was sent before it', async () => {
    const client = connect();
    const store = redisStore(client, { prefix: 'fresh:' });
    await store.add('token', 'a', {});
    const [answered, slowAnswer] = [gate(), gate()];
    vi.spyOn(client, 'mget').mockImplementationOnce(async (keys) => {
      const values = await connect().mget(keys);
      answered.open();
      return slowAnswer.opened.then(() => values);
    });
    const earlier = store.get('token', 'a');
    await answered.opened;
    await store.delete('token', 'a');
    const later = store.get('token', 'a');
    slowAnswer.open();
    expect([await earlier, await later]).toEqual([{}, undefined]);
  });

  it('takes more operations in one turn than fit in one call', async () => {
    const store = redisStore(connect(), { prefix: 'many:', timeout: 15_000 });
    await times(9000, (index) => store.add('user', `u${index}`, index));
    expect(new Set(await store.list('user')).size).toBe(9000);
  });

  it('reads from a replica that refuses the writes of the same turn', async () => {
    const client = connect();
    const store = redisStore(client, { prefix: 'replica:' });
    await store.add('user', 'ann', {});
    await client.replicaof('127.0.0.1', await freePort());
    const results = await Promise.all(
      [store.delete('user', 'ann'), store.get('user', 'ann')].map(outcome),
    );
    await client.replicaof('NO', 'ONE');
    expect(results).toEqual(['DROVER_UNAVAILABLE', 'ok']);
  });

  it('reads for a Redis user who may only GET', async () => {
    const admin = connect();
    await redisStore(admin, { prefix: 'acl:' }).add('user', 'ann', { n: 1 });
    await admin.acl('SETUSER', 'reader', 'on', '>secret', '~acl:*', '+get', '+info');
    const reader = connect({ username: 'reader', password: 'secret' });
    expect(await redisStore(reader, { prefix: 'acl:' }).get('user', 'ann')).toEqual({ n: 1 });
  });

  it('gets past the cache, key prefix and type mapping of a node-redis client', async () => {
    const options = { url: redis.url, RESP: 3, keyPrefix: 'node:', clientSideCache: {} };
    const client = await connectNodeRedis(options);
    const buffers = client.withTypeMapping({ [RESP_TYPES.BLOB_STRING]: Buffer });
    const store = redisStore(buffers, { prefix: 'auth:' });
    await store.add('user', 'ann', { n: 1 });
    expect(await store.list('user')).toEqual([{ n: 1 }]);
    expect(await connect().del('node:auth:user:ann')).toBe(1);
    expect(await store.get('user', 'ann')).toBeUndefined();
    expect(client.clientSideCache.size()).toBe(0);
  });

  describe.each(Object.entries(REDIS_CLIENTS))('through %s', (library, connectTo) => {
    async function open(options = {}, port = redis.port) {
      return redisStore(await connectTo(port), { prefix: `${randomUUID()}:`, ...options });
    }

    for (const { name, run } of storeConformance(open)) it(name, run);

    itSurvivesOutages(() => redis, open);

    it('fails only the write that is at fault, with its caller in the stack trace', async () => {
      const store = await open();
      await store.add('hits', 'record', { n: 1 });
      async function countVisit(key) {
        return await store.count('hits', key, 60_000);
      }
      const [before, bad, after] = await Promise.allSettled(['a', 'record', 'a'].map(countVisit));
      expect([before.value, bad.reason.code, after.value]).toEqual([1, 'DROVER_UNAVAILABLE', 2]);
      expect(bad.reason.stack).toMatch(/not an integer.*countVisit/s);
    });

    // Redis comes back after the last moment to start a write, at 75% of the timeout.
    it('refreshes a token whose spending was answered only after an outage', async () => {
      const relay = await startRelay(redis.port);
      const store = await open({ timeout: 6000 }, relay.port);
      const { oauth, token, me } = await serve({ store });
      const { refreshToken } = await newPair(oauth);
      const lost = relay.loseAnswer(/spentAt/, 4950);
      const { status, json } = await token(refreshForm(refreshToken));
      await lost;
      expect([status, (await me(json.access_token)).status]).toEqual([200, 200]);
    });

    it('gets past a silent connection under steady calls, with the manual’s settings', async () => {
      const relay = await startRelay(redis.port);
      const socket = { socketTimeout: 750, reconnectStrategy: 20 };
      const settings =
        library === 'ioredis' ? { socketTimeout: 750 } : { pingInterval: 250, socket };
      const client = await connectTo(relay.port, settings);
      const store = redisStore(client, { prefix: `${randomUUID()}:`, timeout: 500 });
      await expect.poll(() => outcome(store.add('user', 'ann', 1))).toBe('ok');

      relay.goSilent();
      const outcomes = [];
      const calls = setInterval(
        async () => outcomes.push(await outcome(store.get('user', 'ann'))),
        50,
      );
      onTestFinished(() => clearInterval(calls));
      await expect.poll(() => outcomes.at(-1), { timeout: 15_000 }).toBe('ok');
      expect(outcomes[0]).toBe('DROVER_UNAVAILABLE');
    });

    it.each(['loseAnswer', 'loseRequest'])('counts once after %s', async (fault) => {
      const relay = await startRelay(redis.port);
      const store = await open({ timeout: 10_000 }, relay.port);
      await store.count('hits', 'a', 60_000);
      const lost = relay[fault](/hits:a/);
      expect(await store.count('hits', 'a', 60_000)).toBe(2);
      await lost;
      expect(await store.get('hits', 'a')).toBe(2);
    });
  });
});
