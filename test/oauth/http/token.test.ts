import { route } from 'drover';
import { describe, expect, it } from 'vitest';
import {
  ANN,
  APP_FORM,
  codeForm,
  newCode,
  newPair,
  refreshForm,
  serve,
  slowStore,
  TOTP,
  tally,
  times,
} from '../support.js';

const OWN = { grant_type: 'client_credentials' };
const OTHER_FORM = { client_id: 'other', client_secret: 'other-secret' };
const basic = (text) => ({ authorization: `Basic ${btoa(text)}` });
const summary = ({ status, json }) => `${status} ${json.error}`;

describe('token', () => {
  it('replies with the fields of RFC 6749, uncached', async () => {
    const { token, oauth } = await serve();
    const { json, headers } = await token({ ...OWN, ...APP_FORM });
    expect(json).toStrictEqual({
      access_token: expect.stringMatching(/^[A-Za-z0-9]{32}$/),
      token_type: 'bearer',
      expires_in: 3600,
      scope: 'cloud.* mail.read',
    });
    expect(headers.get('cache-control')).toBe('no-store');
    expect((await token(codeForm(await newCode(oauth)))).json).toHaveProperty('refresh_token');
  });

  it('gives no refresh token to a client that may not use one', async () => {
    const { token, oauth } = await serve();
    await oauth.clients.update('app', { grants: ['authorization_code'] });
    const { json } = await token(codeForm(await newCode(oauth)));
    expect(Object.keys(json)).toEqual(['access_token', 'token_type', 'expires_in', 'scope']);
  });

  it('answers each bad request with its error', async () => {
    const { token } = await serve();
    const cases = [
      [APP_FORM, '400 invalid_request'],
      [{ grant_type: 'constructor', ...APP_FORM }, '400 unsupported_grant_type'],
      [{ grant_type: 'implicit', ...APP_FORM }, '400 unsupported_grant_type'],
      [OWN, '401 invalid_client'],
      [{ ...OWN, client_id: 'app' }, '401 invalid_client'],
      [{ ...OWN, ...APP_FORM, client_id: 'nobody' }, '401 invalid_client'],
      [{ ...OWN, client_id: 'spa', client_secret: 'made-up' }, '401 invalid_client'],
      [{ ...OWN, client_id: 'spa' }, '400 unauthorized_client'],
      [{ ...OWN, ...APP_FORM, scope: '*' }, '400 invalid_scope'],
      [{ grant_type: 'password', ...ANN }, '401 invalid_client'],
      [{ grant_type: 'password', ...ANN, ...OTHER_FORM }, '400 unauthorized_client'],
      [{ grant_type: 'password', username: 'ann', ...APP_FORM }, '400 invalid_request'],
      [codeForm(''), '400 invalid_request'],
      [codeForm('unknown'), '400 invalid_grant'],
      [refreshForm('unknown'), '400 invalid_grant'],
      [{ grant_type: 'refresh_token', refresh_token: 'unknown' }, '400 invalid_grant'],
      [`${new URLSearchParams({ ...OWN, ...APP_FORM })}&scope=a&scope=a`, '400 invalid_request'],
      [{ ...OWN, ...APP_FORM, pad: 'x'.repeat(70_000) }, '413 invalid_request'],
    ];
    for (const [form, expected] of cases) {
      const reply = await token(form);
      expect(summary(reply), JSON.stringify(form).slice(0, 200)).toBe(expected);
      expect(reply.headers.get('content-type')).toMatch(/^application\/json/);
      expect(reply.headers.get('cache-control')).toBe('no-store');
      expect(reply.headers.has('www-authenticate')).toBe(reply.status === 401);
    }
  });

  it('takes only a POST of a well-formed form, and nothing from the query', async () => {
    const { send, get } = await serve();
    const form = { ...OWN, ...APP_FORM };
    const post = (body, type, query = '') =>
      send(`/oauth/token${query}`, { method: 'POST', body, headers: { 'content-type': type } });
    const got = await get('/oauth/token', form);
    expect([got.status, got.headers.get('allow')]).toEqual([405, 'POST']);
    const replies = [
      await post(JSON.stringify(form), 'application/json'),
      await post('grant_type=%zz', 'application/x-www-form-urlencoded'),
      await post('', 'application/x-www-form-urlencoded', `?${new URLSearchParams(form)}`),
    ];
    expect(tally(replies.map(summary))).toEqual({ '400 invalid_request': 3 });
  });

  it('form-decodes Basic, which counts over the form', async () => {
    const { token, oauth } = await serve();
    await oauth.clients.add({ id: 'a:b', secret: 'é +%', grants: ['client_credentials'] });
    expect((await token(OWN, basic('a%3Ab:%C3%A9+%2B%25'))).status).toBe(200);
    expect((await token({ ...OWN, ...OTHER_FORM }, basic('app:app-secret'))).status).toBe(200);
    for (const header of [basic('app:wrong'), basic('app'), { authorization: 'Basic !' }]) {
      const { status, headers } = await token({ ...OWN, ...APP_FORM }, header);
      expect([status, headers.get('www-authenticate')]).toEqual([
        401,
        expect.stringMatching(/^Basic /),
      ]);
    }
  });

  it('reads the form when the header is of another scheme, even a malformed one', async () => {
    const { token } = await serve();
    for (const authorization of ['Bearer', 'Bearer a b', 'Bearer old']) {
      expect((await token({ ...OWN, ...APP_FORM }, { authorization })).status).toBe(200);
    }
  });

  it('serves only the grants of its path', async () => {
    const routes = (oauth) => [route('/oauth/token', oauth.tokenHandler, { grants: ['password'] })];
    const { token } = await serve({ routes, passwordGrantWithoutClient: true });
    expect(summary(await token({ ...OWN, ...APP_FORM }))).toBe('400 unsupported_grant_type');
    expect((await token({ grant_type: 'password', ...ANN })).status).toBe(200);
    const wrongClient = { grant_type: 'password', ...ANN, client_id: 'app' };
    expect(summary(await token(wrongClient))).toBe('401 invalid_client');
  });

  it('asks for the second factor in a password grant', async () => {
    const { token, oauth } = await serve();
    await oauth.users.addFactor('ann', TOTP);
    const form = { grant_type: 'password', ...ANN, ...APP_FORM };
    expect(summary(await token(form))).toBe('400 mfa_required');
    expect(summary(await token({ ...form, otp: 'wrong' }))).toBe('400 invalid_grant');
  });

  it('serves a hundred right requests at once, and throttles wrong ones', async () => {
    const { token } = await serve({ store: slowStore() });
    const statuses = async (client_secret) =>
      tally(
        await times(100, async () => (await token({ ...OWN, ...APP_FORM, client_secret })).status),
      );
    expect(await statuses('app-secret')).toEqual({ 200: 100 });
    expect(await statuses('wrong')).toEqual({ 401: 10, 429: 90 });
    expect((await token({ ...OWN, ...APP_FORM })).headers.get('retry-after')).toBe('300');
  });

  it('logs a store failure, tells the client nothing of it, and keeps the code good', async () => {
    let isBroken = false;
    const store = slowStore((operation) => {
      if (isBroken && operation === 'add') throw new Error('disk full');
    });
    const { token, oauth, logged } = await serve({ store });
    const form = codeForm(await newCode(oauth));
    isBroken = true;
    const reply = await token(form);
    expect(summary(reply)).toBe('500 server_error');
    expect(reply.text).not.toContain('disk');
    expect(logged.map(({ err }) => err.message)).toEqual(['disk full']);
    isBroken = false;
    expect((await token(form)).status).toBe(200);
  });
});

