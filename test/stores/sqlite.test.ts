import { once } from 'node:events';
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import Database from 'better-sqlite3';
import { createOAuth, sqliteStore } from 'drover/oauth';
import { describe, expect, it, onTestFinished } from 'vitest';
import { batched } from '../../src/stores/batched.js';
import { storeConformance } from '../../src/testing/store-conformance.js';
import {
  ANN,
  APP,
  APP_FORM,
  ISSUER,
  makeOAuth,
  newCode,
  newPair,
  outcome,
  refreshForm,
  serve,
  stopClock,
  tempFile,
  times,
} from '../oauth/support.js';

/** The form of the store that the OAuth server, sessions and rate limits call. */
const batchedStore = (database) => batched(sqliteStore(database));

function builtInDriver() {
  try {
    return createRequire(import.meta.url)('node:sqlite').DatabaseSync;
  } catch {
    return undefined;
  }
}

for (const [driver, Driver] of [
  ['better-sqlite3', Database],
  ['node:sqlite', builtInDriver()],
]) {
  describe.skipIf(!Driver)(driver, () => {
    function open(file = ':memory:', options = {}) {
      const database = new Driver(file, options);
      onTestFinished(() => database.close());
      return database;
    }
    const rows = (database) => database.prepare('SELECT * FROM drover_oauth_records').all();

    for (const { name, run } of storeConformance(() => sqliteStore(open()))) it(name, run);

    describe('in batches', () => {
      for (const { name, run } of storeConformance(() => batchedStore(open()))) it(name, run);
    });

    it('answers a program’s own calls at once, unless they must wait for a lock', async () => {
      const file = tempFile();
      const [store, other] = [sqliteStore(open(file)), open(file)];
      expect([store.add('user', 'ann', { n: 1 }), store.get('user', 'ann')]).toEqual([
        true,
        { n: 1 },
      ]);
      other.exec('BEGIN IMMEDIATE');
      const waiting = store.count('hits', 'a', 60_000);
      other.exec('COMMIT');
      await expect(waiting).resolves.toBe(1);
    });

    it('calls an operation that the program has replaced', async () => {
      const store = sqliteStore(open());
      const oauth = await makeOAuth({ store });
      store.get = () => undefined;
      expect(await oauth.users.get('ann')).toBeUndefined();
    });

    it('sweeps expired rows as it writes, at most 1000 in a turn', async () => {
      const wait = stopClock();
      const database = open();
      const store = sqliteStore(database);
      await store.add('user', 'lasting', {});
      await times(2500, (index) => store.add('token', `old${index}`, {}, 1000));
      wait(61);
      const expiredLeft = [];
      for (const key of ['a', 'b', 'c']) {
        await store.delete('token', key);
        await store.add('token', key, {}, 1000);
        expiredLeft.push(rows(database).filter((row) => row.key.startsWith('old')).length);
        await new Promise(setImmediate);
      }
      expect(expiredLeft).toEqual([1500, 500, 0]);
      expect(
        rows(database)
          .map(({ key }) => key)
          .sort(),
      ).toEqual(['a', 'b', 'c', 'lasting']);
    });

    it('sweeps once for a whole batch', async () => {
      const wait = stopClock();
      const database = open();
      const store = batchedStore(database);
      await times(2500, (index) => store.add('token', `old${index}`, {}, 1000));
      wait(61);
      await times(600, (index) => store.add('token', `new${index}`, {}, 1000));
      expect(rows(database)).toHaveLength(1500 + 600);
    });

    it('repeats a raise of the format only until it is surely committed', async () => {
      const database = open();
      const store = sqliteStore(database);
      const format = () => database.prepare('SELECT format FROM drover_oauth_format').get().format;
      database.exec('BEGIN');
      await store.raiseFormat(3);
      database.exec('ROLLBACK');
      await store.add('user', 'ann', {});
      expect(format()).toBe(3);

      // A write that still repeated the raise would undo this.
      database.exec('UPDATE drover_oauth_format SET format = 1');
      await store.add('user', 'bob', {});
      expect(format()).toBe(1);
    });

    it('has no scan in batches once the program has removed it', () => {
      const store = sqliteStore(open());
      expect(batched(store).scan).toBeTypeOf('function');
      delete store.scan;
      expect(batched(store).scan).toBeUndefined();
    });

    it('starts in format 1, and raises the number but never lowers it', async () => {
      const database = open();
      const format = () => database.prepare('SELECT format FROM drover_oauth_format').get().format;
      const store = sqliteStore(database);
      expect(format()).toBe(1);
      await store.raiseFormat(2);
      await sqliteStore(database).raiseFormat(1);
      await expect(store.raiseFormat(4)).rejects.toThrow('from 1 to 3');
      expect(format()).toBe(2);
    });

    it('refuses a newer format, and leaves the data alone', async () => {
      const file = tempFile();
      const database = open(file);
      await sqliteStore(database).add('user', 'ann', {});
      database.exec('UPDATE drover_oauth_format SET format = 4');
      expect(() => sqliteStore(open(file))).toThrow(
        expect.objectContaining({
          code: 'DROVER_STORE_FORMAT',
          message: expect.stringContaining('format 4'),
        }),
      );
      expect(rows(database)).toHaveLength(1);
    });

    it('answers 503 while another connection holds the lock, and spends nothing', async () => {
      const file = tempFile();
      const [database, other] = [open(file), open(file)];
      database.exec('PRAGMA busy_timeout = 1');
      const { oauth, me, token } = await serve({ store: sqliteStore(database) });
      const { accessToken, refreshToken } = await newPair(oauth);
      const statuses = async () => [
        (await me(accessToken)).status,
        (await token(refreshForm(refreshToken))).status,
      ];
      other.exec('BEGIN EXCLUSIVE');
      expect(await statuses()).toEqual([503, 503]);
      other.exec('COMMIT');
      expect(await statuses()).toEqual([200, 200]);
    });

    it.each(['wal', 'delete'])(
      'waits without blocking for a transaction on another handle, in journal mode %s',
      async (mode) => {
        const file = tempFile();
        const [database, application] = [open(file), open(file)];
        database.exec(`PRAGMA journal_mode = ${mode}`);
        const { oauth, me, token } = await serve({ store: sqliteStore(database) });
        const { accessToken } = await newPair(oauth);

        application.exec('BEGIN IMMEDIATE; CREATE TABLE orders (id)');
        const reply = token({ grant_type: 'client_credentials', ...APP_FORM });
        await sleep(100);
        expect((await me(accessToken)).status).toBe(200);
        application.exec('COMMIT');
        expect((await reply).status).toBe(200);
        expect(database.prepare('PRAGMA busy_timeout').get().timeout).toBe(5000);
      },
    );

    it('acknowledges no write while a reader keeps it from committing', async () => {
      const file = tempFile();
      const [store, application] = [batchedStore(open(file)), open(file)];
      application.exec('BEGIN');
      rows(application);
      const counts = times(3, () => store.count('hits', 'a', 60_000));
      expect(await Promise.race([counts, sleep(100, 'waiting')])).toBe('waiting');
      application.exec('COMMIT');
      expect(await counts).toEqual([1, 2, 3]);
    });

    it('commits the writes of one turn together, before it acknowledges any', async () => {
      const file = tempFile();
      const [database, other] = [open(file), open(file)];
      database.exec('PRAGMA journal_mode = WAL');
      const store = batchedStore(database);
      database.exec('PRAGMA wal_checkpoint(TRUNCATE)');
      const seen = await times(50, async (index) => {
        await store.add('token', `t${index}`, {});
        return rows(other).length;
      });
      expect(new Set(seen)).toEqual(new Set([50]));
      // Each commit adds at least one page to the log.
      expect(database.prepare('PRAGMA wal_checkpoint').get().log).toBeLessThan(5);
    });

    it('runs the operations of one turn in order, and gives each read its own copy', async () => {
      const store = batchedStore(open());
      const [absent, , first, second, other, , deleted] = await Promise.all([
        store.get('a', 'bc'),
        store.add('a', 'bc', { n: 1 }),
        store.get('a', 'bc'),
        store.get('a', 'bc'),
        store.get('ab', 'c'),
        store.delete('a', 'bc'),
        store.get('a', 'bc'),
      ]);
      first.n++;
      expect([absent, second, other, deleted]).toEqual([undefined, { n: 1 }, undefined, undefined]);
    });

    it.each(['ABORT', 'ROLLBACK'])('fails only the write that causes an %s', async (action) => {
      const database = open();
      const store = batchedStore(database);
      database.exec(`CREATE TRIGGER refuse BEFORE INSERT ON drover_oauth_records
        WHEN new.key = 'bad' BEGIN SELECT RAISE(${action}, 'refused'); END`);
      async function countVisit(key) {
        return await store.count('hits', key, 60_000);
      }
      const [before, bad, after] = await Promise.allSettled(['a', 'bad', 'a'].map(countVisit));
      expect([before.value, bad.reason.message, after.value]).toEqual([1, 'refused', 2]);
      expect(bad.reason.stack).toContain('countVisit');
    });

    it('joins a transaction that is open on its handle, and stays out of a later one', async () => {
      const database = open();
      const store = batchedStore(database);
      const earlier = store.add('user', 'earlier', {});
      database.exec('BEGIN');
      await store.add('user', 'inside', {});
      await sleep(20);
      database.exec('ROLLBACK');
      expect(await earlier).toBe(true);
      expect(rows(database).map(({ key }) => key)).toEqual(['earlier']);
    });

    it('fails what is waiting when the database is closed', async () => {
      const file = tempFile();
      const [database, other] = [new Driver(file), open(file)];
      const store = batchedStore(database);
      other.exec('BEGIN IMMEDIATE');
      const waiting = store.add('user', 'ann', {});
      await sleep(20);
      const queued = store.add('user', 'bob', {});
      database.close();
      expect(await Promise.all([waiting, queued].map(outcome))).not.toContain('ok');
    });

    it('checks tokens through a read-only handle', async () => {
      const file = tempFile();
      const { accessToken } = await newPair(await makeOAuth({ store: sqliteStore(open(file)) }));
      const readOnly = Driver === Database ? { readonly: true } : { readOnly: true };
      const api = createOAuth({ issuer: ISSUER, store: sqliteStore(open(file, readOnly)) });
      expect(await api.resolveBearer(accessToken)).toMatchObject({ user: 'ann' });
    });

    it('holds no password, client secret or token in the clear', async () => {
      const database = open();
      const oauth = await makeOAuth({ store: sqliteStore(database) });
      const { accessToken, refreshToken } = await newPair(oauth);
      const secrets = [
        ANN.password,
        APP.clientSecret,
        accessToken,
        refreshToken,
        await newCode(oauth),
      ];
      const dump = JSON.stringify(rows(database));
      expect(dump).toContain('scrypt');
      expect(secrets.filter((secret) => dump.includes(secret))).toEqual([]);
      expect(await oauth.refreshAccessToken({ ...APP, refreshToken })).toHaveProperty(
        'accessToken',
      );
    });
  });
}

