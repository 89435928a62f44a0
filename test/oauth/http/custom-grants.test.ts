import { OAuthError } from 'drover/oauth';
import { expect, it } from 'vitest';
import { loginServer } from '../login-server.js';
import { APP_FORM, refreshForm } from '../support.js';

const SMS = 'urn:acme:sms';
const API = 'https://api.example/mail';

async function withGrant(decide) {
  const calls = [];
  const grant = (...args) => {
    calls.push(args);
    return decide(server.oauth, ...args);
  };
  const resources = { [API]: { scope: ['mail.*'] } };
  const server = await loginServer({ customGrants: { [SMS]: grant }, resources });
  await server.oauth.clients.update('app', { grants: [SMS, 'refresh_token'] });
  const ask = async (form) => (await server.token({ grant_type: SMS, ...APP_FORM, ...form })).json;
  return { ...server, calls, ask };
}

const forAnn = (oauth) => oauth.authorizeDirectly({ username: 'ann' });

it('issues tokens to the client that asks, within its scope', async () => {
  const { ask, calls, me, token } = await withGrant(forAnn);
  const tokens = await ask({ pin: '1234' });
  const expected = { user: 'ann', client: 'app', scope: ['cloud.vms.*', 'mail.read'] };
  expect((await me(tokens.access_token)).json).toMatchObject(expected);
  expect((await token(refreshForm(tokens.refresh_token))).status).toBe(200);

  const [params, client, req] = calls[0];
  expect({ ...params }).toEqual({ grant_type: SMS, client_id: 'app', pin: '1234' });
  expect([client, req.path]).toEqual([
    { id: 'app', name: 'Cloud App', public: false },
    '/oauth/token',
  ]);
});

it('gives no more than the scope that was asked for, also at a refresh', async () => {
  const { ask, token } = await withGrant(forAnn);
  const tokens = await ask({ scope: 'mail.read' });
  expect(tokens.scope).toBe('mail.read');
  expect((await token(refreshForm(tokens.refresh_token))).json.scope).toBe('mail.read');
  expect((await ask({ scope: 'cloud.*' })).scope).toBe('cloud.vms.*');
  expect((await ask({ scope: 'cloud.disks' })).error).toBe('invalid_scope');
});

it('binds the token to the resource that was asked for', async () => {
  const { oauth, ask } = await withGrant(forAnn);
  const { access_token } = await ask({ resource: API });
  expect(await oauth.resolveBearer(access_token)).toMatchObject({
    scope: ['mail.read'],
    resources: [API],
  });
});

it('gives an ID token for the openid scope', async () => {
  const { ask } = await withGrant((oauth, { scope }, client) =>
    oauth.authorizeDirectly({ username: 'ann', clientId: client.id, scope }),
  );
  expect(await ask({ scope: 'openid' })).toMatchObject({
    scope: 'openid',
    id_token: expect.any(String),
  });
});

it.each([
  [{ client_secret: 'wrong' }, 'invalid_client'],
  [{ client_id: 'other', client_secret: 'other-secret' }, 'unauthorized_client'],
  [{ resource: 'https://unknown.example' }, 'invalid_target'],
  [{ scope: 'admin' }, 'invalid_scope'],
  [{ grant_type: 'urn:acme:post' }, 'unsupported_grant_type'],
])('refuses %j before it calls the function', async (form, error) => {
  const { ask, calls } = await withGrant(forAnn);
  expect([(await ask(form)).error, calls]).toEqual([error, []]);
});

it.each([
  ['invalid_grant', () => undefined],
  ['mfa_required', () => Promise.reject(new OAuthError('mfa_required', 'Send the PIN'))],
  ['server_error', () => Promise.reject(new Error('The gateway is down'))],
  ['server_error', () => ({ user: 'ann', scope: ['*'] })],
  ['server_error', (oauth) => oauth.authorizeDirectly({ username: 'ann', clientId: 'other' })],
])('answers %s when the function gives no authorization for this client', async (error, decide) => {
  const reply = await (await withGrant(decide)).ask();
  expect(reply).toEqual({ error, error_description: expect.not.stringContaining('gateway') });
});
