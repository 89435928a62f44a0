import { once } from 'node:events';
import https from 'node:https';
import { syncBuiltinESMExports } from 'node:module';
import { expect, it, onTestFinished, vi } from 'vitest';
import { otherTls, serverTls } from '../../support/certificates.js';
import { loginServer } from '../login-server.js';
import { ANN, CHALLENGE, REDIRECT, refreshForm, stopClock, times, VERIFIER } from '../support.js';

/** Does for one test what NODE_EXTRA_CA_CERTS does for a process. */
function trustTestCertificate() {
  const { get } = https;
  const spy = vi.spyOn(https, 'get');
  spy.mockImplementation((url, options, done) =>
    get(url, { ...options, ca: serverTls.cert }, done),
  );
  syncBuiltinESMExports();
  onTestFinished(() => {
    spy.mockRestore();
    syncBuiltinESMExports();
  });
}

/** A login server, and an https site on loopback whose `answer` serves a client's document. */
async function withDocument({ tls = serverTls, hostname = '127.0.0.1', ...options } = {}) {
  trustTestCertificate();
  const site = { connections: 0, answer: (res, document) => res.end(JSON.stringify(document)) };
  const server = https.createServer(tls, (_req, res) => site.answer(res, document));
  server.on('connection', () => site.connections++);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());

  const origin = `https://${hostname}:${server.address().port}`;
  const client_id = `${origin}/client.json`;
  const grant_types = ['authorization_code', 'refresh_token'];
  const document = { client_id, client_name: 'Desk Agent', redirect_uris: [REDIRECT], grant_types };
  const allow = (url) => url.origin === origin && url.pathname !== '/barred.json';
  const login = await loginServer({ clientDocuments: { allow, scope: ['mail.read'] }, ...options });
  const pkce = { code_challenge: CHALLENGE, code_challenge_method: 'S256' };
  const ask = (more) => login.browser().ask({ client_id, scope: 'mail.read', ...pkce, ...more });
  return { ...login, site, origin, client_id, ask };
}

const sendWith = (changes) => (res, document) =>
  res.end(JSON.stringify({ ...document, ...changes }));

it.each(['127.0.0.1', 'localhost'])('signs a user in to a client at %s', async (hostname) => {
  const { oauth, ask, redeem, token, client_id, origin } = await withDocument({ hostname });
  const page = await ask();
  expect(page.text).toMatch(/Desk Agent.*app\.example/);
  expect(page.text).toContain(`registered itself from ${new URL(origin).host}`);
  const client = { client_id, client_secret: '' };
  const back = await page.press('Sign in and allow', ANN);
  const tokens = await redeem(back, { ...client, code_verifier: VERIFIER });
  const { json } = await token({ ...refreshForm(tokens.refresh_token), ...client });
  expect(await oauth.resolveBearer(json.access_token)).toMatchObject({
    user: 'ann',
    client: client_id,
  });

  expect((await ask({ redirect_uri: `${REDIRECT}/more` })).status).toBe(403);
  expect((await ask({ scope: 'mail.send' })).alert).toContain('scope');
  expect((await ask({ code_challenge: '' })).alert).toContain('code_challenge');
});

it('downloads a document once, and again after its max-age', async () => {
  const advance = stopClock();
  const { ask, site } = await withDocument();
  site.answer = (res, document) =>
    sendWith({})(res.setHeader('cache-control', 'max-age=60'), document);
  await times(3, () => ask());
  advance(59);
  await ask();
  expect(site.connections).toBe(1);
  advance(2);
  site.answer = sendWith({ client_name: 'Renamed' });
  expect((await ask()).text).toContain('Renamed');
});

it('does not connect for an id that allow refuses, or that is not a plain https URL', async () => {
  const { ask, site, origin } = await withDocument();
  const ids = [
    ...['/barred.json', '/', '/a/../client.json', '/client.json#part'].map((path) => origin + path),
    `${origin.replace('https://', 'http://')}/client.json`,
    `${origin.replace('https://', 'https://user@')}/client.json`,
  ];
  for (const client_id of ids)
    expect((await ask({ client_id })).alert).toBe('The client is unknown.');
  expect(site.connections).toBe(0);
});

it.each(['127.0.0.1', 'localhost'])(
  'does not connect to %s for a public issuer',
  async (hostname) => {
    const { ask, site } = await withDocument({ hostname, issuer: 'https://auth.example' });
    expect([(await ask()).alert, site.connections]).toEqual([
      expect.stringContaining('public address'),
      0,
    ]);
  },
);

it.each([
  ['is not its URL', sendWith({ client_id: 'app' })],
  ['must be none', sendWith({ token_endpoint_auth_method: 'client_secret_post' })],
  ['without a secret', sendWith({ client_secret: 'shared' })],
  ['redirect_uris', sendWith({ redirect_uris: ['javascript:alert(1)'] })],
  ['longer than', sendWith({ padding: 'x'.repeat(17_000) })],
  ['not JSON', (res) => res.end('<html>')],
  ['answer with 200', (res) => res.writeHead(302, { location: '/moved.json' }).end()],
])('refuses a document, saying "%s"', async (reason, answer) => {
  const { ask, site } = await withDocument();
  site.answer = answer;
  const { status, alert } = await ask();
  expect([status, alert, site.connections]).toEqual([403, expect.stringContaining(reason), 1]);
});

it.each([
  ['fails', serverTls, (res) => res.writeHead(500).end()],
  ['never finishes its reply', serverTls, (res) => res.write('{')],
  ['has a certificate that is not trusted', otherTls, sendWith({})],
])('answers 503 when the site %s', async (_name, tls, answer) => {
  const { ask, site } = await withDocument({ tls });
  site.answer = answer;
  expect((await ask()).status).toBe(503);
});

it('holds few downloads open to a host that stalls, and still fetches from another', async () => {
  const { ask, site, origin } = await withDocument({ clientDocuments: { allow: () => true } });
  const stalled = [];
  site.answer = (res) => stalled.push(res);
  const waiting = times(16, (index) => ask({ client_id: `${origin}/${index}.json` }));
  await vi.waitFor(() => expect(stalled).toHaveLength(16), 4000);
  expect([(await ask()).status, site.connections]).toEqual([503, 16]);

  const client_id = `${origin.replace('127.0.0.1', 'localhost')}/client.json`;
  site.answer = sendWith({ client_id });
  expect((await ask({ client_id, scope: 'openid' })).text).toContain('Desk Agent');
  for (const res of stalled) res.end();
  await waiting;
});
