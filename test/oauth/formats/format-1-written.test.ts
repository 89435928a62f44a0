import { createHash, scryptSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import Database from 'better-sqlite3';
import { redisStore, sqliteStore, totpCode } from 'drover/oauth';
import { Redis } from 'ioredis';
import { expect, it, onTestFinished } from 'vitest';
import { describeWith } from '../../support/programs.js';
import { startRedis } from '../../support/redis.js';
import {
  ANN,
  APP,
  APP_FORM,
  CHALLENGE,
  newCode,
  REDIRECT,
  serve,
  stopClock,
  TOTP,
  useRealHashes,
  vouch,
} from '../support.js';

// format-1.test.ts shows that old data can be read. This shows that new data is still format 1, so
// that processes of two versions can share a store. If a change fails here, it needs a new number.

const NOW = 1_800_000_000_000;
const hash = (text) => createHash('sha256').update(text).digest('base64url');
const text = expect.any(String);
const lasting = (seconds) => ({ issuedAt: NOW, expiresAt: NOW + seconds * 1000 });

function open() {
  const database = new Database(':memory:');
  onTestFinished(() => database.close());
  return database;
}

async function serveOnSqlite(options) {
  stopClock(NOW);
  const database = open();
  const server = await serve({ store: sqliteStore(database), ...options });
  const select = database.prepare('SELECT key, value FROM drover_oauth_records WHERE kind = ?');
  const stored = (kind) =>
    Object.fromEntries(select.all(kind).map(({ key, value }) => [key, JSON.parse(value)]));
  const grant = {
    client: 'app',
    clientStamp: stored('client').app.stamp,
    user: 'ann',
    userStamp: stored('user').ann.stamp,
    scope: 'mail.read',
  };
  return { ...server, stored, grant };
}

it('writes the accounts', async () => {
  useRealHashes();
  const { oauth, stored } = await serveOnSqlite();
  await oauth.users.add({ username: 'bob', password: 'e\u0301\ufb01', scope: ['a.*'] });
  const id = await oauth.users.addFactor('bob', TOTP);
  const { salt } = stored('user').bob.password;
  const cost = { N: 32_768, r: 8, p: 3 };
  const key = scryptSync('\u00e9fi', salt, 32, { ...cost, maxmem: 2 ** 26 });
  expect(stored('user').bob).toEqual({
    username: 'bob',
    password: { algorithm: 'scrypt', ...cost, salt, hash: key.toString('base64url') },
    scope: ['a.*'],
    factors: [TOTP],
    factorLabels: { [id]: { createdAt: NOW } },
    stamp: text,
  });

  const { other } = stored('client');
  expect(other).toEqual({
    id: 'other',
    name: 'other',
    public: false,
    secret: { algorithm: 'sha256', salt: text, hash: hash(`${other.secret.salt}other-secret`) },
    redirectUris: [REDIRECT],
    scope: ['cloud.*', 'mail.read'],
    grants: ['authorization_code', 'refresh_token'],
    stamp: text,
  });
});

it('writes a code and its family', async () => {
  const { oauth, stored, grant } = await serveOnSqlite();
  const code = await newCode(oauth, { scope: 'mail.read', codeChallenge: CHALLENGE });
  const [family] = Object.keys(stored('family'));
  const binding = { redirectUri: REDIRECT, redirectUriGiven: true, codeChallenge: CHALLENGE };
  expect(stored('code')).toEqual({
    [hash(code)]: { grant: { ...grant, family }, ...lasting(600), binding },
  });
  expect(stored('family')).toEqual({ [family]: { expiresAt: expect.any(Number) } });
});

it('writes tokens, spent and unspent, and the key that signs them', async () => {
  const { oauth, stored, grant: plain } = await serveOnSqlite({ jwt: { audience: 'api' } });
  const granted = await vouch(oauth, { scope: 'mail.read', lifetime: 60 });
  const first = await oauth.issueJwtAndRefresh(granted, 'phone');
  const second = await oauth.refreshAccessToken({ ...APP, ...first, deviceId: 'phone' });

  const grant = { ...plain, family: Object.keys(stored('family'))[0], deviceId: 'phone' };
  expect(stored('access_token')).toEqual({
    [hash(first.accessToken)]: { grant, ...lasting(60), jwt: true },
    [hash(second.accessToken)]: { grant, ...lasting(60) },
  });
  const refresh = { grant, ...lasting(2_592_000), lifetime: 60 };
  expect(stored('refresh_token')).toEqual({
    [hash(first.refreshToken)]: { ...refresh, spentAt: NOW },
    [hash(second.refreshToken)]: refresh,
  });
  expect(stored('key')).toEqual({
    jwt: { keys: [expect.objectContaining({ kty: 'RSA', d: text })] },
  });
});

it('writes the wrong guesses and the last OTP, and no ticket that an older release would honour', async () => {
  const { oauth, stored, logIn, post, token } = await serveOnSqlite();
  await oauth.users.addFactor('ann', TOTP, { otp: totpCode(TOTP) });
  const { otp_token } = (await logIn({ scope: 'mail.read', state: 's' })).query;
  expect([stored('ticket'), Object.keys(stored('sign-in'))]).toEqual([{}, [hash(otp_token)]]);
  const secret = Buffer.alloc(20, '1234567890').toString('hex');
  expect(stored('otp')).toEqual({ [`totp:${hash(`${secret}:ann`)}`]: NOW / 1000 });

  await post('/oauth/2fa', { otp_token, otp: 'wrong' });
  await logIn({ password: 'wrong' });
  await token({ grant_type: 'client_credentials', ...APP_FORM, client_secret: 'wrong' });
  expect(stored('attempts')).toEqual({
    [`ticket:${hash(otp_token)}`]: 1,
    [`otp:${hash(ANN.username)}`]: 1,
    [`password:${hash(ANN.username)}`]: 1,
    [`password:${hash(ANN.username)} 127.0.0.1`]: 1,
    'secret:127.0.0.1 app': 1,
  });
});

// WITHOUT ROWID only chooses how SQLite lays the rows out, and no statement can tell.
it('makes the tables that the fixture has', () => {
  const tablesOf = (database) =>
    database
      .prepare('SELECT sql FROM sqlite_schema WHERE sql IS NOT NULL ORDER BY name')
      .pluck()
      .all()
      .map((sql) => sql.replace(/\s+/g, ' ').replace(' WITHOUT ROWID', ''));
  const fixture = new Database(
    readFileSync(new URL('../fixtures/format-1.sqlite', import.meta.url)),
  );
  onTestFinished(() => fixture.close());
  const database = open();
  sqliteStore(database);
  expect(tablesOf(database)).toEqual(tablesOf(fixture));
  expect(database.prepare('SELECT * FROM drover_oauth_format').all()).toEqual([
    { id: 1, format: 1 },
  ]);
});

describeWith('redis-server', 'on Redis', () => {
  it('writes the keys that the manual names', async () => {
    const redis = await startRedis();
    const client = new Redis(redis.url);
    onTestFinished(() => {
      client.disconnect();
      return redis.stop();
    });
    const store = redisStore(client);
    await store.add('user', 'ann', { n: 1 });
    await store.add('code', 'a', { n: 2 }, 60_000);
    await store.advance('otp', 'b', 3);
    await store.count('attempts', 'c', 60_000);

    const found = {};
    for (const key of await client.keys('*')) {
      if (key.startsWith('drover:oauth:receipt:')) continue;
      const value = await ((await client.type(key)) === 'set'
        ? client.smembers(key)
        : client.get(key));
      found[key] = [value, (await client.pttl(key)) > 0 ? 'expiring' : 'lasting'];
    }
    expect(found).toEqual({
      'drover:oauth:format': ['1', 'lasting'],
      'drover:oauth:index:user': [['ann'], 'lasting'],
      'drover:oauth:user:ann': ['{"n":1}', 'lasting'],
      'drover:oauth:code:a': ['{"n":2}', 'expiring'],
      'drover:oauth:index:otp': [['b'], 'lasting'],
      'drover:oauth:otp:b': ['3', 'lasting'],
      'drover:oauth:attempts:c': ['1', 'expiring'],
    });
  });
});
