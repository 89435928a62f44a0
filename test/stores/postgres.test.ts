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

  it.each([['replace', 1, 2], ['delete'], ['advance', 1]])(
    'sweeps though it only ever gets %s',
    async (operation, ...values) => {
      const pool = (await newSchema())();
      const store = postgresStore(pool, PATIENT);
      await store.list('token');
      await pool.query(`INSERT INTO drover_records VALUES ('token', 'old', '{}', now())`);
      await store[operation]('otp', 'a', ...values);
      const left = async () =>
        (await pool.query(`SELECT FROM drover_records WHERE key = 'old'`)).rowCount;
      await expect.poll(left, PATIENT).toBe(0);
    },
  );

  it('reads names with quotes and backslashes as text, whatever the server’s settings', async () => {
    const settings = '-c standard_conforming_strings=off -c backslash_quote=off';
    const store = postgresStore((await newSchema(settings))(), PATIENT);
    for (const name of ["'", '\\', "\\'", "');--", '$&', '$1', 'NULL']) {
      await store.add(name, name, 1);
      expect(await store.get(name, name)).toBe(1);
      expect(await store.list(name)).toEqual([1]);
      expect(await store.scan(name, { prefix: name })).toEqual([{ key: name, value: 1 }]);
    }
  });

  it('scans a page of a large kind without reading the rest, in any script', async () => {
    const pool = (await newSchema())({ max: 1 });
    const store = postgresStore(pool, PATIENT);
    await store.list('user');
    await pool.query(String.raw`INSERT INTO drover_records SELECT 'user', start || n, '1'
      FROM generate_series(10000, 19999) AS n, unnest('{A,a,"\\u0436"}'::text[]) AS start`);
    async function pageAndRows(options) {
      // A backend's counts are sure to stay its own only within a transaction.
      const counted = `SELECT seq_tup_read + idx_tup_fetch AS n FROM pg_stat_xact_user_tables
        WHERE relid = 'drover_records'::regclass`;
      const count = async () => Number((await pool.query(counted)).rows[0].n);
      await pool.query('BEGIN');
      const before = await count();
      const page = await store.scan('user', { ...options, limit: 2 });
      const rows = (await count()) - before;
      await pool.query('COMMIT');
      return [...page.map(({ key }) => key), rows > 0 && rows < 30];
    }
    expect(await pageAndRows({})).toEqual(['A10000', 'A10001', true]);
    expect(await pageAndRows({ after: 'A19998' })).toEqual(['A19999', 'a10000', true]);
    expect(await pageAndRows({ after: 'a19998' })).toEqual(['a19999', 'ж10000', true]);
    expect(await pageAndRows({ prefix: 'ж15' })).toEqual(['ж15000', 'ж15001', true]);
  });

  it('fills a page though records are deleted while it is being read', async () => {
    const newPool = await newSchema();
    const [pool, other] = [newPool(), postgresStore(newPool(), PATIENT)];
    const store = postgresStore(pool, PATIENT);
    await Promise.all([...'abcde'].map((key) => other.add('user', key, 1)));
    await store.list('user');
    const connect = pool.connect.bind(pool);
    vi.spyOn(pool, 'connect')
      .mockImplementationOnce(connect)
      .mockImplementationOnce(() => other.delete('user', 'b').then(() => connect()));
    expect((await store.scan('user', { limit: 2 })).map(({ key }) => key)).toEqual(['a', 'c']);
  });

  it('scans no receipts, and keeps no long key beyond its record', async () => {
    const pool = (await newSchema())();
    const store = postgresStore(pool, PATIENT);
    const long = 'é'.repeat(200);
    await store.add('receipt', long, 1);
    expect(await store.scan('receipt')).toEqual([{ key: long, value: 1 }]);
    await store.delete('receipt', long);
    expect((await pool.query(`SELECT FROM drover_records WHERE kind <> 'receipt'`)).rowCount).toBe(
      0,
    );
  });

  it('replaces a connection that has gone silent', async () => {
    const relay = await startRelay(postgres.port);
    const pool = (await newSchema())({ port: relay.port, max: 1 });
    const store = postgresStore(pool, { timeout: 500 });
    await expect.poll(() => outcome(store.get('user', 'ann')), PATIENT).toBe('ok');
    relay.goSilent();
    expect(await outcome(store.get('user', 'ann'))).toBe('DROVER_UNAVAILABLE');
    await expect.poll(() => outcome(store.get('user', 'ann')), PATIENT).toBe('ok');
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
