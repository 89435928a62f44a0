import { postgresStore } from 'drover/stores';
import pg from 'pg';
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { storeConformance } from '../../src/testing/store-conformance.js';
import { newPair, outcome, refreshForm, serve, tally, times } from '../oauth/support.js';
import { describeWithPostgres, startPostgres } from '../support/postgres.js';
import { startRelay } from '../support/relay.js';
import { itSurvivesOutages } from './outage-suite.js';

const PATIENT = { timeout: 15_000 };

it('refuses what is not a pool, and a bad option', () => {
  expect(() => postgresStore('postgres://127.0.0.1')).toThrow('pass a Pool');
  expect(() => postgresStore(new pg.Client())).toThrow('pass a Pool');
  expect(() => postgresStore(new pg.Pool(), { timeout: 0 })).toThrow('"timeout"');
});

describeWithPostgres('postgresStore', () => {
  let postgres;
  let schemas = 0;
  beforeAll(async () => {
    postgres = await startPostgres();
  }, 90_000);
  afterAll(() => postgres.stop());

  function connect(options = {}) {
    const address = { host: '127.0.0.1', port: postgres.port, user: 'drover' };
    const pool = new pg.Pool({ ...address, database: 'postgres', ...options });
    onTestFinished(() => pool.end());
    return pool;
  }

  /** Gives a function that opens pools on a new, empty schema. */
  async function newSchema(settings = '') {
    const name = `test_${schemas++}`;
    const pool = connect().on('error', () => {});
    await pool.query(`CREATE SCHEMA ${name}; GRANT USAGE ON SCHEMA ${name} TO PUBLIC`);
    return (options) => connect({ options: `-c search_path=${name} ${settings}`, ...options });
  }

  const open = async (options = PATIENT) => postgresStore((await newSchema())(), options);

  async function lockRow(pool, key) {
    const client = await pool.connect();
    await client.query('BEGIN');
    await client.query('SELECT FROM drover_records WHERE key = $1 FOR UPDATE', [key]);
    return () => client.query('COMMIT').finally(() => client.release());
  }

  for (const { name, run } of storeConformance(open)) it(name, run);

  itSurvivesOutages(() => postgres, open);

  it('is set up by many pools at once', async () => {
    const newPool = await newSchema();
    const count = () => postgresStore(newPool(), PATIENT).count('attempts', 'a', 60_000);
    expect((await times(8, count)).sort()).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
  });

  it('keeps NUL, half a surrogate pair and long keys apart, even in LATIN1', async () => {
    await connect().query(`CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0`);
    const store = postgresStore(connect({ database: 'latin' }), PATIENT);
    const long = Array.from({ length: 9000 }, (_, index) => index).join();
    const keys = ['\0', '\\u0000', '\ud800', '\ufffd', '🐂', 'a\nb', 'NULL', '', long, `${long}!`];
    const added = await Promise.all(keys.map((key) => store.add('k\0', key, key)));
    expect(tally(added)).toEqual({ true: keys.length });
    expect(await Promise.all(keys.map((key) => store.get('k\0', key)))).toEqual(keys);
  });

  it('starts in format 1, raises the number but never lowers it, and refuses a newer one', async () => {
    const pool = (await newSchema())();
    const format = async () => (await pool.query('SELECT format FROM drover_format')).rows;
    const reopen = () => postgresStore(pool, PATIENT);
    await reopen().get('user', 'ann');
    expect(await format()).toEqual([{ format: 1 }]);
    await reopen().raiseFormat(2);
    await reopen().raiseFormat(1);
    await expect(reopen().raiseFormat(4)).rejects.toThrow('from 1 to 3');
    expect(await format()).toEqual([{ format: 2 }]);

    await pool.query('UPDATE drover_format SET format = 4');
    expect(await outcome(reopen().add('user', 'ann', {}))).toBe('DROVER_STORE_FORMAT');
    expect((await pool.query(`SELECT FROM drover_records WHERE kind = 'user'`)).rowCount).toBe(0);
  });

  it('sweeps expired rows, however many, as it writes', async () => {
    const pool = (await newSchema())();
    const store = postgresStore(pool, PATIENT);
    await store.list('token');
    await pool.query(`INSERT INTO drover_records
      SELECT 'token', n, '{}', now() FROM generate_series(1, 2500) AS n`);
    await Promise.all([store.add('token', 'lasting', {}), store.add('token', 'live', {}, 60_000)]);
    const left = `SELECT key FROM drover_records WHERE kind = 'token' ORDER BY key`;
    await expect
      .poll(async () => (await pool.query(left)).rows, PATIENT)
      .toEqual([{ key: 'lasting' }, { key: 'live' }]);
  });

  it('reads through a role that may only SELECT', async () => {
    const newPool = await newSchema();
    const pool = newPool();
    await postgresStore(pool, PATIENT).add('user', 'ann', { n: 1 });
    await pool.query(
      'CREATE ROLE reader LOGIN; GRANT SELECT ON drover_format, drover_records TO reader',
    );
    const store = postgresStore(newPool({ user: 'reader' }), PATIENT);
    expect(await store.get('user', 'ann')).toEqual({ n: 1 });
    await expect(store.delete('user', 'ann')).rejects.toThrow('permission denied');
  });

  it('counts for many pools in opposite orders, where the default is SERIALIZABLE', async () => {
    const newPool = await newSchema('-c default_transaction_isolation=serializable');
    const stores = await times(4, () => postgresStore(newPool(), PATIENT));
    await times(4, async (which) => {
      for (let round = 0; round < 5; round++) {
        const key = (index) => String(which % 2 ? index : 49 - index);
        await times(50, (index) => stores[which].count('hits', key(index), 60_000));
      }
    });
    expect(tally(await times(50, (key) => stores[0].get('hits', String(key))))).toEqual({ 20: 50 });
  });

  it('sends the reads of one turn as one query, and its adds as one transaction', async () => {
    const pool = (await newSchema())();
    const store = postgresStore(pool, PATIENT);
    await times(50, (index) => store.add('token', `t${index}`, index));
    const writers = `SELECT DISTINCT xmin::text FROM drover_records WHERE kind = 'token'`;
    expect((await pool.query(writers)).rowCount).toBe(1);

    const reader = postgresStore(pool, PATIENT);
    await reader.list('user');
    const connections = vi.spyOn(pool, 'connect');
    const values = await times(50, (index) => reader.get('token', `t${index}`));
    expect(values).toEqual(await times(50, (index) => index));
    expect(connections).toHaveBeenCalledTimes(1);
  });

  it('fails only the operation that is at fault, and names no stored value', async () => {
    const store = await open();
    await store.add('hits', 'record', { secret: 'hunter2' });
    const [before, faulty, after] = await Promise.allSettled(
      ['a', 'record', 'z'].map((key) => store.count('hits', key, 60_000)),
    );
    expect([before.value, faulty.reason.code, after.value]).toEqual([1, 'DROVER_UNAVAILABLE', 1]);
    expect(faulty.reason.stack).not.toContain('hunter2');
  });

  it('gives up on a locked row for good, and serves its neighbours', async () => {
    const pool = (await newSchema())();
    const store = postgresStore(pool, { timeout: 3000 });
    await store.count('hits', 'locked', 60_000);
    const unlock = await lockRow(pool, 'locked');
    const counts = ['a', 'locked', 'z'].map((key) => outcome(store.count('hits', key, 60_000)));
    const outcomes = await Promise.all(counts).finally(unlock);
    expect(outcomes).toEqual(['ok', 'DROVER_UNAVAILABLE', 'ok']);
    expect(await store.count('hits', 'locked', 60_000)).toBe(2);
  });

  it('fails in time while the pool has no free connection, and writes nothing later', async () => {
    const pool = (await newSchema())({ max: 1 });
    const store = postgresStore(pool, { timeout: 1500 });
    await store.add('code', 'a', {});
    const held = await pool.connect();
    const result = await outcome(store.delete('code', 'a'));
    held.release();
    expect(result).toBe('DROVER_UNAVAILABLE');
    expect(await store.get('code', 'a')).toEqual({});
  });

  it('refreshes a token although the answer to COMMIT is lost', async () => {
    const relay = await startRelay(postgres.port);
    const store = postgresStore((await newSchema())({ port: relay.port }), PATIENT);
    const { oauth, token, me } = await serve({ store });
    const { refreshToken } = await newPair(oauth);
    const lost = relay.loseAnswer(/COMMIT\0/, 300);
    const { status, json } = await token(refreshForm(refreshToken));
    await lost;
    expect([status, (await me(json.access_token)).status]).toEqual([200, 200]);
  });

  it('does not acknowledge a write whose COMMIT never arrived', async () => {
    const relay = await startRelay(postgres.port);
    const store = postgresStore((await newSchema())({ port: relay.port }), { timeout: 1500 });
    await store.add('code', 'a', {});
    relay.loseRequest(/COMMIT\0/);
    expect(await outcome(store.delete('code', 'a'))).toBe('DROVER_UNAVAILABLE');
    expect(await store.get('code', 'a')).toEqual({});
  });
});