describe('revoke', () => {
  it('ends an access token alone and a refresh token’s family, whatever the hint', async () => {
    const { oauth, post, token, me } = await serve();
    const revoke = (token, token_type_hint) =>
      post('/oauth/revoke', { ...APP_FORM, token, token_type_hint });
    const first = await newPair(oauth);
    expect((await revoke(first.accessToken, 'refresh_token')).status).toBe(200);
    expect((await me(first.accessToken)).status).toBe(401);

    const second = (await token(refreshForm(first.refreshToken))).json;
    expect((await me(second.access_token)).status).toBe(200);
    await revoke(second.refresh_token, 'access_token');
    expect((await me(second.access_token)).status).toBe(401);
    expect(summary(await token(refreshForm(second.refresh_token)))).toBe('400 invalid_grant');
    expect((await revoke('unknown', 'nonsense')).status).toBe(200);
  });

  it('leaves another client’s token alone', async () => {
    const { oauth, post, me } = await serve({ passwordGrantWithoutClient: true });
    const { accessToken: token } = await newPair(oauth);
    expect(summary(await post('/oauth/revoke', { token }))).toBe('401 invalid_client');
    expect(summary(await post('/oauth/revoke', { token, ...OTHER_FORM }))).toBe(
      '400 invalid_grant',
    );
    expect((await me(token)).status).toBe(200);
  });

  it('lets the holder revoke a token of no client', async () => {
    const { post, token, me } = await serve({ passwordGrantWithoutClient: true });
    const { access_token } = (await token({ grant_type: 'password', ...ANN })).json;
    await post('/oauth/revoke', { token: access_token });
    expect((await me(access_token)).status).toBe(401);
  });
});

describe('introspect', () => {
  it('describes an access token to confidential clients only', async () => {
    const { oauth, post, url } = await serve();
    const { accessToken: token } = await newPair(oauth, { scope: 'mail.read' });
    const { json } = await post('/oauth/introspect', { token, ...OTHER_FORM });
    expect(json).toEqual({
      active: true,
      token_type: 'bearer',
      scope: 'mail.read',
      client_id: 'app',
      username: 'ann',
      sub: 'ann',
      iss: url,
      iat: expect.any(Number),
      exp: json.iat + 3600,
    });
    for (const client of [{}, { client_id: 'spa' }]) {
      expect(summary(await post('/oauth/introspect', { token, ...client }))).toBe(
        '401 invalid_client',
      );
    }
  });

  it('calls a refresh token active only for its client, until it is spent', async () => {
    const { oauth, post, token } = await serve();
    const ask = async (token, client) =>
      (await post('/oauth/introspect', { token, ...client })).json;
    const { refreshToken } = await newPair(oauth);
    expect((await ask(refreshToken, APP_FORM)).active).toBe(true);
    expect(await ask(refreshToken, OTHER_FORM)).toEqual({ active: false });
    await token(refreshForm(refreshToken));
    expect(await ask(refreshToken, APP_FORM)).toEqual({ active: false });
    expect(await ask(await newCode(oauth), APP_FORM)).toEqual({ active: false });
  });
});
