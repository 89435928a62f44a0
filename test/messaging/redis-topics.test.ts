import { redisTopics } from 'drover';
import { Cluster, Redis } from 'ioredis';
import { createClientPool, createCluster, createSentinel } from 'redis';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { freePort } from '../support/free-port.js';
import { describeWith } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { REDIS_CLIENTS } from '../support/redis-clients.js';
import { startRelay } from '../support/relay.js';
import { collect, upTo } from './collect.js';
import { itBehavesAsTopics } from './topics-suite.js';

const poll = (read) => expect.poll(read, { timeout: 10_000 });
const UNAVAILABLE = { code: 'DROVER_UNAVAILABLE' };
const GAP = { ...UNAVAILABLE, message: expect.stringContaining('being missed') };

describeWith('redis-server', 'redisTopics', () => {
  let redis;
  beforeAll(async () => {
    redis = await startRedis();
  });
  afterAll(() => redis.stop());

  function connect(options = {}, url = redis.url) {
    const client = new Redis(url, { retryStrategy: () => 20, ...options });
    client.on('error', () => {});
    onTestFinished(() => client.disconnect());
    return client;
  }

  async function open(options = {}, client = connect()) {
    const topics = await redisTopics(client, { onError() {}, ...options });
    onTestFinished(() => topics.close());
    return topics;
  }

  it('works over RESP2 and with a key prefix', async () => {
    const topics = await open({ prefix: 'app:' }, connect({ protocol: 2, keyPrefix: 'app:' }));
    const { inbox, messages } = collect();
    topics.subscribe('t', inbox);
    topics.publish('t', Buffer.of(255));
    await poll(() => messages).toEqual([Buffer.of(255)]);
  });

  it('holds a channel, under its prefix, only while an inbox wants it', async () => {
    const client = connect();
    const topics = await open({ prefix: 'shop:' });
    const { inbox } = collect();
    await topics.subscribe('t', inbox);
    expect(await client.pubsub('CHANNELS', 'shop:*')).toEqual(['shop:t']);
    inbox.close();
    await poll(() => client.pubsub('CHANNELS', 'shop:*')).toEqual([]);
  });

  it('gives up waiting for a frozen server', async () => {
    const topics = await open({ timeout: 1000 });
    redis.signal('SIGSTOP');
    onTestFinished(() => redis.signal('SIGCONT'));
    await expect(topics.publish('t', 1)).rejects.toThrow('no answer in 1000 ms');
  });

  it('reports a message it cannot send or read, and carries on', async () => {
    const errors = [];
    const client = connect();
    const topics = await open({ onError: (error) => errors.push(error.code) }, client);
    const { inbox, messages } = collect();
    await topics.subscribe('t', inbox);
    topics.publish('t', new Date());
    await client.publish('drover:t', 'not JSON');
    await client.publish('drover:t', '{"from":"elsewhere"}');
    await poll(() => messages).toEqual([{ from: 'elsewhere' }]);
    expect(errors).toEqual(['DROVER_INVALID_ARGUMENT', 'DROVER_STORE_FORMAT']);
  });

  it('refuses a cluster, a sentinel and a pool', async () => {
    const node = { host: '127.0.0.1', port: redis.port };
    const clients = [
      new Cluster([node], { lazyConnect: true }),
      createCluster({ rootNodes: [{ url: redis.url }] }),
      createSentinel({ name: 'main', sentinelRootNodes: [node] }),
      createClientPool({ url: redis.url }),
    ];
    for (const client of clients) await expect(redisTopics(client)).rejects.toThrow('any one node');
  });

  describe.each(Object.entries(REDIS_CLIENTS))('through %s', (_, connectTo) => {
    itBehavesAsTopics(async () => open({}, await connectTo(redis.port)));

    /** Topics with one inbox on the topic `t`, and another connection to act from. */
    async function listen({ port = redis.port, retry, ...options } = {}) {
      const errors = [];
      const client = await connectTo(port, { retry });
      const topics = await open({ onError: (error) => errors.push(error), ...options }, client);
      const { inbox, messages } = collect();
      await topics.subscribe('t', inbox);
      const admin = connect();

      async function hearsAgain() {
        messages.length = 0;
        await poll(() => admin.publish('drover:t', '"again"').then(() => messages)).toContain(
          'again',
        );
      }
      return { client, topics, inbox, messages, errors, admin, hearsAgain };
    }

    it('resubscribes after a restart, also to a topic that failed during the outage', async () => {
      const { topics, inbox, messages, errors, admin } = await listen({ timeout: 1500 });
      await redis.kill();
      await poll(() => errors).toMatchObject([GAP]);
      topics.subscribe('unawaited', inbox);
      const failed = [topics.subscribe('during', inbox), topics.publish('nobody', 'lost')];
      for (const promise of failed) await expect(promise).rejects.toMatchObject(UNAVAILABLE);
      expect(errors).toHaveLength(1);

      await redis.restart();
      await poll(() => admin.pubsub('CHANNELS')).toHaveLength(3);
      for (const topic of ['t', 'during']) topics.publish(topic, topic);
      await poll(() => messages).toEqual(['t', 'during']);
    });

    it.each([20, false])('reports each CLIENT KILL and resumes, with retry %s', async (retry) => {
      const { errors, admin, hearsAgain } = await listen({ retry });
      for (let kills = 1; kills <= 3; kills++) {
        await admin.client('KILL', 'TYPE', 'pubsub');
        await hearsAgain();
        expect(errors).toMatchObject(Array(kills).fill(GAP));
      }
    });

    it('reports that Redis dropped it for reading too slowly', async () => {
      const { topics, messages, errors, admin, hearsAgain } = await listen();
      const limit = (bytes) =>
        admin.config('SET', 'client-output-buffer-limit', `pubsub ${bytes} 0 0`);
      await limit('512kb');
      onTestFinished(() => limit('32mb'));
      await Promise.all(upTo(20).map(() => topics.publish('t', Buffer.alloc(1_000_000))));
      await poll(() => errors[0]).toMatchObject(GAP);
      expect(messages.length).toBeLessThan(20);
      await hearsAgain();
    });

    it('reports a connection that has gone silent, and keeps one that is only idle', async () => {
      const relay = await startRelay(redis.port);
      const { errors, hearsAgain } = await listen({ port: relay.port, timeout: 1000 });
      // The second ping is sent only if the first was judged to be answered.
      for (const _ of upTo(2)) await relay.sees(/ping/i);
      expect(errors).toEqual([]);
      relay.goSilent();
      await hearsAgain();
      expect(errors).toMatchObject([GAP]);
    });

    it('resumes when a client that gave up is connected again', async () => {
      const { client, topics, messages, errors, hearsAgain } = await listen({ retry: false });
      await redis.restart();
      await expect(topics.publish('t', 'lost')).rejects.toMatchObject(UNAVAILABLE);
      expect(errors).toMatchObject([GAP]);

      await client.connect();
      await hearsAgain();
      await topics.publish('t', 'own');
      await poll(() => messages).toContain('own');
    });

    it('puts a subscription made during a gap in force before a later publish', async () => {
      const { inbox, messages } = collect();
      const onError = () => {
        topics.subscribe('late', inbox);
        topics.publish('late', 'heard');
      };
      const { topics, admin } = await listen({ onError });
      await admin.client('KILL', 'TYPE', 'pubsub');
      await poll(() => messages).toEqual(['heard']);
    });

    it('keeps a subscription that is ended and made again in one go', async () => {
      const { topics, inbox, messages } = await listen();
      topics.unsubscribe('t', inbox);
      topics.subscribe('t', inbox);
      topics.publish('t', 1);
      await poll(() => messages).toEqual([1]);
    });

    it.each([
      ['close()', ({ topics }) => topics.close()],
      ["the client's quit()", ({ client }) => client.quit()],
    ])('ends its own connection with %s, and reports nothing', async (_, end) => {
      const listening = await listen();
      const subscribers = () => listening.admin.pubsub('NUMSUB', 'drover:t');
      await poll(subscribers).toEqual(['drover:t', 1]);
      await end(listening);
      await poll(subscribers).toEqual(['drover:t', 0]);
      await expect(listening.topics.publish('t', 'late')).rejects.toMatchObject(UNAVAILABLE);
      expect(listening.errors).toEqual([]);
    });

    it('resumes when a client that was quit is connected again', async () => {
      const { client, topics, messages, errors, admin, hearsAgain } = await listen();
      await client.quit();
      await poll(() => admin.pubsub('NUMSUB', 'drover:t')).toEqual(['drover:t', 0]);
      await client.connect();
      await hearsAgain();
      await topics.publish('t', 'own');
      await poll(() => messages).toContain('own');
      expect(errors).toEqual([]);
    });

    it('reports a gap when only the client loses its connection, and gives up', async () => {
      const { errors, admin } = await listen({ retry: false });
      await admin.client('KILL', 'TYPE', 'normal');
      await poll(() => errors).toMatchObject([GAP]);
    });

    it('warns that keyPrefix does not apply, unless it has a prefix of its own', async () => {
      const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
      onTestFinished(() => warn.mockRestore());
      const client = await connectTo(redis.port, { keyPrefix: 'app:' });
      await open({ prefix: 'app:' }, client);
      await open({}, await connectTo(redis.port));
      expect(warn).not.toHaveBeenCalled();

      const topics = await open({}, client);
      expect(warn.mock.calls).toEqual([[expect.stringContaining('keyPrefix'), 'DroverWarning']]);
      const { inbox, messages } = collect();
      await topics.subscribe('t', inbox);
      await connect().publish('drover:t', '1');
      await topics.publish('t', 2);
      await poll(() => messages).toEqual([1, 2]);
    });
  });

  it('fails at start-up without a server, a client or good options', async () => {
    const nowhere = connect({}, `redis://127.0.0.1:${await freePort()}`);
    await expect(open({}, nowhere)).rejects.toMatchObject({ code: 'DROVER_UNAVAILABLE' });
    await expect(redisTopics(redis.url)).rejects.toThrow(/needs an ioredis client/);
    await expect(open({ prefx: 'a' })).rejects.toThrow(/unknown option "prefx"/);
  });
});
