import { generateKeyPairSync } from 'node:crypto';
import { createOAuth, memoryStore } from 'drover/oauth';
import { decodeProtectedHeader, generateKeyPair, jwtVerify, SignJWT, UnsecuredJWT } from 'jose';
import { expect, it } from 'vitest';
import {
  APP,
  ISSUER,
  makeOAuth,
  newPair,
  outcome,
  slowStore,
  stopClock,
  vouch,
} from '../support.js';

const audience = 'https://api.example';
const newEcKey = () => generateKeyPairSync('ec', { namedCurve: 'P-256' });
const ec = newEcKey();
const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
const withKeys = (keys, store = memoryStore()) =>
  createOAuth({ issuer: ISSUER, store, jwt: { audience, keys } });
const newJwt = async (oauth) => (await oauth.issueJwt(await vouch(oauth))).accessToken;

it.each([
  ['RS256', rsa, rsa.privateKey.export({ type: 'pkcs8', format: 'pem' })],
  ['ES256', ec, ec.privateKey],
  ['ES256', ec, ec.privateKey.export({ format: 'jwk' })],
])('signs an RFC 9068 token with %s', async (alg, { publicKey }, key) => {
  const oauth = await makeOAuth({ jwt: { audience, keys: [key] } });
  const token = await newJwt(oauth);
  const { payload, protectedHeader } = await jwtVerify(token, publicKey);
  expect(protectedHeader).toEqual({ alg, typ: 'at+jwt', kid: expect.any(String) });
  expect(payload).toMatchObject({ iss: ISSUER, aud: audience, sub: 'ann', client_id: 'app' });
  expect(payload).toMatchObject({ exp: payload.iat + 3600, jti: expect.any(String) });
  expect(await oauth.verifyJwt(token)).toMatchObject({ user: 'ann', claims: payload });
});

it('takes a CryptoKey, and keeps the id of a JWK', async () => {
  const { privateKey } = await generateKeyPair('ES256', { extractable: true });
  const jwk = { ...(await crypto.subtle.exportKey('jwk', privateKey)), kid: 'spring' };
  const sign = async (key) => newJwt(await makeOAuth({ jwt: { audience, keys: [key] } }));
  expect(decodeProtectedHeader(await sign(privateKey)).alg).toBe('ES256');
  expect(decodeProtectedHeader(await sign(jwk)).kid).toBe('spring');
});

it('refuses a weak key, and a public one for signing', () => {
  const weak = generateKeyPairSync('rsa', { modulusLength: 1024 }).privateKey;
  expect(() => withKeys([weak])).toThrow('at least 2048 bits');
  expect(() => withKeys([ec.publicKey])).toThrow('a private key');
});

it('refuses two keys with one id, under which no token could be verified', () => {
  const named = ({ privateKey }, kid) => ({ ...privateKey.export({ format: 'jwk' }), kid });
  expect(() => withKeys([ec.privateKey, ec.publicKey])).toThrow('"jwt.keys[1]"');
  expect(() => withKeys([named(ec, 'a'), named(newEcKey(), 'a')])).toThrow('"jwt.keys[1]"');
  expect(() => withKeys([named(ec, 'a'), named(ec, 'b')])).not.toThrow();
});

it('honours an old key while it is listed', async () => {
  const store = memoryStore();
  const old = await newJwt(await makeOAuth({ store, jwt: { audience, keys: [rsa.privateKey] } }));
  const rotated = withKeys([ec.privateKey, rsa.publicKey], store);
  expect(decodeProtectedHeader(await newJwt(rotated)).alg).toBe('ES256');
  expect(await rotated.resolveBearer(old)).toBeDefined();
  expect(await withKeys([ec.privateKey], store).resolveBearer(old)).toBeUndefined();
});

it('makes one key for all who share the store, once the store is there', async () => {
  let isDown = true;
  const store = slowStore((_operation, kind) => {
    if (isDown && kind === 'key') throw new Error('down');
  });
  const [one, two] = [await makeOAuth({ store, jwt: { audience } }), withKeys(undefined, store)];
  expect(await outcome(newJwt(one))).toBe('down');
  isDown = false;
  const [first, second] = await Promise.all([newJwt(one), newJwt(two)]);
  expect(await outcome(two.verifyJwt(first))).toBe('ok');
  expect(await outcome(one.verifyJwt(second))).toBe('ok');
});

it('refuses a forged, opaque, revoked or expired token', async () => {
  const wait = stopClock();
  const oauth = await makeOAuth({ jwt: { audience, keys: [ec.privateKey] } });
  const [good, revoked] = [await newJwt(oauth), await newJwt(oauth)];
  const { claims } = await oauth.verifyJwt(good);
  const signed = new SignJWT(claims).setProtectedHeader(decodeProtectedHeader(good));
  await oauth.revokeToken(revoked);
  const forged = [new UnsecuredJWT(claims).encode(), await signed.sign(newEcKey().privateKey)];
  for (const token of [
    ...forged,
    revoked,
    (await newPair(oauth)).accessToken,
    'a.b.c',
    undefined,
  ]) {
    expect(await outcome(oauth.verifyJwt(token))).toBe('invalid_token');
  }
  wait(3600);
  expect(await outcome(oauth.verifyJwt(good))).toBe('invalid_token');
});

it('refreshes only for the device that the token was issued to', async () => {
  const oauth = await makeOAuth({ jwt: { audience, keys: [ec.privateKey] } });
  const { refreshToken } = await oauth.issueJwtAndRefresh(await vouch(oauth), 'phone');
  const refresh = (deviceId) => oauth.refreshJwt({ ...APP, refreshToken, deviceId });
  expect(await outcome(refresh('laptop'))).toBe('invalid_grant');
  expect(await outcome(refresh(undefined))).toBe('invalid_grant');
  const { claims } = await oauth.verifyJwt((await refresh('phone')).accessToken);
  expect(claims.device_id).toBe('phone');
});

it('names the option that JWTs need', async () => {
  await expect(newJwt(await makeOAuth())).rejects.toThrow('"jwt" option');
});
