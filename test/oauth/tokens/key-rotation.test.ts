import { randomBytes } from 'node:crypto';
import { createOAuth, memoryStore } from 'drover/oauth';
import { createLocalJWKSet, decodeProtectedHeader, jwtVerify } from 'jose';
import { expect, it } from 'vitest';
import { createCore } from '../../../src/oauth/core/settings.js';
import { ServerKeys } from '../../../src/oauth/tokens/keys/server-keys.js';
import { resolveExpiry } from '../../../src/oauth/tokens/lifetimes.js';
import { serverTls } from '../../support/certificates.js';
import { BYE, loginServer } from '../login-server.js';
import {
  APP,
  ISSUER,
  isLive,
  openSqlite,
  serve,
  slowStore,
  stopClock,
  times,
  vouch,
} from '../support.js';

const [MINUTE, HOUR, DAY] = [60, 3600, 86_400];
const kidOf = ({ accessToken }) => decodeProtectedHeader(accessToken).kid;

/** A server, and a `twin` that shares only its store. */
async function twoServers({ rotate, store = memoryStore(), ...more } = {}) {
  const events = [];
  const onEvent = ({ type }) => type.startsWith('keys_') && events.push(type);
  const options = { store, jwt: { audience: 'api', rotate }, onEvent, ...more };
  const server = await serve(options);
  const twin = createOAuth({ issuer: server.url, ...options });
  const jwks = async () => (await server.get('/oauth/jwks')).json;
  const published = async () => (await jwks()).keys.map(({ kid }) => kid);
  const issue = async (oauth = server.oauth, request = {}) =>
    oauth.issueJwtAndRefresh(await vouch(oauth, request));
  return { ...server, store, twin, jwks, published, issue, events };
}

it('publishes a key a day before it signs, and the old one until its tokens have expired', async () => {
  const advance = stopClock();
  const { twin, issue, published, events } = await twoServers({ rotate: 90 * DAY });
  const first = kidOf(await issue());
  advance(89 * DAY - 1);
  expect(await published()).toEqual([first]);
  advance(1);
  const [second] = await published();
  expect(await published()).toEqual([second, first]);

  advance(DAY - 1);
  const last = await issue(twin);
  advance(1);
  expect([last, await issue(), await issue(twin)].map(kidOf)).toEqual([first, second, second]);
  advance(HOUR - 2);
  expect([await isLive(twin, last), await published()]).toEqual([true, [second, first]]);
  advance(11 * MINUTE);
  expect([await published(), events]).toEqual([[second], ['keys_rotated']]);
});

it('gives full notice of a key that is overdue, and adds one however many race', async () => {
  const advance = stopClock();
  const { oauth, twin, issue, published } = await twoServers({ rotate: DAY, store: slowStore() });
  const first = kidOf(await issue());
  advance(400 * DAY);
  const tokens = await times(10, (index) => issue(index % 2 ? oauth : twin));
  expect(new Set(tokens.map(kidOf))).toEqual(new Set([first]));
  expect(await published()).toEqual([expect.any(String), first]);
});

it('keeps a key for a token with a lifetime of its own, whichever process signed it', async () => {
  const advance = stopClock();
  const { oauth, twin, issue, jwks } = await twoServers();
  const { accessToken } = await issue(twin, { lifetime: 400 * DAY });
  for (let round = 0; round < 3; round++) {
    await oauth.rotateKeys();
    advance(133 * DAY);
    await issue();
    await jwtVerify(accessToken, createLocalJWKSet(await jwks()));
  }
  expect((await jwks()).keys).toHaveLength(2);
  advance(2 * DAY);
  expect((await jwks()).keys).toHaveLength(1);
});

it('keeps a key of version 0.1.0 for as long as the options let a token live', async () => {
  const advance = stopClock();
  const { oauth, store, issue, published } = await twoServers({ expiry: { default: 7 * DAY } });
  await store.delete('key-use', kidOf(await issue()));
  await oauth.rotateKeys();
  advance(7 * DAY);
  expect(await published()).toHaveLength(2);
  advance(HOUR);
  expect(await published()).toHaveLength(1);
});

it('rotates on request after ten minutes, and brings a waiting key forward', async () => {
  const advance = stopClock();
  const { oauth, twin, issue, published } = await twoServers({ rotate: 90 * DAY });
  await issue();
  advance(89 * DAY);
  const [second, first] = await published();
  await Promise.all([oauth.rotateKeys(), twin.rotateKeys()]);
  advance(10 * MINUTE - 1);
  expect([kidOf(await issue(twin)), await published()]).toEqual([first, [second, first]]);
  advance(1);
  expect(kidOf(await issue(twin))).toBe(second);
});

it('revokes every earlier key in all processes, even for a signature that they have checked', async () => {
  stopClock();
  const { oauth, twin, issue, published, events } = await twoServers();
  const leaked = await issue();
  await oauth.rotateKeys();
  expect([await isLive(oauth, leaked), await isLive(twin, leaked)]).toEqual([true, true]);

  await oauth.rotateKeys({ revoke: true });
  expect([await isLive(oauth, leaked), await isLive(twin, leaked)]).toEqual([false, false]);
  const renewed = await twin.refreshJwt({ ...APP, refreshToken: leaked.refreshToken });
  expect([await isLive(oauth, renewed), await published()]).toEqual([true, [kidOf(renewed)]]);
  expect(events).toEqual(['keys_rotated', 'keys_revoked']);
});