it('switches to WAL while another connection is about to write, where a bare pragma fails', async () => {
  const file = tempFile();
  const database = new Database(file);
  onTestFinished(() => database.close());
  const release = new Int32Array(new SharedArrayBuffer(4));
  const holdLock = `
    const { parentPort, workerData: { driver, file, release } } = require('node:worker_threads');
    const database = new (require(driver))(file);
    database.exec('CREATE TABLE orders (id); BEGIN IMMEDIATE');
    parentPort.postMessage('locked');
    Atomics.wait(release, 0, 0);
    database.close();`;
  const driver = createRequire(import.meta.url).resolve('better-sqlite3');
  const other = new Worker(holdLock, { eval: true, workerData: { driver, file, release } });
  onTestFinished(() => other.terminate());
  await once(other, 'message');

  // The other connection lets go only once an attempt has failed.
  function exec(sql) {
    try {
      database.exec(sql);
    } catch (error) {
      Atomics.store(release, 0, 1);
      Atomics.notify(release, 0);
      throw error;
    }
  }
  sqliteStore({ exec, prepare: (sql) => database.prepare(sql) }, { wal: true });
  expect([release[0], database.pragma('journal_mode', { simple: true })]).toEqual([1, 'wal']);
});

describe.skipIf(!builtInDriver())('node:sqlite with returnArrays and readBigInts', () => {
  const DatabaseSync = builtInDriver();
  const open = () => new DatabaseSync(':memory:', { returnArrays: true, readBigInts: true });
  for (const { name, run } of storeConformance(() => sqliteStore(open()))) it(name, run);
});

describe('a driver that gives rows as arrays, and does not say if a transaction is open', () => {
  function open() {
    const database = new Database(':memory:').defaultSafeIntegers();
    onTestFinished(() => database.close());
    function prepare(sql) {
      const statement = database.prepare(sql);
      return statement.reader ? statement.raw() : statement;
    }
    return { exec: (sql) => database.exec(sql), prepare };
  }
  for (const { name, run } of storeConformance(() => sqliteStore(open()))) it(name, run);
});
