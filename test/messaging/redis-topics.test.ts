import { redisTopics } from 'drover';
import { Redis } from 'ioredis';
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { freePort } from '../support/free-port.js';
import { describeWith } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { collect } from './collect.js';
import { itBehavesAsTopics } from './topics-suite.js';

const poll = (read) => expect.poll(read, { timeout: 10_000 });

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

  itBehavesAsTopics(open);

  it('works over RESP2 and with a key prefix', async () => {
    const topics = await open({}, connect({ protocol: 2, keyPrefix: 'app:' }));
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

  it('resubscribes after a restart, also to a topic that failed during the outage', async () => {
    const onError = vi.fn();
    const client = connect({ maxRetriesPerRequest: 1 });
    const topics = await open({ onError }, client);
    const { inbox, messages } = collect();
    await topics.subscribe('before', inbox);

    await redis.kill();
    topics.publish('before', 'lost');
    topics.subscribe('unawaited', inbox);
    const unavailable = { code: 'DROVER_UNAVAILABLE' };
    await expect(topics.subscribe('during', inbox)).rejects.toMatchObject(unavailable);
    await expect(topics.publish('before', 'lost')).rejects.toMatchObject(unavailable);
    expect(onError).toHaveBeenCalledTimes(1);

    await redis.restart();
    await poll(() => client.pubsub('CHANNELS')).toHaveLength(3);
    for (const topic of ['before', 'during']) topics.publish(topic, topic);
    await poll(() => messages).toEqual(['before', 'during']);
  });

  it('reports that its own connection has ended for good', async () => {
    const onError = vi.fn();
    const client = connect({ retryStrategy: () => null });
    const topics = await open({ onError }, client);
    await topics.subscribe('t', collect().inbox);
    await client.client('KILL', 'TYPE', 'pubsub');
    await poll(() => onError.mock.calls).toMatchObject([[{ code: 'DROVER_UNAVAILABLE' }]]);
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

  it.each([
    ['close()', (topics) => topics.close()],
    ['the client', (_, client) => client.quit()],
  ])('ends its own connection with %s', async (_, end) => {
    const observer = connect();
    const client = connect();
    const topics = await open({}, client);
    await topics.subscribe('t', collect().inbox);
    expect(await observer.client('LIST')).toContain(' sub=1');
    await end(topics, client);
    await poll(() => observer.client('LIST')).not.toContain(' sub=1');
  });

  it('fails at start-up without a server, a client or good options', async () => {
    const nowhere = connect({}, `redis://127.0.0.1:${await freePort()}`);
    await expect(open({}, nowhere)).rejects.toMatchObject({ code: 'DROVER_UNAVAILABLE' });
    await expect(redisTopics(redis.url)).rejects.toThrow(/needs an ioredis client/);
    await expect(open({ prefx: 'a' })).rejects.toThrow(/unknown option "prefx"/);
  });
});