it('takes and publishes the key of a revocation that another process has only just made', async () => {
  const { oauth, twin, issue, published, events } = await twoServers();
  await issue();
  const revoking = twin.rotateKeys({ revoke: true });
  while (events.length === 0) await published();
  const token = await issue(twin);
  expect([await isLive(oauth, token), await published()]).toEqual([true, [kidOf(token)]]);
  await revoking;
});

it('rotates the key of ID tokens alone, and still takes an old one as a hint', async () => {
  const advance = stopClock();
  const { oauth, signedIn, get } = await loginServer({ jwt: { rotate: 90 * DAY } });
  const ann = await signedIn();
  expect(ann.tokens.access_token).not.toContain('.');
  for (let round = 0; round < 2; round++) {
    await oauth.rotateKeys();
    advance(2 * HOUR);
  }
  const { keys } = (await get('/oauth/jwks')).json;
  expect(keys.map(({ kid }) => kid)).not.toContain(decodeProtectedHeader(ann.tokens.id_token).kid);
  const hint = { id_token_hint: ann.tokens.id_token, post_logout_redirect_uri: BYE };
  expect((await ann.open('/oauth/logout', hint)).location).toBe(BYE);
});

it('goes on publishing its keys while the store is down', async () => {
  let isDown = false;
  const store = slowStore(() => {
    if (isDown) throw new Error('down');
  });
  const { published } = await twoServers({ store });
  const before = await published();
  isDown = true;
  expect(await published()).toEqual(before);
});

it('raises the format at the first rotation, and keeps no secret of a key that is done', async () => {
  const advance = stopClock();
  const { store, format } = openSqlite();
  const { issue } = await twoServers({ store, rotate: DAY });
  await issue();
  expect(format()).toBe(1);
  for (let round = 0; round < 2; round++) {
    advance(DAY);
    await issue();
  }
  const { keys } = await store.get('key', 'jwt');
  expect([format(), keys.map((key) => 'd' in key)]).toEqual([3, [true, true, false]]);
});

it('keeps rotated keys sealed, and their times through a change of encryption key', async () => {
  const advance = stopClock();
  const [old, fresh] = [randomBytes(32), randomBytes(32)];
  const { store, dump } = openSqlite();
  const { oauth, url, issue, published } = await twoServers({ store, encryptionKeys: [old] });
  await oauth.rotateKeys();
  const [second, first] = await published();
  const restart = (encryptionKeys) =>
    createOAuth({ issuer: url, store, jwt: { audience: 'api' }, encryptionKeys });
  expect(await restart([fresh, old]).reencrypt()).toBe(1);
  expect(dump()).not.toContain('"kty"');
  expect(kidOf(await issue(restart([fresh])))).toBe(first);
  advance(10 * MINUTE);
  expect(kidOf(await issue(restart([fresh])))).toBe(second);
});

function keysIn(store) {
  const keys = new ServerKeys(createCore({ issuer: ISSUER, store }, false), resolveExpiry());
  keys.ring('jwt');
  return keys;
}

it('lists each key with its date and state', async () => {
  const start = Date.now();
  const advance = stopClock(start);
  const { oauth, store, issue, published } = await twoServers();
  for (let round = 0; round < 2; round++) {
    await oauth.rotateKeys();
    advance(HOUR);
    await issue();
  }
  await oauth.rotateKeys();
  const listed = await keysIn(store).list();
  expect(listed.map(({ state, createdAt }) => [state, (createdAt - start) / 1000])).toEqual([
    ['next', 2 * HOUR],
    ['current', HOUR],
    ['retired', 0],
    ['expired', 0],
  ]);
  expect(listed.slice(0, 3).map(({ id }) => id)).toEqual(await published());
});

it('holds 100 keys, and makes room only by dropping one that has expired', async () => {
  const advance = stopClock();
  const { oauth, store, issue, published } = await twoServers({ rotate: MINUTE });
  const first = kidOf(await issue());
  // Only the size of a public key is checked, so these cost no time to make.
  const modulus = () => Buffer.concat([Buffer.of(255), randomBytes(255)]).toString('base64url');
  const older = Array.from({ length: 99 }, () => ({ kty: 'RSA', e: 'AQAB', n: modulus() }));
  const record = await store.get('key', 'jwt');
  const keys = [...record.keys, ...older];
  await store.replace('key', 'jwt', record, { keys, signsFrom: keys.map(() => Date.now()) });

  advance(2 * MINUTE);
  await expect(oauth.rotateKeys()).rejects.toMatchObject({ code: 'DROVER_UNAVAILABLE' });
  expect([kidOf(await issue()), (await published()).length]).toEqual([first, 100]);
  advance(2 * HOUR);
  expect(await published()).toEqual([expect.any(String), first]);
  expect(await keysIn(store).list()).toHaveLength(100);
});

it('refuses to rotate where there is no stored key', async () => {
  const make = (jwt) => createOAuth({ issuer: ISSUER, store: memoryStore(), jwt });
  const own = { audience: 'api', keys: [serverTls.key] };
  expect(() => make({ ...own, rotate: DAY })).toThrow('"jwt.rotate" needs a key that is kept');
  expect(() => make({ rotate: DAY })).toThrow('set "openid"');
  expect(() => make({ rotate: DAY, claims: () => ({}) })).toThrow('"jwt.audience" must be');
  expect(() => make({ audience: 'api', rotate: 0.5 })).toThrow('"jwt.rotate" must be');
  await expect(make(own).rotateKeys({ revoke: true })).rejects.toThrow('needs a key that is kept');
  await expect(make(own).rotateKeys({ revoked: true })).rejects.toThrow('unknown option');
});
