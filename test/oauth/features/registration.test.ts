import { expect, it } from 'vitest';
import { BYE, loginServer, postJson } from '../login-server.js';
import { ANN, newPair, REDIRECT, refreshForm, stopClock, tally, times } from '../support.js';

const DAY = 86_400;
const GRANTS = ['authorization_code', 'refresh_token'];

async function withRegistration(registration, options) {
  const scope = ['mail.*'];
  const server = await loginServer({ registration: { scope, ...registration }, ...options });
  const register = (metadata) =>
    server.send('/oauth/register', postJson({ redirect_uris: [REDIRECT], ...metadata }));

  /** Takes a registered client through sign-in. */
  async function use({ client_id, client_secret }, request) {
    const page = await server.browser().ask({ client_id, scope: 'mail.read', ...request });
    const back = await page.press('Sign in and allow', ANN);
    return { page, tokens: await server.redeem(back, { client_id, client_secret }) };
  }
  return { ...server, register, use };
}

it('registers a client, whose consent page says so and names its host', async () => {
  const { oauth, register, use } = await withRegistration();
  const asked = { client_name: '<b>Acme</b>', scope: 'openid mail.read cloud.*' };
  const { status, headers, json } = await register({ ...asked, client_id: 'app', trusted: true });
  expect([status, headers.get('cache-control')]).toEqual([201, 'no-store']);
  expect(json).toMatchObject({
    client_id: expect.stringMatching(/^\w{24}$/),
    client_secret: expect.any(String),
    client_secret_expires_at: 0,
    redirect_uris: [REDIRECT],
    grant_types: ['authorization_code'],
    token_endpoint_auth_method: 'client_secret_basic',
    scope: 'openid mail.read',
  });

  const { page, tokens } = await use(json);
  expect(page.text).toMatch(/<b>Acme<\/b> asks.*app\.example.*registered itself/);
  expect(tokens.scope).toBe('mail.read');
  const client = await oauth.clients.get(json.client_id);
  expect([client.selfRegistered, client.trusted]).toEqual([true, undefined]);
});

it('gives a public client no secret, and no client a grant without a consent page', async () => {
  const { register } = await withRegistration();
  const grant_types = [...GRANTS, 'client_credentials', 'password', 'implicit'];
  const { json } = await register({ token_endpoint_auth_method: 'none', grant_types });
  expect([json.client_secret, json.grant_types]).toEqual([undefined, GRANTS]);
});

it.each([
  ['invalid_redirect_uri', { redirect_uris: [] }],
  ['invalid_redirect_uri', { redirect_uris: REDIRECT }],
  ['invalid_redirect_uri', { redirect_uris: ['http://app.example/back'] }],
  ['invalid_redirect_uri', { redirect_uris: ['javascript:alert(1)'] }],
  ['invalid_redirect_uri', { redirect_uris: ['data:text/html,hello'] }],
  ['invalid_redirect_uri', { redirect_uris: [`${REDIRECT}#part`] }],
  ['invalid_redirect_uri', { redirect_uris: Array(21).fill(REDIRECT) }],
  ['invalid_client_metadata', { grant_types: ['client_credentials'] }],
  ['invalid_client_metadata', { response_types: ['token'] }],
  ['invalid_client_metadata', { token_endpoint_auth_method: 'private_key_jwt' }],
  ['invalid_client_metadata', { client_name: 'Acme\u202e' }],
  ['invalid_client_metadata', { scope: ['mail.read'] }],
])('answers %s to %j', async (error, metadata) => {
  const { status, json } = await (await withRegistration()).register(metadata);
  expect([status, json.error]).toEqual([400, error]);
});

it('refuses a body that is not a small JSON object', async () => {
  const { send, post, register } = await withRegistration();
  const replies = [
    await send('/oauth/register', postJson([])),
    await send('/oauth/register', { ...postJson(), body: '{' }),
    await post('/oauth/register', { redirect_uris: REDIRECT }),
    await register({ padding: 'x'.repeat(17_000) }),
  ];
  expect(replies.map(({ status }) => status)).toEqual([400, 400, 400, 413]);
});

it('limits the registrations of one source in an hour', async () => {
  const advance = stopClock();
  const { register } = await withRegistration({ perSource: 2 });
  const replies = await times(5, () => register());
  expect(tally(replies.map(({ status }) => status))).toEqual({ 201: 2, 429: 3 });
  advance(600);
  expect((await register()).headers.get('retry-after')).toBe('3000');
  advance(3001);
  expect((await register()).status).toBe(201);
});

it('caps the clients, and lets the unused ones expire to make room', async () => {
  const advance = stopClock();
  const { oauth, register, use, token, browser } = await withRegistration({ maxClients: 2 });
  const replies = await times(4, () => register({ grant_types: GRANTS }));
  expect(tally(replies.map(({ status }) => status))).toEqual({ 201: 2, 503: 2 });
  const [used, unused] = replies.filter(({ status }) => status === 201).map(({ json }) => json);
  const { tokens } = await use(used);

  advance(DAY + 1);
  expect((await browser().ask({ client_id: unused.client_id })).alert).toBe(
    'The client is unknown.',
  );
  const { client_id, client_secret } = used;
  const form = { ...refreshForm(tokens.refresh_token), client_id, client_secret };
  expect((await token(form)).status).toBe(200);
  expect([(await register()).status, (await register()).status]).toEqual([201, 503]);

  advance(92 * DAY);
  expect((await oauth.clients.list()).map(({ id }) => id)).toEqual(['app', 'other', 'spa']);
});

it("sends no browser to a stranger's site unasked, and tells it nothing of others' tokens", async () => {
  const { oauth, register, browser, post } = await withRegistration();
  const { client_id, client_secret } = (await register({ post_logout_redirect_uris: [BYE] })).json;
  const pages = [
    await browser().ask({ client_id, scope: 'cloud.*' }),
    await browser().open('/oauth/logout', { client_id, post_logout_redirect_uri: BYE }),
  ];
  expect(pages.map(({ location }) => location)).toEqual([undefined, undefined]);
  expect(pages[1].text).toContain('Continue to app.example');
  const { accessToken: token } = await newPair(oauth);
  const { json } = await post('/oauth/introspect', { client_id, client_secret, token });
  expect(json).toEqual({ active: false });
});

it('works beside a directory, which is not asked about the secret', async () => {
  const ann = { username: 'ann', subject: 'employee-7', scope: ['mail.*'] };
  const directory = {
    findUser: (name) => (name === 'ann' ? ann : undefined),
    findClient: () => undefined,
    verifyPassword: (_user, password) => password === ANN.password,
    verifySecret: () => true,
  };
  const { register, use } = await withRegistration({}, { directory });
  const { json } = await register();
  const { tokens } = await use(json, { scope: 'openid' });
  expect(tokens.claims).toMatchObject({ sub: 'employee-7', aud: json.client_id });
  expect((await use({ ...json, client_secret: 'wrong' })).tokens.error).toBe('invalid_client');
});
