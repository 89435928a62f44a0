import { once } from 'node:events';
import { redisFeed } from 'drover';
import { redisStore } from 'drover/stores';
import { Cluster, Redis } from 'ioredis';
import { createCluster } from 'redis';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { storeConformance } from '../../src/testing/store-conformance.js';
import { freePort } from '../support/free-port.js';
import { describeWith } from '../support/programs.js';
import { startRedis } from '../support/redis.js';

const until = (check) => vi.waitUntil(check, { timeout: 40_000, interval: 100 });

async function startNode() {
  const busPort = await freePort();
  const flags = ['--cluster-enabled', 'yes', '--cluster-port', busPort];
  const server = await startRedis(...flags, '--repl-diskless-sync-delay', 0);
  return { ...server, busPort, admin: new Redis(server.url) };
}

const CLIENTS = {
  async 'ioredis with scaleReads'(url) {
    const client = new Cluster([url], { scaleReads: 'slave' });
    onTestFinished(() => client.disconnect());
    await once(client, 'ready');
    return client;
  },
  'node-redis with useReplicas'(url) {
    const client = createCluster({ rootNodes: [{ url }], useReplicas: true });
    onTestFinished(() => client.destroy());
    return client.on('error', () => {}).connect();
  },
};

describeWith('redis-server', 'redisStore on a cluster with a replica', () => {
  let primary;
  let replica;

  beforeAll(async () => {
    [primary, replica] = [await startNode(), await startNode()];
    await primary.admin.cluster('ADDSLOTSRANGE', 0, 16_383);
    await replica.admin.cluster('MEET', '127.0.0.1', primary.port, primary.busPort);
    const id = await primary.admin.cluster('MYID');
    await until(() => replica.admin.cluster('REPLICATE', id).catch(() => false));
    for (const { admin } of [primary, replica]) {
      await until(async () => (await admin.cluster('INFO')).includes('cluster_state:ok'));
    }
    // A replica is listed only once it has copied something.
    await until(async () => {
      await primary.admin.incr('filler');
      const [[, , ...nodes]] = await primary.admin.cluster('SLOTS');
      return nodes.length === 2;
    });
  }, 90_000);

  afterAll(async () => {
    for (const node of [primary, replica]) node.admin.disconnect();
    await Promise.all([primary.stop(), replica.stop()]);
  });

  describe.each(Object.entries(CLIENTS))('through %s', (title, connect) => {
    const prefix = `{${title}}:`;
    const open = async () => redisStore(await connect(primary.url), { prefix });

    for (const { name, run } of storeConformance(open)) it(name, run);

    it('asks for a hash tag', async () => {
      const client = await connect(primary.url);
      expect(() => redisStore(client)).toThrow('hash tag');
    });

    it('carries a feed too, under a hash tag', async () => {
      const client = await connect(primary.url);
      await expect(redisFeed(client)).rejects.toThrow('hash tag');
      const feed = await redisFeed(client, { prefix: `${prefix}feed:` });
      onTestFinished(feed.close);
      const follower = feed.follow('{other} topic');
      const id = await feed.append('{other} topic', 1);
      expect((await follower.next()).value).toEqual({ id, data: 1 });
    });

    it('sees a revocation that the replica has not had', async () => {
      const client = await connect(primary.url);
      const store = redisStore(client, { prefix });
      const fromAnyNode = () => Promise.all([1, 2].map(() => client.get(`${prefix}token:a`)));
      await store.add('token', 'a', 1);
      await vi.waitFor(async () => expect(await fromAnyNode()).toEqual(['1', '1']), 15_000);

      await replica.admin.config('SET', 'masterauth', 'cuts replication off');
      onTestFinished(() => replica.admin.config('SET', 'masterauth', ''));
      await primary.admin.client('KILL', 'TYPE', 'replica');
      await store.delete('token', 'a');
      await store.add('token', 'b', 2);

      expect(await fromAnyNode()).toContain('1');
      for (let read = 0; read < 4; read++) {
        expect(await store.get('token', 'a')).toBeUndefined();
        expect(await store.list('token')).toEqual([2]);
      }
    });
  });
});
