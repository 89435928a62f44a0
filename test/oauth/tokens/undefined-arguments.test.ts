import { group, route } from 'drover';
import { createOAuth, memoryStore } from 'drover/oauth';
import { expect, it } from 'vitest';
import {
  ANN,
  APP,
  APP_FORM,
  CHALLENGE,
  ISSUER,
  isLive,
  makeOAuth,
  newCode,
  newPair,
  openDirectory,
  outcome,
  REDIRECT,
  serve,
  signIn,
  TOTP,
  VERIFIER,
  vouch,
} from '../support.js';

// A value that is undefined by accident, such as a signed-out visitor's name, must open nothing.

const CODE = { redirectUri: REDIRECT, codeChallenge: CHALLENGE };

it.each([
  { username: undefined, clientId: 'spa', ...CODE },
  { username: null, clientId: 'spa', ...CODE },
  { username: '', clientId: 'spa', ...CODE },
  { clientId: 'spa', ...CODE },
  { clientId: 'app', ...CODE },
  { clientId: 'spa' },
  { username: undefined, clientId: 'spa' },
  { username: undefined, clientId: 'app', ...CODE },
  { username: undefined, clientId: 'other' },
  { username: null, clientId: 'app' },
  { username: '', clientId: 'app' },
  { username: undefined, clientId: undefined },
  { username: 'ann', clientId: null },
  { username: 'ann', clientId: '' },
  {},
  undefined,
])('authorizeDirectly refuses %o', async (request) => {
  const oauth = await makeOAuth();
  expect(await outcome(oauth.authorizeDirectly(request))).toBe('DROVER_INVALID_OPTION');
});

it('vouches for a user alone or a confidential client alone, but gives neither a code', async () => {
  const oauth = await makeOAuth();
  for (const request of [{ username: 'ann' }, { clientId: 'app' }]) {
    const granted = await oauth.authorizeDirectly(request);
    expect(await isLive(oauth, await oauth.issueToken(granted))).toBe(true);
    expect(await outcome(oauth.issueCode(granted))).toBe('DROVER_INVALID_ARGUMENT');
  }
});

it('reads undefined as left out for a user alone, and for a client that acts for itself', async () => {
  const oauth = await makeOAuth();
  const grant = (username, clientId) => oauth.authorizeDirectly({ username, clientId });
  expect(await grant('ann', undefined)).toEqual({ user: 'ann', scope: ['cloud.vms.*', 'mail.*'] });
  expect(await grant(undefined, 'app')).toEqual({ client: 'app', scope: ['cloud.*', 'mail.read'] });
});

it('gives no token from a custom grant whose user is undefined, even to such a client', async () => {
  const decide = ({ username }, { id }) => oauth.authorizeDirectly({ username, clientId: id });
  const { oauth, token } = await serve({ customGrants: { 'urn:example:sms': decide } });
  await oauth.clients.update('app', { grants: ['client_credentials', 'urn:example:sms'] });
  const form = { grant_type: 'urn:example:sms', ...APP_FORM };
  expect((await token(form)).json.error).toBe('invalid_grant');
  expect((await token({ ...form, username: 'ann' })).status).toBe(200);
});

it('refuses each engine call from which one credential is missing', async () => {
  const oauth = await makeOAuth({ jwt: { audience: 'api' } });
  const { refreshToken } = await newPair(oauth);
  const onPhone = await oauth.issueJwtAndRefresh(await vouch(oauth), 'phone');
  const code = await newCode(oauth, { codeChallenge: CHALLENGE });
  const calls = {
    authorizePassword: { ...APP, ...ANN },
    authorizeClientCredentials: APP,
    authorizeCodeRequest: { clientId: 'spa', codeChallenge: CHALLENGE, ...ANN },
    authorizeCodeGrant: { ...APP, code, redirectUri: REDIRECT, codeVerifier: VERIFIER },
    refreshAccessToken: { ...APP, refreshToken },
    refreshJwt: { ...APP, refreshToken: onPhone.refreshToken, deviceId: 'phone' },
  };

  for (const [method, request] of Object.entries(calls)) {
    for (const name of Object.keys(request)) {
      for (const missing of [undefined, null, '']) {
        const result = await outcome(oauth[method]({ ...request, [name]: missing }));
        expect(result, `${method} without ${name}`).toMatch(/^invalid_(client|grant|request)$/);
      }
    }
    expect(await outcome(oauth[method](request)), method).toBe('ok');
  }
});

