import { expect, it } from 'vitest';
import {
  ANN,
  APP,
  makeOAuth,
  newPair,
  outcome,
  REDIRECT,
  slowStore,
  TOTP,
  times,
  YUBIKEY,
} from '../support.js';

it('shows accounts without their secrets, as copies', async () => {
  const { clients, users } = await makeOAuth();
  await users.addFactor('ann', YUBIKEY);
  (await users.get('ann')).scope.push('*');
  expect(await users.list()).toEqual([
    {
      username: 'ann',
      scope: ['cloud.vms.*', 'mail.*'],
      factors: [{ id: 'dteffuje', type: 'yubikey' }],
    },
  ]);
  expect(await clients.get('other')).toEqual({
    id: 'other',
    name: 'other',
    public: false,
    redirectUris: [REDIRECT],
    scope: ['cloud.*', 'mail.read'],
    grants: ['authorization_code', 'refresh_token'],
  });
  expect((await clients.list()).map(({ id }) => id)).toEqual(['app', 'other', 'spa']);
  expect(await users.get('__proto__')).toBeUndefined();
});

it('neither overwrites an account nor updates a missing one', async () => {
  const { clients, users } = await makeOAuth();
  expect(await outcome(clients.add({ id: 'app' }))).toBe('DROVER_ALREADY_EXISTS');
  expect(await outcome(users.add(ANN))).toBe('DROVER_ALREADY_EXISTS');
  expect(await outcome(clients.update('nobody', {}))).toBe('DROVER_UNKNOWN_ACCOUNT');
  expect(await outcome(users.addFactor('nobody', TOTP))).toBe('DROVER_UNKNOWN_ACCOUNT');
  expect(await users.remove('nobody')).toBe(false);
});

it.each([
  [{ secret: '' }, '"secret"'],
  [{ redirectUri: REDIRECT }, '"redirectUri"'],
  [{ redirectUris: ['/back'] }, '"redirectUris"'],
  [{ redirectUris: [`${REDIRECT}#x`] }, '"redirectUris"'],
  [{ redirectUris: ['javascript:alert(1)'] }, '"redirectUris"'],
  [{ scope: ['a.*.b'] }, '"scope"'],
  [{ grants: ['code'] }, '"grants"'],
  [{ grants: ['client_credentials'] }, '"secret"'],
  [{ id: 'a\nb' }, '"id"'],
])('refuses a client with %j', async (fields, name) => {
  const { clients } = await makeOAuth();
  await expect(clients.add({ id: 'new', ...fields })).rejects.toThrow(name);
});

it.each([
  ['https://auth.example', 'http://app.example/back', false],
  ['https://auth.example', 'HTTP://app.example/back', false],
  ['https://auth.example', 'http://localhost@app.example/back', false],
  ['https://auth.example', 'http://127.0.0.1.app.example/back', false],
  ['https://auth.example', 'http://notlocalhost/back', false],
  ['https://auth.example', 'http://localhost', true],
  ['https://auth.example', 'http://app.localhost:3000/back', true],
  ['https://auth.example', 'http://127.0.0.1:3000/back', true],
  ['https://auth.example', 'http://[::1]/back', true],
  ['https://auth.example', 'com.example.app:/back', true],
  ['http://auth.test', 'http://app.test/back', true],
])('as %s, registers the redirect URI %s: %s', async (issuer, uri, accepted) => {
  const { clients } = await makeOAuth({ issuer });
  const fields = { redirectUris: [REDIRECT, uri] };
  const results = await Promise.allSettled([
    clients.add({ id: 'new', ...fields }),
    clients.update('app', fields),
  ]);
  for (const result of results) {
    if (accepted) expect(result.value).toMatchObject(fields);
    else expect(result.reason.message).toContain('may use http only on loopback');
  }
});

it('loses none of several changes made at once', async () => {
  const { users } = await makeOAuth({ store: slowStore() });
  const secret = (index) => 'ABCDEFGH'[index].repeat(16);
  await Promise.all([
    times(8, (index) => users.addFactor('ann', { type: 'totp', secret: secret(index) })),
    users.update('ann', { scope: ['new'] }),
  ]);
  expect(await users.get('ann')).toMatchObject({ scope: ['new'], factors: { length: 8 } });
});

it.each([
  ['the password changes', ({ users }) => users.update('ann', { password: 'another' })],
  ['the user is removed', ({ users }) => users.remove('ann')],
  ['the client is removed', ({ clients }) => clients.remove('app')],
  [
    'another user takes the name',
    ({ users }) => users.remove('ann').then(() => users.add({ ...ANN, scope: ['*'] })),
  ],
  [
    'another client takes the id',
    ({ clients }) =>
      clients.remove('app').then(() => clients.add({ id: 'app', secret: APP.clientSecret })),
  ],
])('ends tokens when %s', async (_when, change) => {
  const oauth = await makeOAuth();
  const { accessToken, refreshToken } = await newPair(oauth);
  await change(oauth);
  expect(await oauth.resolveBearer(accessToken)).toBeUndefined();
  expect(await outcome(oauth.refreshAccessToken({ ...APP, refreshToken }))).toMatch(/^invalid_/);
});

it('keeps tokens when a client gets a new secret', async () => {
  const oauth = await makeOAuth();
  const { refreshToken } = await newPair(oauth);
  await oauth.clients.update('app', { secret: 'rotated' });
  const refresh = (clientSecret) =>
    oauth.refreshAccessToken({ ...APP, clientSecret, refreshToken });
  expect(await outcome(refresh(APP.clientSecret))).toBe('invalid_client');
  expect(await outcome(refresh('rotated'))).toBe('ok');
});

it('takes a password however its accents are composed', async () => {
  const oauth = await makeOAuth();
  await oauth.users.update('ann', { password: 'caf\u00e9' });
  const login = { ...APP, username: 'ann', password: 'cafe\u0301' };
  expect(await outcome(oauth.authorizePassword(login))).toBe('ok');
});
