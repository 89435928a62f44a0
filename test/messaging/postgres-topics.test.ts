import { postgresTopics } from 'drover';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { freePort } from '../support/free-port.js';
import {
  connectPool,
  describeWithPostgres,
  startPgBouncer,
  startPostgres,
} from '../support/postgres.js';
import { describeWith } from '../support/programs.js';
import { startRelay } from '../support/relay.js';
import { collect, upTo } from './collect.js';
import { itBehavesAsTopics } from './topics-suite.js';

const poll = (read) => expect.poll(read, { timeout: 10_000 });
const UNAVAILABLE = { code: 'DROVER_UNAVAILABLE' };
const GAP = { ...UNAVAILABLE, message: expect.stringContaining('being missed') };
const LISTENERS = `FROM pg_stat_activity WHERE query LIKE 'LISTEN "drover:t"%'`;

describeWithPostgres('postgresTopics', () => {
  let postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  afterAll(() => postgres.stop());

  async function open(options = {}, pool = connectPool(postgres.port)) {
    const topics = await postgresTopics(pool, { onError() {}, ...options });
    onTestFinished(() => topics.close());
    return topics;
  }

  /** Topics on a pool of one connection with one inbox on the topic `t`, and a pool to act from. */
  async function listen({ port = postgres.port, ...options } = {}) {
    const errors = [];
    const pool = connectPool(port, 'postgres', { max: 1 });
    const topics = await open({ onError: (error) => errors.push(error), ...options }, pool);
    const { inbox, messages } = collect();
    await topics.subscribe('t', inbox);
    const admin = connectPool(postgres.port);
    const notify = (text) => admin.query(`SELECT pg_notify('drover:t', $1)`, [text]);
    const hearsAgain = () => poll(() => notify('"again"').then(() => messages)).toContain('again');
    return { pool, topics, inbox, messages, errors, admin, notify, hearsAgain };
  }

  itBehavesAsTopics(open);

  it('carries equal messages, and ones of any size from two processes at once', async () => {
    const { topics, messages } = await listen();
    const other = await open();
    const sizes = [7897, 7898, 7899, 8000, 8000, 200_000];
    const texts = (letter) => sizes.map((size) => letter.repeat(size));
    for (const text of texts('a')) topics.publish('t', text);
    for (const text of texts('é')) other.publish('t', text);
    await poll(() => messages.length).toBe(2 * sizes.length);
    for (const letter of 'aé') {
      expect(messages.filter((text) => text[0] === letter)).toEqual(texts(letter));
    }
  });

  it('keeps long topics, odd ones and other prefixes apart', async () => {
    const [topics, other] = [await open(), await open({ prefix: 'other:' })];
    const long = 'x'.repeat(100);
    const names = [`${long}a`, `${long}b`, 'T', 't', '', `"; NOTIFY a; --'\\`, '\0', '\ud800'];
    const readers = names.map(() => collect());
    await Promise.all(names.map((name, at) => topics.subscribe(name, readers[at].inbox)));
    await other.publish('t', 'not ours');
    for (const name of names) topics.publish(name, name);
    await poll(() => readers.map(({ messages }) => messages)).toEqual(names.map((name) => [name]));
  });

  it('takes JSON from NOTIFY, and reports what it cannot send or read', async () => {
    const { topics, messages, errors, notify } = await listen();
    topics.publish('t', new Date());
    await notify('not JSON');
    await notify('{"from":"a trigger"}');
    await poll(() => messages).toEqual([{ from: 'a trigger' }]);
    expect(errors).toMatchObject([
      { code: 'DROVER_INVALID_ARGUMENT' },
      { code: 'DROVER_STORE_FORMAT' },
    ]);
  });

  it('reports a restart once, and resubscribes, also to a topic that failed meanwhile', async () => {
    const { topics, inbox, messages, errors, hearsAgain } = await listen({ timeout: 1000 });
    await postgres.kill();
    await poll(() => errors).toMatchObject([GAP]);
    const failed = [topics.subscribe('during', inbox), topics.publish('nobody', 'lost')];
    for (const promise of failed) await expect(promise).rejects.toMatchObject(UNAVAILABLE);
    expect(errors).toHaveLength(1);

    await postgres.restart();
    await hearsAgain();
    await topics.publish('during', 'heard');
    await poll(() => messages).toContain('heard');
  });

  it('reports a connection that has gone silent, and keeps one that is only idle', async () => {
    const relay = await startRelay(postgres.port);
    const { errors, hearsAgain } = await listen({ port: relay.port, timeout: 500 });
    for (const _ of upTo(2)) await relay.sees(/SELECT\0/);
    expect(errors).toEqual([]);
    relay.goSilent();
    await hearsAgain();
    expect(errors).toMatchObject([GAP]);
  });

  it.each([
    ['close()', ({ topics }) => topics.close()],
    ["the pool's end()", ({ pool }) => pool.end()],
  ])('ends its own connection with %s, and reports nothing', async (_, end) => {
    const listening = await listen();
    const count = async () => (await listening.admin.query(`SELECT ${LISTENERS}`)).rowCount;
    await poll(count).toBe(1);
    await end(listening);
    await poll(count).toBe(0);
    await expect(listening.topics.publish('t', 'late')).rejects.toMatchObject(UNAVAILABLE);
    expect(listening.errors).toEqual([]);
  });

  it('sends what was published before close() resolves', async () => {
    const { messages } = await listen();
    const pool = connectPool(postgres.port);
    const sender = await open({}, pool);
    for (const index of upTo(600)) sender.publish('t', index);
    await sender.close();
    await pool.end();
    await poll(() => messages).toEqual(upTo(600));
  });

  describeWith('pgbouncer', 'through PgBouncer', () => {
    async function bounce(mode) {
      const bouncer = await startPgBouncer(postgres.port, 'postgres', 4, mode);
      onTestFinished(bouncer.stop);
      return bouncer.port;
    }

    it('says why it cannot work in transaction mode', async () => {
      const pool = connectPool(await bounce('transaction'));
      await expect(open({ timeout: 2000 }, pool)).rejects.toThrow(/pooler in transaction mode/);
    });

    it('works in session mode', async () => {
      const { topics, messages } = await listen({ port: await bounce('session') });
      topics.publish('t', 1);
      await poll(() => messages).toEqual([1]);
    });
  });

  it('fails at start-up without a server, a pool or good options', async () => {
    await expect(open({}, connectPool(await freePort()))).rejects.toMatchObject(UNAVAILABLE);
    await expect(postgresTopics(postgres.url)).rejects.toThrow(/pass a Pool/);
    await expect(open({ prefx: 'a' })).rejects.toThrow(/unknown option "prefx"/);
  });
});
