import * as client from 'oauth4webapi';
import { expect, it } from 'vitest';
import { ANN, makeOAuth, REDIRECT, serve, TOTP } from '../support.js';

const http = { [client.allowInsecureRequests]: true };
const audience = 'https://api.example';

it.each([
  ['', 'app', client.ClientSecretBasic('app-secret')],
  ['/tenants/one', 'spa', client.None()],
])(
  'takes oauth4webapi through every flow, with the issuer path %j',
  async (issuerPath, id, auth) => {
    const { url, post, me } = await serve({ issuerPath, jwt: { audience } });
    const issuer = new URL(url + issuerPath);
    const discovered = await client.discoveryRequest(issuer, { algorithm: 'oauth2', ...http });
    const server = await client.processDiscoveryResponse(issuer, discovered);
    const app = { client_id: id };

    const verifier = client.generateRandomCodeVerifier();
    const state = client.generateRandomState();
    const { location } = await post(new URL(server.authorization_endpoint).pathname, {
      ...app,
      ...ANN,
      response_type: 'code',
      redirect_uri: REDIRECT,
      state,
      code_challenge: await client.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
    });
    const callback = client.validateAuthResponse(server, app, new URL(location), state);
    const first = await client.processAuthorizationCodeResponse(
      server,
      app,
      await client.authorizationCodeGrantRequest(
        server,
        app,
        auth,
        callback,
        REDIRECT,
        verifier,
        http,
      ),
    );
    const second = await client.processRefreshTokenResponse(
      server,
      app,
      await client.refreshTokenGrantRequest(server, app, auth, first.refresh_token, http),
    );

    const request = new Request(audience, {
      headers: { authorization: `Bearer ${second.access_token}` },
    });
    const claims = await client.validateJwtAccessToken(server, request, audience, http);
    expect(claims).toMatchObject({ sub: 'ann', client_id: id });
    expect((await me(second.access_token)).status).toBe(200);

    const [api, apiAuth] = [{ client_id: 'app' }, client.ClientSecretPost('app-secret')];
    const own = await client.processClientCredentialsResponse(
      server,
      api,
      await client.clientCredentialsGrantRequest(server, api, apiAuth, { scope: 'cloud.*' }, http),
    );
    expect(own.scope).toBe('cloud.*');

    const introspect = async () =>
      client.processIntrospectionResponse(
        server,
        api,
        await client.introspectionRequest(server, api, apiAuth, second.access_token, http),
      );
    expect(await introspect()).toMatchObject({ active: true, username: 'ann' });
    await client.processRevocationResponse(
      await client.revocationRequest(server, app, auth, second.refresh_token, http),
    );
    expect(await introspect()).toEqual({ active: false });
  },
);

it('publishes no private part of a key, and no key without JWTs', async () => {
  const { keys } = (await (await serve({ jwt: { audience } })).get('/oauth/jwks')).json;
  expect(keys.map((key) => Object.keys(key).sort())).toEqual([
    ['alg', 'e', 'kid', 'kty', 'n', 'use'],
  ]);
  expect((await (await serve()).get('/oauth/jwks')).json).toEqual({ keys: [] });
});

it('serves a prefix with bindings, once it knows what to advertise', async () => {
  const prefix = '/api/:version/oauth';
  const { routes: mount } = await makeOAuth();
  expect(() => mount(prefix)).toThrow('"baseUrl"');

  const routes = (oauth) => oauth.routes(prefix, { baseUrl: `${oauth.issuer}/api/2/oauth` });
  const { oauth, get, post, url } = await serve({ routes });
  const { json } = await get('/.well-known/oauth-authorization-server');
  expect(json.token_endpoint).toBe(`${url}/api/2/oauth/token`);
  await oauth.users.addFactor('ann', TOTP);
  const form = { response_type: 'code', client_id: 'app', ...ANN };
  expect((await post('/api/1/oauth/auth/', form)).location).toMatch(/^\/api\/1\/oauth\/2fa\?/);
});
