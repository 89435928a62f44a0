import { route } from 'drover';
import { remoteBearer } from 'drover/oauth';
import { decodeJwt } from 'jose';
import { describe, expect, it, vi } from 'vitest';
import { bearer, loginServer } from '../login-server.js';
import {
  ANN,
  APP_FORM,
  isLive,
  newPair,
  openDirectory,
  outcome,
  refreshForm,
  renew,
  vouch,
} from '../support.js';

describe('a token for two resources', () => {
  const [A, B] = ['https://a.example/', 'https://b.example/'];
  const resources = { [A]: { scope: ['mail.read'] }, [B]: { scope: ['mail.read', 'cloud.vms.*'] } };

  it('opens at each only what that one allows, here, remotely and by introspection', async () => {
    const guarded = (oauth, path, resource) =>
      route({ path, middlewares: [oauth.requireBearer('cloud.vms.list', { resource })] }, (req) =>
        req.reply(204),
      );
    const routes = (oauth) => [oauth.routes(), guarded(oauth, '/a', A), guarded(oauth, '/b', B)];
    const { oauth, url, send, post } = await loginServer({
      resources,
      routes,
      jwt: { audience: 'api' },
    });
    const { accessToken } = await oauth.issueJwt(await vouch(oauth, { resource: [A, B] }));
    const statusAt = async (path) => (await send(path, bearer(accessToken))).status;
    expect([await statusAt('/a'), await statusAt('/b')]).toEqual([403, 204]);

    const scopeAt = async (resource) =>
      (await remoteBearer({ issuer: url, resource }).resolveBearer(accessToken)).scope.sort();
    expect([await scopeAt(A), await scopeAt(B)]).toEqual([
      ['mail.read'],
      ['cloud.vms.*', 'mail.read'],
    ]);
    const { json } = await post('/oauth/introspect', { ...APP_FORM, token: accessToken });
    expect(json.resource_scope[A]).toBe('mail.read');
  });
});

describe('an OpenID request with a scope that the client does not list', () => {
  const scope = 'openid profile groups';

  it('gets the rest, at each refresh too, and is warned of once', async () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    const { oauth, signedIn, token } = await loginServer();
    await vouch(oauth, { scope });
    await vouch(oauth, { scope });
    expect(warn.mock.calls).toEqual([
      [expect.any(String), expect.objectContaining({ client: 'app', scope: 'groups' })],
    ]);
    warn.mockRestore();

    const { tokens } = await signedIn({ scope });
    expect([tokens.scope, tokens.claims.groups]).toEqual(['openid profile', undefined]);
    expect((await token({ ...refreshForm(tokens.refresh_token), scope })).json.scope).toBe(
      'openid profile',
    );
    expect(await outcome(vouch(oauth, { scope: 'groups' }))).toBe('invalid_scope');
  });

  it.each([
    [[], false],
    [['groups'], true],
  ])(
    'sends groups to a client that lists it; with the user’s scope %j it is a permission: %s',
    async (own, isPermission) => {
      const { oauth, signedIn, token, send } = await loginServer({ jwt: { audience: 'api' } });
      await oauth.clients.update('app', { scope: ['groups'] });
      await oauth.users.update('ann', { scope: own, claims: { groups: ['dev'] } });
      const first = (await signedIn({ scope })).tokens;
      const { json } = await token({ ...refreshForm(first.refresh_token), scope });
      for (const tokens of [first, json]) {
        expect([tokens.scope, decodeJwt(tokens.id_token).groups]).toEqual([scope, ['dev']]);
        expect((await send('/oauth/userinfo', bearer(tokens.access_token))).json.groups).toEqual([
          'dev',
        ]);
        expect(oauth.allowed(await oauth.resolveBearer(tokens.access_token), 'groups')).toBe(
          isPermission,
        );
        expect(decodeJwt(tokens.access_token).scope.includes('groups')).toBe(isPermission);
      }
    },
  );
});

describe('a directory’s subjects', () => {
  it('end the tokens, session and consent of whoever had the name and stamp before', async () => {
    const user = { subject: 'first', stamp: 'same' };
    const { oauth, browser } = await loginServer({ directory: openDirectory({ user }) });
    const pair = await newPair(oauth);
    const ann = browser();
    await (await ann.ask()).press('Sign in and allow', ANN);
    user.subject = 'second';
    expect([await isLive(oauth, pair), await renew(oauth, pair)]).toEqual([false, 'invalid_grant']);
    expect([await oauth.users.logins('ann'), await oauth.users.sessions('ann')]).toEqual([[], []]);
    await (await ann.open('/oauth/account')).press('Sign in', ANN);
    expect((await ann.ask()).title).toBe('Allow access?');
  });

  it('are never a client’s sub', async () => {
    const user = { subject: '7' };
    const directory = {
      ...openDirectory(),
      findUser: (username) => (username === 'ann' ? { username, scope: [], ...user } : undefined),
    };
    const { oauth } = await loginServer({ directory, jwt: { audience: 'api' } });
    const subOf = async (request) =>
      decodeJwt((await oauth.issueJwt(await oauth.authorizeDirectly(request))).accessToken).sub;
    expect([await subOf({ username: 'ann' }), await subOf({ clientId: '7' })]).toEqual([
      '7',
      'client:7',
    ]);
    user.subject = 'client:7';
    expect(await outcome(subOf({ username: 'ann' }))).toBe('DROVER_INVALID_OPTION');
  });
});
