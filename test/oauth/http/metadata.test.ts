import { expect, it } from 'vitest';
import { loginServer } from '../login-server.js';

const OAUTH = '/.well-known/oauth-authorization-server';
const OPENID = '/.well-known/openid-configuration';
const OPTIONAL_PATHS = ['/userinfo', '/logout', '/account', '/register', '/device', '/device/code'];
const OPENID_MEMBERS = [
  'jwks_uri',
  'userinfo_endpoint',
  'scopes_supported',
  'subject_types_supported',
  'id_token_signing_alg_values_supported',
  'claims_supported',
  'prompt_values_supported',
  'claims_parameter_supported',
  'request_parameter_supported',
  'request_uri_parameter_supported',
];

it.each([
  [{}, [], []],
  [{ session: true }, ['end_session_endpoint'], ['/logout', '/account']],
  [{ openid: true, session: false }, OPENID_MEMBERS, ['/userinfo']],
  [
    { openid: true },
    [...OPENID_MEMBERS, 'end_session_endpoint'],
    ['/userinfo', '/logout', '/account'],
  ],
  [{ registration: {} }, ['registration_endpoint'], ['/register']],
  [
    { device: true },
    ['device_authorization_endpoint', 'grant_types_supported'],
    ['/device', '/device/code'],
  ],
  [{ customGrants: { 'urn:acme:sms': () => {} } }, ['grant_types_supported'], []],
  [{ clientDocuments: { allow: () => false } }, ['client_id_metadata_document_supported'], []],
  [{ resources: { 'https://api.example': { scope: [] } } }, ['protected_resources'], []],
])('lists and mounts exactly what %j switches on', async (options, members, paths) => {
  const off = { issuer: 'https://auth.example', openid: false };
  const plain = (await (await loginServer(off)).get(OAUTH)).json;
  const { get } = await loginServer({ ...off, ...options });
  const { json } = await get(OAUTH);
  const changed = Object.keys(json).filter((name) => `${json[name]}` !== `${plain[name]}`);
  expect(changed.sort()).toEqual([...members].sort());

  const replies = await Promise.all(OPTIONAL_PATHS.map((path) => get(`/oauth${path}`)));
  expect(OPTIONAL_PATHS.filter((_path, index) => replies[index].status !== 404)).toEqual(paths);
  const discovery = await get(OPENID);
  expect(discovery.status === 200 ? discovery.json : undefined).toEqual(options.openid && json);
});

it('names endpoints that answer, and the scopes in use, under an issuer with a path', async () => {
  const { url, send } = await loginServer((url) => ({
    issuer: `${url}/acme`,
    routes: (oauth) => oauth.routes('/acme/login'),
    device: true,
    registration: { scope: ['mail.read'] },
    scopeDescriptions: { 'mail.send': 'Send mail as you' },
  }));
  const { json, headers } = await send(`/acme${OPENID}`);
  expect(headers.get('access-control-allow-origin')).toBe('*');
  expect(json.scopes_supported).toEqual(
    expect.arrayContaining(['openid', 'mail.read', 'mail.send']),
  );
  const endpoints = Object.entries(json).filter(([name]) => /_(endpoint|uri)$/.test(name));
  expect(endpoints).toHaveLength(9);
  for (const [, endpoint] of endpoints) {
    expect(endpoint.startsWith(`${url}/acme/login/`)).toBe(true);
    expect((await send(new URL(endpoint).pathname)).status).not.toBe(404);
  }
});
