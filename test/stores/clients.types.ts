import Database from 'better-sqlite3';
import { postgresFeed, postgresTopics, redisFeed, redisTopics } from 'drover';
import { postgresStore, redisStore, sqliteStore } from 'drover/stores';
import { Cluster, Redis } from 'ioredis';
import pg from 'pg';
import { createClient, createClientPool, createCluster, createSentinel } from 'redis';

// Compiled and never run: each library's own types must fit, without a cast.
sqliteStore(new Database(':memory:'));

postgresStore(new pg.Pool());
// @ts-expect-error One connection is not a pool.
postgresStore(new pg.Client());

redisStore(new Redis());
redisStore(new Cluster([]));
redisStore(createClient());
redisStore(createClient({ RESP: 2 }));
redisStore(createClientPool());
redisStore(createCluster({ rootNodes: [] }));
redisStore(createSentinel({ name: 'main', sentinelRootNodes: [] }));

await redisTopics(new Redis());
await redisTopics(createClient());
await redisTopics(await createClient({ RESP: 2 }).connect());
await postgresTopics(new pg.Pool());

await redisFeed(new Redis());
await redisFeed(new Cluster([]));
await redisFeed(createClient());
await redisFeed(createCluster({ rootNodes: [] }));
const feed = await postgresFeed<string>(new pg.Pool());
await feed.append('t', 'text', { client: await new pg.Pool().connect() });
