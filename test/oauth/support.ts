import { createHash } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { group, route, startClear } from 'drover';
import { createOAuth, memoryStore } from 'drover/oauth';
import { onTestFinished, vi } from 'vitest';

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

/** Made once and copied into each store, since hashing her password is most of a test's time. */
let annRecord;

async function makeAnn() {
  const store = memoryStore();
  const { users } = createOAuth({ issuer: ISSUER, store });
  await users.add({ ...ANN, scope: ['cloud.vms.*', 'mail.*'] });
  return store.get('user', 'ann');
}

/** With the confidential clients `app` and `other`, the public client `spa`, and the user `ann`. */
export async function makeOAuth({ store = memoryStore(), ...options } = {}) {
  const oauth = createOAuth({ issuer: ISSUER, store, ...options });
  const common = { redirectUris: [REDIRECT], scope: ['cloud.*', 'mail.read'] };
  const app = { id: 'app', name: 'Cloud App', secret: 'app-secret', grants: ALL_GRANTS };
  await oauth.clients.add({ ...app, ...common });
  await oauth.clients.add({ id: 'other', secret: 'other-secret', ...common });
  await oauth.clients.add({ id: 'spa', ...common });
  annRecord ??= makeAnn();
  await store.add('user', 'ann', await annRecord);
  return oauth;
}

/** The endpoints under /oauth, and /me, which needs `cloud.vms.list`. */
export function standardRoutes(oauth) {
  const me = route('/me', (req) => req.replyJson(200, req.meta.auth));
  return [oauth.routes('/oauth'), group('/api', [oauth.requireBearer('cloud.vms.list')], [me])];
}

/** A listener for one test, whose URL is the issuer. */
export async function serve({ routes = standardRoutes, issuerPath = '', ...options } = {}) {
  const logged = [];
  const ignore = () => {};
  const error = (fields) => logged.push(fields);
  const logger = { trace: ignore, debug: ignore, info: ignore, warn: ignore, error, fatal: error };
  const listener = await startClear({ port: 0, host: '127.0.0.1', routes: [], logger });
  onTestFinished(() => listener.stop({ timeout: 1000 }));
  const oauth = await makeOAuth({ issuer: listener.url + issuerPath, ...options });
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
