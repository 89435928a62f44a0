import { createRequire } from 'node:module';
import Database from 'better-sqlite3';
import { sqliteStore } from 'drover/oauth';
import { describe, expect, it, onTestFinished } from 'vitest';
import { storeConformance } from '../../../src/testing/store-conformance.js';
import { ANN, APP, makeOAuth, newCode, newPair, stopClock, tempFile } from '../support.js';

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
    function open(file = ':memory:') {
      const database = new Driver(file);
      onTestFinished(() => database.close());
      return database;
    }
    const rows = (database) => database.prepare('SELECT * FROM drover_oauth_records').all();

    for (const { name, run } of storeConformance(() => sqliteStore(open()))) it(name, run);

    it('sweeps expired rows, however many, as it writes', () => {
      const wait = stopClock();
      const database = open();
      const store = sqliteStore(database);
      store.add('user', 'lasting', {});
      for (let index = 0; index < 2500; index++) store.add('token', `old${index}`, {}, 1000);
      wait(61);
      for (const key of ['a', 'b', 'c']) store.add('token', key, {}, 1000);
      expect(
        rows(database)
          .map(({ key }) => key)
          .sort(),
      ).toEqual(['a', 'b', 'c', 'lasting']);
    });

    it('refuses a newer format, and leaves the data alone', () => {
      const file = tempFile();
      const database = open(file);
      sqliteStore(database).add('user', 'ann', {});
      database.exec('UPDATE drover_oauth_format SET format = 2');
      expect(() => sqliteStore(open(file))).toThrow(
        expect.objectContaining({
          code: 'DROVER_STORE_FORMAT',
          message: expect.stringContaining('format 2'),
        }),
      );
      expect(rows(database)).toHaveLength(1);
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
