import { decodeJwt } from 'jose';
import { expect, it } from 'vitest';
import { bearer, loginServer } from '../login-server.js';
import { APP_FORM, newPair } from '../support.js';

const USERINFO = '/oauth/userinfo';

it('challenges a request without a token, with a bad one, and with one that lacks openid', async () => {
  const { oauth, url, send } = await loginServer();
  const { accessToken } = await newPair(oauth);
  const replies = [undefined, bearer('junk'), bearer(accessToken)].map((init) =>
    send(USERINFO, init),
  );
  const seen = (await Promise.all(replies)).map((r) => [
    r.status,
    r.headers.get('www-authenticate'),
  ]);
  expect(seen).toEqual([
    [401, `Bearer realm="${url}"`],
    [401, `Bearer realm="${url}", error="invalid_token"`],
    [403, `Bearer realm="${url}", error="insufficient_scope"`],
  ]);
});

it('gives one sub everywhere, and another to a new user of the same name', async () => {
  const { oauth, signedIn, send, post, me } = await loginServer({ jwt: { audience: 'api' } });
  const { access_token, claims } = (await signedIn({ scope: 'openid cloud.vms.list' })).tokens;
  const subjects = [
    decodeJwt(access_token).sub,
    (await send(USERINFO, bearer(access_token))).json.sub,
    (await post('/oauth/introspect', { ...APP_FORM, token: access_token })).json.sub,
    (await me(access_token)).json.subject,
    (await signedIn()).tokens.claims.sub,
  ];
  expect(subjects).toEqual(Array(5).fill(claims.sub));

  await oauth.users.remove('ann');
  const { subject } = await oauth.users.add({ username: 'ann', password: 'new' });
  expect(subject).toMatch(/^[\da-f-]{36}$/);
  expect(subject).not.toBe(claims.sub);
});

it("adds the claims of the hook, which sees no secret and cannot change a token's owner", async () => {
  const claims = (user, scope) => ({ seen: Object.keys(user), granted: scope, sub: 'x', aud: 'x' });
  const { oauth, signedIn, send } = await loginServer({ openid: { claims } });
  const { tokens } = await signedIn();
  const expected = {
    sub: (await oauth.users.get('ann')).subject,
    seen: ['username', 'subject', 'scope', 'claims'],
    granted: ['openid'],
  };
  expect(tokens.claims).toMatchObject({ ...expected, aud: 'app' });
  expect((await send(USERINFO, bearer(tokens.access_token))).json).toEqual(expected);
});

it.each([undefined, { audience: 'app' }])(
  'takes no ID token as a bearer token (jwt: %j)',
  async (jwt) => {
    const { oauth, signedIn, send, post, me } = await loginServer({ jwt });
    const { id_token: token } = (await signedIn({ scope: 'openid cloud.vms.list' })).tokens;
    expect((await me(token)).status).toBe(401);
    expect((await send(USERINFO, bearer(token))).status).toBe(401);
    expect((await post('/oauth/introspect', { ...APP_FORM, token })).json).toEqual({
      active: false,
    });
    expect(await oauth.resolveBearer(token)).toBeUndefined();
  },
);
