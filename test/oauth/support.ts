import { createHash, scryptSync } from 'node:crypto';
import { copyFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { group, route, startClear } from 'drover';
import { createOAuth, memoryStore, sqliteStore } from 'drover/oauth';
import { onTestFinished, vi } from 'vitest';
import { COST } from '../../src/oauth/core/secrets/passwords.js';

// A real hash takes a fifth of a second, and these tests make thousands.
const REAL_COST = { ...COST };
const CHEAP_COST = { N: 16, r: 1, p: 1 };
Object.assign(COST, CHEAP_COST);

/** Hashes passwords at their real cost for the rest of this test. */
export function useRealHashes() {
  Object.assign(COST, REAL_COST);
  onTestFinished(() => void Object.assign(COST, CHEAP_COST));
}

export const ISSUER = 'https://auth.example';
export const REDIRECT = 'https://app.example/back';
export const APP = { clientId: 'app', clientSecret: 'app-secret' };
export const APP_FORM = { client_id: 'app', client_secret: 'app-secret' };
export const ANN = { username: 'ann', password: 'ann-password' };
export const TOTP = { type: 'totp', secret: 'GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ' };
export const VERIFIER = 'v'.repeat(43);
export const CHALLENGE = createHash('sha256').update(VERIFIER).digest('base64url');
export const CODE_REQUEST = { response_type: 'code', client_id: 'app', redirect_uri: REDIRECT };

const ALL_GRANTS = [
  'authorization_code',
  'refresh_token',
  'client_credentials',
  'password',
  'implicit',
];

/** Yubico's published example key, and two of its OTPs in order. */
export const YUBIKEY = {
  type: 'yubikey',
  publicId: 'dteffuje',
  privateId: '8792ebfe26cc',
  aesKey: 'ecde18dbe76fbd0c33330f1c354871db',
};
export const YUBIKEY_OTPS = [
  'dteffujedcflcindvdbrblehecuitvjkjevvehjd',
  'dteffujehknhfjbrjnlnldnhcujvddbikngjrtgh',
];

/** A stored hash names its own cost, so ann's can be one that takes no time to check. */
function annRecord() {
  const cost = { N: 16, r: 1, p: 1 };
  const hash = scryptSync(ANN.password, 'salt', 32, cost).toString('base64url');
  const password = { algorithm: 'scrypt', ...cost, salt: 'salt', hash };
  const scope = ['cloud.vms.*', 'mail.*'];
  return { username: 'ann', password, scope, factors: [], stamp: 'annFirstStamp000' };
}

/** With the confidential clients `app` and `other`, the public client `spa`, and the user `ann`. */
export async function makeOAuth({ store = memoryStore(), ...options } = {}) {
  const oauth = createOAuth({ issuer: ISSUER, store, ...options });
  const common = { redirectUris: [REDIRECT], scope: ['cloud.*', 'mail.read'] };
  const app = { id: 'app', name: 'Cloud App', secret: 'app-secret', grants: ALL_GRANTS };
  await oauth.clients.add({ ...app, ...common });
  await oauth.clients.add({ id: 'other', secret: 'other-secret', ...common });
  await oauth.clients.add({ id: 'spa', ...common });
  await store.add('user', 'ann', annRecord());
  return oauth;
}

/** The endpoints under /oauth, and /me, which needs `cloud.vms.list`. */
export function standardRoutes(oauth) {
  const me = route('/me', (req) => req.replyJson(200, req.meta.auth));
  return [oauth.routes('/oauth'), group('/api', [oauth.requireBearer('cloud.vms.list')], [me])];
}

/** A listener for one test, whose URL is the issuer. */
export const serve = (options) => listen(makeOAuth, options);

/** Like `serve`, but adds no account. The options must bring a `store`. */
export const serveBare = (options) => listen(createOAuth, options);

async function listen(make, given = {}) {
  const { routes = standardRoutes, issuerPath = '', middlewares, ...options } = given;
  const logged = [];
  const ignore = () => {};
  const error = (fields) => logged.push(fields);
  const logger = { trace: ignore, debug: ignore, info: ignore, warn: ignore, error, fatal: error };
  const listener = await startClear({
    port: 0,
    host: '127.0.0.1',
    routes: [],
    logger,
    middlewares,
  });
  onTestFinished(() => listener.stop({ timeout: 1000 }));
  const oauth = await make({ issuer: listener.url + issuerPath, ...options });
  listener.setRoutes(routes(oauth));
  return { oauth, logged, ...clientFor(listener.url) };
}

export function clientFor(url) {
  async function send(path, init) {
    const response = await fetch(url + path, { redirect: 'manual', ...init });
    const { status, headers } = response;
    const text = await response.text();
    const json = headers.get('content-type')?.includes('json') ? JSON.parse(text) : undefined;
    const location = headers.get('location');
    const target = location === null ? undefined : new URL(location, url);
    const query = target && Object.fromEntries(target.searchParams);
    const fragment = target && Object.fromEntries(new URLSearchParams(target.hash.slice(1)));
    return { status, headers, text, json, location, query, fragment };
  }
  const post = (path, form, headers) =>
    send(path, { method: 'POST', body: new URLSearchParams(form), headers });

  return {
    url,
    send,
    post,
    get: (path, query = {}) => send(`${path}?${new URLSearchParams(query)}`),
    token: (form, headers) => post('/oauth/token', form, headers),
    logIn: (form, headers) => post('/oauth/auth', { ...CODE_REQUEST, ...ANN, ...form }, headers),
    me: (token) => send('/api/me', { headers: { authorization: `Bearer ${token}` } }),
  };
}

export const codeForm = (code) => ({
  grant_type: 'authorization_code',
  ...APP_FORM,
  redirect_uri: REDIRECT,
  code,
});
export const refreshForm = (token) => ({
  grant_type: 'refresh_token',
  ...APP_FORM,
  refresh_token: token,
});

/** A grant from ann to app that costs no password hash. */
export function vouch(oauth, extra) {
  return oauth.authorizeDirectly({ username: 'ann', clientId: 'app', ...extra });
}
export const newPair = async (oauth, extra) =>
  oauth.issueTokenAndRefresh(await vouch(oauth, extra));
export const newCode = async (oauth, extra) =>
  oauth.issueCode(await vouch(oauth, { redirectUri: REDIRECT, ...extra }));

/** `'ok'`, or the code of the error. */
export function outcome(promise) {
  return promise.then(
    () => 'ok',
    (error) => error.error ?? error.code ?? error.message,
  );
}

/** How often each value comes up. */
export function tally(values) {
  const counts = {};
  for (const value of values) counts[value] = (counts[value] ?? 0) + 1;
  return counts;
}

export function times(count, attempt) {
  return Promise.all(Array.from({ length: count }, (_, index) => attempt(index)));
}

/** Stops `Date` for this test, and gives a function that moves it on by seconds. */
export function stopClock(now = Date.now()) {
  vi.useFakeTimers({ toFake: ['Date'], now });
  onTestFinished(() => vi.useRealTimers());
  return (seconds) => vi.setSystemTime(Date.now() + seconds * 1000);
}

/** A copy of one of the SQLite files in `fixtures`. */
export function copyFixture(name) {
  const file = tempFile();
  copyFileSync(new URL(`./fixtures/${name}`, import.meta.url), file);
  return file;
}

export function tempFile(name = 'oauth.sqlite') {
  const folder = mkdtempSync(join(tmpdir(), 'drover-oauth-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return join(folder, name);
}

/** A memory store that answers later, as one across a network does. `before` may throw. */
export function slowStore(before = () => {}) {
  const entries = Object.entries(memoryStore()).map(([name, operation]) => [
    name,
    async (...args) => {
      await new Promise(setImmediate);
      before(name, ...args);
      return operation(...args);
    },
  ]);
  return Object.fromEntries(entries);
}

/** A store on SQLite, with its format number and all of its rows as one text. */
export function openSqlite(file = ':memory:') {
  const database = new Database(file);
  onTestFinished(() => database.close());
  const column = (sql) => database.prepare(sql).pluck().all();
  return {
    database,
    store: sqliteStore(database),
    format: () => column('SELECT format FROM drover_oauth_format')[0],
    dump: () => column("SELECT key || ' ' || value FROM drover_oauth_records").join('\n'),
  };
}

/** A directory with a user and a client for every name but `nobody`, and the usual credentials. */
export function openDirectory({ user, client } = {}) {
  const usual = { scope: ['cloud.*'], redirectUris: [REDIRECT], grants: ALL_GRANTS };
  return {
    findUser: (username) =>
      username.startsWith('nobody') ? undefined : { username, scope: ['cloud.*'], ...user },
    findClient: (id) => (id === 'nobody' ? undefined : { id, ...usual, ...client }),
    verifyPassword: (_user, password) => password === ANN.password,
    verifySecret: (_client, secret) => secret === APP.clientSecret,
  };
}

/** The outcome of ann's password grant. */
export const signIn = (oauth, extra) =>
  outcome(oauth.authorizePassword({ ...APP, ...ANN, ...extra }));

/** The outcome of app's refresh of a pair. */
export const renew = (oauth, { refreshToken }) =>
  outcome(oauth.refreshAccessToken({ ...APP, refreshToken }));

export const isLive = async (oauth, { accessToken }) =>
  (await oauth.resolveBearer(accessToken)) !== undefined;

export const basic = (id, secret) => ({ authorization: `Basic ${btoa(`${id}:${secret}`)}` });

/** A store as a program may have written it before there was a `scan`. */
export function withoutScan({ scan: _scan, ...store } = memoryStore()) {
  return store;
}
