import { route, startClear } from 'drover';
import { createOAuth, memoryStore, redisStore, sqliteStore } from 'drover/oauth';
import { expect, it } from 'vitest';
import { APP, ISSUER, makeOAuth, newPair, outcome, vouch } from '../support.js';

const build = (options) => createOAuth({ issuer: ISSUER, store: memoryStore(), ...options });

it.each([
  [{ isuer: 'x' }, 'isuer'],
  [{ issuer: 'example.com' }, 'issuer'],
  [{ issuer: 'https://example.com?a=1' }, 'issuer'],
  [{ store: undefined }, 'store'],
  [{ store: Promise.resolve(memoryStore()) }, 'store'],
  [{ expiry: { default: 0 } }, 'expiry.default'],
  [{ expiry: { refresh: 5 } }, 'expiry.refresh'],
  [{ directory: { findUser() {} } }, 'directory'],
  [{ jwt: {} }, 'jwt.audience'],
  [{ jwt: { audience: 'api', keys: [] } }, 'jwt.keys'],
  [{ jwt: { audience: 'api', keys: ['not a key'] } }, 'jwt.keys[0]'],
  [{ refreshGrace: -1 }, 'refreshGrace'],
  [{ throttle: { attempts: 0 } }, 'throttle.attempts'],
  [{ yubico: { clientId: 1, apiKey: 'abcd' } }, 'yubico.url'],
])('names the bad option in %j', (options, name) => {
  expect(() => build(options)).toThrow(`"${name}"`);
});

it('refuses a store handle of the wrong kind', () => {
  expect(() => sqliteStore('oauth.sqlite')).toThrow('pass an open');
  expect(() => redisStore('redis://127.0.0.1')).toThrow('pass an ioredis client');
});

it.each([
  ['tokenHandler', { grants: ['passwrd'] }, '"grants"'],
  ['authHandler', { twoFactorURL: '/2fa' }, '"twoFactorURL"'],
  ['metadataHandler', {}, '"baseUrl"'],
])('refuses bad opts of %s at start-up', async (name, opts, message) => {
  const routes = [route('/x', build()[name], opts)];
  await expect(startClear({ port: 0, host: '127.0.0.1', routes })).rejects.toThrow(message);
});

it('shares nothing between instances', async () => {
  const [one, two] = [await makeOAuth({ expiry: { default: 5 } }), await makeOAuth()];
  expect(await two.resolveBearer((await newPair(one)).accessToken)).toBeUndefined();
  expect(await outcome(two.issueToken(await vouch(one)))).toBe('DROVER_INVALID_ARGUMENT');
  expect((await two.issueToken(await two.authorizeClientCredentials(APP))).expiresIn).toBe(3600);
});