it.each([undefined, null, ''])('takes %o for no token, no OTP and no id', async (missing) => {
  const oauth = await makeOAuth({ jwt: { audience: 'api' } });
  const pair = await newPair(oauth);
  expect(await oauth.resolveBearer(missing)).toBeUndefined();
  expect(await outcome(oauth.verifyAccessToken(missing))).toBe('invalid_token');
  expect(await outcome(oauth.verifyJwt(missing))).toBe('invalid_token');
  expect(await outcome(oauth.verifyAccessCode(missing))).toBe('invalid_grant');
  expect(await oauth.revokeToken(missing)).toBe(false);
  expect(oauth.allowed({ scope: ['*'] }, missing)).toBe(false);
  expect(oauth.allowed({ scope: ['*'] }, ['cloud', missing])).toBe(false);

  expect(await outcome(oauth.users.addFactor('ann', TOTP, { otp: missing }))).toBe('mfa_required');
  await oauth.users.addFactor('ann', TOTP);
  expect(await oauth.users.removeFactor('ann', missing)).toBe(false);
  expect(await signIn(oauth, { otp: missing })).toBe('mfa_required');
  expect(await oauth.users.endLogin('ann', missing)).toBe(false);
  expect(await isLive(oauth, pair)).toBe(true);
});

it('does not enable a user, or drop a secret, for an undefined field', async () => {
  const oauth = await makeOAuth();
  await oauth.users.update('ann', { disabled: true });
  expect(await oauth.users.update('ann', { disabled: undefined })).toMatchObject({
    disabled: true,
  });
  expect(await oauth.clients.update('other', { secret: undefined })).toMatchObject({
    public: false,
  });
});

it('builds no guard from an undefined permission or resource', async () => {
  const oauth = await makeOAuth({ resources: { 'https://api.example': { scope: ['mail.*'] } } });
  const mistakes = [
    () => oauth.requireBearer(undefined),
    () => oauth.requireBearer(null),
    () => oauth.requireBearer({}),
    () => oauth.requireBearer(undefined, { optional: false }),
    () => oauth.requireBearer(undefined, { resource: 'https://api.example' }),
    () => oauth.requireBearer('mail.read', { resource: undefined }),
    () => oauth.requireBearer('mail.read', { resource: '' }),
    () => oauth.requireBearer({ resource: undefined }),
    () => oauth.requireBearer(['mail', undefined]),
    () => oauth.forbidden(undefined),
    () => oauth.forbidden(),
    () => oauth.resourceRoutes(undefined),
  ];
  for (const mistake of mistakes) {
    expect(mistake, String(mistake)).toThrow(expect.objectContaining({ name: 'DroverError' }));
  }
});

it('admits nobody when a permission function returns nothing', async () => {
  const open = route('/me', (req) => req.reply(200));
  const routes = (oauth) => [group('/api', [oauth.requireBearer(() => undefined)], [open])];
  const { oauth, me } = await serve({ routes });
  await oauth.users.update('ann', { scope: ['*'] });
  const token = await oauth.issueToken(await oauth.authorizeDirectly({ username: 'ann' }));
  expect((await me(token.accessToken)).status).toBe(403);
});

it.each([
  [{ user: { username: undefined } }, 'directory.findUser gave no "username"'],
  [{ client: { id: undefined } }, 'directory.findClient gave no "id"'],
])('grants nothing when the directory gives %o', async (gaps, message) => {
  const oauth = createOAuth({
    issuer: ISSUER,
    store: memoryStore(),
    directory: openDirectory(gaps),
  });
  await expect(oauth.authorizePassword({ ...APP, ...ANN })).rejects.toThrow(message);
});

it.each(['user', 'client'])(
  'reads a directory’s %s without a scope as having none',
  async (kind) => {
    const directory = openDirectory({ [kind]: { scope: undefined } });
    const oauth = createOAuth({ issuer: ISSUER, store: memoryStore(), directory });
    const token = await oauth.issueToken(await vouch(oauth));
    expect((await oauth.resolveBearer(token.accessToken)).scope).toEqual([]);
    expect(await signIn(oauth, { scope: 'cloud.vms' })).toBe('invalid_scope');
  },
);
