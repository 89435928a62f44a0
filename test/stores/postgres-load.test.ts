import { rateLimit, route } from 'drover';
import { postgresStore } from 'drover/stores';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { storeConformance } from '../../src/testing/store-conformance.js';
import { newPair, outcome, refreshForm, serve, tally, times } from '../oauth/support.js';
import { describeWithPostgres, startPgBouncer, startPostgres } from '../support/postgres.js';
import { describeWith } from '../support/programs.js';
import { startRelay } from '../support/relay.js';
import { serve as serveRoutes } from '../support/transports.js';

const POOL_SIZE = 4;
const MINUTE = 60_000;
const poll = (read) => expect.poll(read, { timeout: 15_000, interval: 10 });

/** Calls `work` every few milliseconds until `isEnough(results)`, whether or not it has settled. */
async function offer(work, isEnough) {
  const [calls, results] = [[], []];
  const call = () => calls.push(work(calls.length).then((result) => results.push(result)));
  const timer = setInterval(call, 2);
  await poll(() => isEnough(results))
    .toBe(true)
    .finally(() => clearInterval(timer));
  await Promise.all(calls);
  return results;
}

describeWithPostgres('postgresStore under load', () => {
  let postgres;
  let databases = 0;
  beforeAll(async () => {
    postgres = await startPostgres();
  }, 90_000);
  afterAll(() => postgres.stop());

  function connect(port, database, options) {
    const pool = new pg.Pool({ host: '127.0.0.1', port, user: 'drover', database, ...options });
    onTestFinished(() => pool.end());
    return pool.on('error', () => {});
  }

  /** A store on a new database. `admin` reaches that database directly. */
  async function open({ isBounced, delay = 0, timeout = 15_000 }) {
    const database = `test_${databases++}`;
    const watcher = connect(postgres.port, 'postgres');
    await watcher.query(`CREATE DATABASE ${database}`);
    // It would open more backends than the pool has, if anything made it.
    const bouncer = isBounced && (await startPgBouncer(postgres.port, database, 10 * POOL_SIZE));
    if (bouncer) onTestFinished(bouncer.stop);
    const relay = await startRelay((bouncer || postgres).port, delay);
    const pool = connect(relay.port, database, { max: POOL_SIZE });
    const store = postgresStore(pool, { timeout });
    await poll(() => outcome(store.get('user', 'ann'))).toBe('ok');

    const admin = connect(postgres.port, database, { application_name: 'admin' });
    const ours = `SELECT pid, wait_event_type FROM pg_stat_activity
      WHERE datname = $1 AND backend_type = 'client backend' AND application_name <> 'admin'`;
    const backends = async () => (await watcher.query(ours, [database])).rows;
    return { store, admin, backends };
  }

  /** Runs `work` while another connection holds what `sql` locks. */
  async function whileLocked(admin, sql, work) {
    const client = await admin.connect();
    await client.query(`BEGIN; ${sql}`);
    return work().finally(() => client.query('COMMIT').finally(() => client.release()));
  }

  function suite(isBounced) {
    it('holds no more backends than its pool while the table is locked', async () => {
      const { store, admin, backends } = await open({ isBounced, timeout: 400 });
      const operations = [
        (key) => store.get('user', key),
        (key) => store.add('user', key, 1),
        (key) => store.delete('user', key),
        (key) => store.scan('user', { after: key }),
      ];
      const everSeen = new Set();
      async function attempt(index) {
        const result = await outcome(operations[index % operations.length](`u${index}`));
        if (index % 20 === 0) for (const { pid } of await backends()) everSeen.add(pid);
        return result;
      }
      const results = await whileLocked(admin, 'LOCK TABLE drover_records', () =>
        offer(attempt, ({ length }) => length >= 600),
      );
      expect(tally(results)).toEqual({ DROVER_UNAVAILABLE: results.length });
      expect(everSeen.size).toBe(POOL_SIZE);
      await poll(() => outcome(store.add('user', 'ann', 1))).toBe('ok');
      expect(await store.list('user')).toEqual([1]);
    });

    it('keeps every write that it acknowledges under overload, and none that it refuses', async () => {
      const { store, admin, backends } = await open({ isBounced, delay: 10, timeout: 2000 });
      const everSeen = new Set();
      async function attempt(index) {
        const key = String(index);
        const write = index % 5 ? store.advance('otp', key, 1) : store.add('otp', key, 1);
        const result = await outcome(write);
        if (index % 20 === 0) for (const { pid } of await backends()) everSeen.add(pid);
        return { key, result };
      }
      const withResult = (results, wanted) => results.filter(({ result }) => result === wanted);
      const results = await offer(attempt, (soFar) =>
        ['ok', 'DROVER_UNAVAILABLE'].every((wanted) => withResult(soFar, wanted).length >= 200),
      );

      const { rows } = await admin.query(`SELECT key FROM drover_records WHERE kind = 'otp'`);
      const keysOf = (records) => records.map(({ key }) => key).sort();
      expect(keysOf(rows)).toEqual(keysOf(withResult(results, 'ok')));
      expect(everSeen.size).toBe(POOL_SIZE);
    });
  }

  describe('directly', () => suite(false));

  describeWith('pgbouncer', 'through PgBouncer', () => {
    suite(true);

    it('agrees with the model', async () => {
      const { store } = await open({ isBounced: true });
      const { run } = storeConformance(() => store).at(-1);
      await expect(run()).resolves.toBeUndefined();
    });
  });

  it('refuses a new request when it is behind, and still reads and finishes begun ones', async () => {
    const { store } = await open({ delay: 10, timeout: 4000 });
    const { oauth, token, me, logged } = await serve({ store });
    const { accessToken, refreshToken } = await newPair(oauth);

    let isBehind = false;
    const begun = (async () => {
      await store.advance('otp', 'begun', 1);
      while (!isBehind) await store.get('otp', 'begun');
      await store.add('otp', 'added', 1);
      return outcome(store.advance('otp', 'begun', 2));
    })();
    await poll(() => store.get('otp', 'begun')).toBe(1);
    const backlog = Array.from({ length: 400 }, () => outcome(store.delete('code', 'a')));
    function isRefused() {
      backlog.push(outcome(store.delete('code', 'a')));
      return Promise.race([backlog.at(-1), new Promise(setImmediate)]);
    }
    await poll(isRefused).toBe('DROVER_UNAVAILABLE');
    isBehind = true;

    const [bearer, ...refused] = await Promise.all([
      me(accessToken),
      ...Array.from({ length: 8 }, () => token(refreshForm(refreshToken))),
    ]);
    expect([bearer.status, await begun]).toEqual([200, 'ok']);
    const answers = refused.map(({ status, headers }) => `${status} ${headers.get('retry-after')}`);
    expect(tally(answers)).toEqual({ '503 1': 8 });
    expect(logged.length).toBeLessThanOrEqual(2);
    await Promise.all(backlog);
    expect((await token(refreshForm(refreshToken))).status).toBe(200);
  });

  it('has one count in flight for a key, and serves other keys meanwhile', async () => {
    const { store, admin, backends } = await open({});
    await store.count('hits', 'busy', MINUTE);
    const counts = [];
    const lock = `SELECT FROM drover_records WHERE key = 'busy' FOR UPDATE`;
    const waiting = async () => (await backends()).filter((row) => row.wait_event_type === 'Lock');
    await whileLocked(admin, lock, async () => {
      counts.push(store.count('hits', 'busy', MINUTE));
      await poll(waiting).toHaveLength(1);
      for (let turn = 1; turn <= 20; turn++) {
        counts.push(store.count('hits', 'busy', MINUTE));
        expect(await store.count('hits', 'other', MINUTE)).toBe(turn);
      }
      expect(await waiting()).toHaveLength(1);
    });
    expect(await Promise.all(counts)).toEqual(await times(21, (index) => index + 2));
  });

  it('lets exactly the limit of a flood through rateLimit', async () => {
    const { store } = await open({ delay: 10 });
    const middlewares = [rateLimit({ limit: 100, window: 10 * MINUTE, store })];
    const { url } = await serveRoutes([route({ path: '/', middlewares }, (req) => req.reply(200))]);
    const status = async () => (await fetch(url)).status;
    const statuses = await offer(status, ({ length }) => length >= 400);
    expect(tally(statuses)).toEqual({ 200: 100, 429: statuses.length - 100 });
  });
});
