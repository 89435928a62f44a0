import { postgresFeed } from 'drover';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { freePort } from '../../support/free-port.js';
import {
  connectPool,
  describeWithPostgres,
  startPgBouncer,
  startPostgres,
} from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { collect, upTo } from '../collect.js';
import { itBehavesAsFeed } from './feed-suite.js';
import { appendAll, dataOf, opener, poll, take, UNAVAILABLE } from './following.js';
import { itSharesAFeed } from './shared-feed-suite.js';

const WIRE = { commit: /COMMIT\0/, notice: /drover_feed\0\w+\ntold/ };

describeWithPostgres('postgresFeed', () => {
  let postgres;
  let feeds = 0;
  let name;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  beforeEach(() => {
    name = `test${++feeds}`;
  });
  afterAll(() => postgres.stop());

  const open = opener((pool, options?) => postgresFeed(pool, { name, ...options }));
  const connect = (options?) => connectPool(postgres.port, 'postgres', options);
  const openPeer = (options?, port = postgres.port) => open(connectPool(port), options);

  /** A transaction that is open, on a connection of its own. */
  async function begin(pool, how = '') {
    const client = await pool.connect();
    onTestFinished(() => client.release(true));
    await client.query(`BEGIN ${how}`);
    return client;
  }

  /** Pools whose tables go into a new schema. */
  async function newSchema() {
    await connect().query(`CREATE SCHEMA "${name} S"`);
    return (options?) => connect({ options: `-c search_path="${name}\\ S"`, ...options });
  }

  itBehavesAsFeed((options) => openPeer({ name: `test${++feeds}`, ...options }));
  itSharesAFeed(() => postgres, openPeer, WIRE);

  describe('in a transaction of the application', () => {
    it('gives entries in the order of the commits, and waits for no open transaction', async () => {
      const pool = connect();
      const feed = await open(pool);
      const follower = feed.follow('t');
      const [slow, quick, undone] = [await begin(pool), await begin(pool), await begin(pool)];
      const slowId = await feed.append('t', 'slow', { client: slow });
      await feed.append('t', 'undone', { client: undone });
      const quickId = await feed.append('t', 'quick', { client: quick });
      await feed.append('t', 'plain');
      expect(dataOf(await take(follower, 1))).toEqual(['plain']);

      await undone.query('ROLLBACK');
      await quick.query('COMMIT');
      await slow.query('COMMIT');
      const last = { id: slowId, data: 'slow' };
      expect(await take(follower, 2)).toEqual([{ id: quickId, data: 'quick' }, last]);
      expect(await take(feed.follow('t', { after: quickId }), 1)).toEqual([last]);
    });

    it('keeps the order within it, less what a savepoint undoes, on a pool of one', async () => {
      const pool = connect({ max: 1 });
      const feed = await open(pool, { keep: { count: 5 } });
      const client = await pool.connect();
      const follower = feed.follow('t');
      await client.query('BEGIN; SET LOCAL search_path = pg_catalog');
      await feed.append('t', 1, { client });
      await client.query('SAVEPOINT a');
      await feed.append('t', 'undone', { client });
      await client.query('ROLLBACK TO a');
      await feed.append('t', 2, { client });
      await client.query('COMMIT');
      client.release();
      expect(dataOf(await take(follower, 2))).toEqual([1, 2]);
    });

    it.each(['READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE'])(
      'loses nothing and fails no transaction when many overlap, at %s',
      async (level) => {
        const isolation = `-c default_transaction_isolation=${level.replace(' ', '\\ ')}`;
        const pool = connect({ options: isolation });
        const feed = await open(pool);
        const views = ['a', 'b'].map((topic) => take(feed.follow(topic), 150));
        async function write(writer) {
          const client = await begin(pool);
          for (const index of upTo(25)) {
            for (const topic of writer % 2 ? 'ab' : 'ba') {
              await feed.append(topic, `${writer}:${index}`, { client });
            }
            await client.query('COMMIT AND CHAIN');
          }
        }
        await Promise.all(upTo(6).map(write));
        const [a, b] = (await Promise.all(views)).map(dataOf);
        expect(new Set(a).size).toBe(150);
        expect(b).toEqual(a);
      },
    );

    it('holds nobody up while its own deferred foreign key waits for a row', async () => {
      const pool = connect();
      const feed = await open(pool, { timeout: 2000 });
      await pool.query(`CREATE TABLE parents (id int PRIMARY KEY); INSERT INTO parents VALUES (1);
        CREATE TABLE children (parent int REFERENCES parents INITIALLY DEFERRED)`);
      const follower = feed.follow('t');
      const [holder, client] = [await begin(pool), await begin(pool)];
      await holder.query('SELECT FROM parents FOR UPDATE');
      await feed.append('t', 'waited', { client });
      await client.query('INSERT INTO children VALUES (1)');
      const committed = client.query('COMMIT');
      await poll(
        async () => (await pool.query('SELECT FROM pg_locks WHERE NOT granted')).rowCount,
      ).toBe(1);
      await feed.append('t', 'passed');
      await holder.query('COMMIT');
      await committed;
      expect(dataOf(await take(follower, 2))).toEqual(['passed', 'waited']);
    });

    it("rejects with pg's own error", async () => {
      const pool = connect();
      const feed = await open(pool, { onError() {} });
      const client = await begin(pool, 'READ ONLY');
      await expect(feed.append('t', 1, { client })).rejects.toMatchObject({ code: '25006' });
    });
  });

  it('creates its tables once when many processes start together', async () => {
    const connectThere = await newSchema();
    const started = await Promise.all(upTo(8).map(() => open(connectThere())));
    const after = await started[0].currentId();
    for (const [index, feed] of started.entries()) await feed.append('t', index);
    expect(dataOf(await take(started[7].follow('t', { after }), 8))).toEqual(upTo(8));
  });

  it('needs no right to create once its tables exist', async () => {
    const connectThere = await newSchema();
    await open(connectThere());
    await connect().query(`CREATE ROLE app LOGIN; GRANT USAGE ON SCHEMA "${name} S" TO app;
      GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA "${name} S" TO app;
      GRANT SELECT, UPDATE ON ALL SEQUENCES IN SCHEMA "${name} S" TO app`);
    const feed = await open(connectThere({ user: 'app' }), { name: 'new', keep: { count: 1 } });
    const [first] = await appendAll(feed, 't', [1, 2, 3]);
    expect(dataOf(await take(feed.follow('t', { after: first.id }), 2))).toEqual(['reset', 3]);
  });

  it('leaves no rows of idle topics, and none of a feed that keeps its entries longer', async () => {
    const pool = (await newSchema())();
    const [brief, lasting] = [await open(pool, { keep: { age: 200 } }), await open(pool)];
    await lasting.append('stays', 1);
    await Promise.all(upTo(6000).map((index) => brief.append(`t${index % 700}`, index)));
    const rest = `SELECT topic FROM drover_feed_entries UNION ALL SELECT topic FROM drover_feed_topics
      UNION ALL SELECT topic FROM drover_feed_pending`;
    await poll(async () => (await pool.query(`${rest} LIMIT 5`)).rows).toEqual(
      Array(2).fill({ topic: 'stays' }),
    );
  });

  it('reads rows in format 1, and refuses a later format', async () => {
    const pool = (await newSchema())();
    await open(pool);
    await pool.query(String.raw`INSERT INTO drover_feeds VALUES ('old', 'abc', 100, 101);
      INSERT INTO drover_feed_topics VALUES ('old', '\u00e9', 0, 10, 101, 'gone');
      INSERT INTO drover_feed_entries VALUES
        ('old', 102, '\u00e9', 'a', '{"a":"\u00e9"}', 10, 'infinity'),
        ('old', 103, '\u00e9', 'b', '#AP8=', 10, 'infinity')`);
    const feed = await open(pool, { name: 'old' });
    for (const after of ['gone', 'abc-101']) {
      expect(await take(feed.follow('é', { after }), 2)).toEqual([
        { id: 'a', data: { a: 'é' } },
        { id: 'b', data: Buffer.of(255) },
      ]);
    }
    await pool.query('UPDATE drover_feed_format SET format = 2');
    await expect(open(pool)).rejects.toThrow(/in format 2.*upgrade/);
  });

  it('ends its followers with the pool, and reports nothing', async () => {
    const [pool, errors] = [connect(), []];
    const feed = await open(pool, { onError: (error) => errors.push(error) });
    const waiting = feed.follow('t').next();
    await feed.currentId();
    await pool.end();
    expect((await waiting).done).toBe(true);
    expect(errors).toEqual([]);
  });

  it('fails at start-up without a server or a pool', async () => {
    await expect(openPeer({}, await freePort())).rejects.toMatchObject(UNAVAILABLE);
    await expect(open(postgres.url)).rejects.toThrow(/postgresFeed: pass a Pool/);
  });

  describeWith('pgbouncer', 'through PgBouncer in transaction mode', () => {
    let bouncer;
    beforeAll(async () => {
      bouncer = await startPgBouncer(postgres.port, 'postgres', 4);
    });
    afterAll(() => bouncer.stop());

    itBehavesAsFeed((options) => openPeer({ name: `test${++feeds}`, ...options }, bouncer.port));

    it("gets another process's entries, also from its transactions, and reports nothing", async () => {
      const [pool, errors] = [connectPool(bouncer.port), []];
      const peer = await open(pool);
      const feed = await openPeer({ onError: (error) => errors.push(error) }, bouncer.port);
      const { inbox, messages } = collect();
      await feed.subscribe('t', inbox);
      const client = await begin(pool);
      await peer.append('t', 'committed', { client });
      await peer.append('t', 'plain');
      await client.query('COMMIT');
      await poll(() => dataOf(messages)).toEqual(['plain', 'committed']);
      expect(errors).toEqual([]);
    });
  });
});
