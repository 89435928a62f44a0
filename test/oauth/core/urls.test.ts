import { parse } from 'node:url';
import { createOAuth, memoryStore } from 'drover/oauth';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { encodeLocation } from '../../../src/http/location.js';
import { hostOf, isRedirectUri } from '../../../src/oauth/core/redirect-uris.js';
import { forAll } from '../../support/property.js';
import { loginServer, postJson } from '../login-server.js';
import { CODE_REQUEST, ISSUER, outcome } from '../support.js';

// The rule: the host that is checked, the host that a page shows and the host that a browser opens are one.

const AMBIGUOUS = [
  'https://good.test\\@other.test/cb',
  'http://localhost\\@other.test/cb',
  'https:good.test/cb',
  'https:/good.test/cb',
  'https:///good.test/cb',
  'https:\\\\good.test/cb',
  'https://a@good.test@other.test/cb',
  'https://good%2etest/cb',
  'http://0x7f.1/cb',
  'http://2130706433/cb',
];

/** RFC 3986, appendix B. */
const rfcHost = (uri) =>
  /^[^:/?#]+:\/\/(?:[^/?#]*@)?(\[[^\]]*\]|[^:/?#]*)/.exec(uri)?.[1].toLowerCase();

it('takes only URIs whose host is the same to every parser, before and after they are sent', () => {
  const start = fc.constantFrom(
    'https://',
    'http://',
    'https:',
    'https:/',
    'HTTPS://',
    'https:\\\\',
  );
  const host = fc.constantFrom('good.test', 'localhost', '127.0.0.1', '[::1]', '0x7f.1', 'A.test');
  const piece = fc.oneof(host, fc.constantFrom(...'\\@/:?.%;"^`{| \t', ':80', '%40', '%2f', '//'));
  let taken = 0;
  forAll(
    [start, fc.option(host, { nil: '' }), fc.array(piece, { maxLength: 5 })],
    (scheme, first, pieces) => {
      const uri = scheme + first + pieces.join('');
      if (!isRedirectUri(uri)) return;
      taken++;
      const sent = encodeLocation(uri);
      expect(hostOf(uri)).toBe(new URL(sent).host);
      expect([rfcHost(uri), rfcHost(sent)]).toEqual(Array(2).fill(new URL(uri).hostname));
      expect(parse(sent).hostname).toBe(new URL(sent).hostname.replace(/[[\]]/g, ''));
    },
    20_000,
  );
  expect(taken).toBeGreaterThan(1000);
});

it.each([
  'https://App.example:443/a|b?c=\\',
  'https://user:secret@app.example/back',
  'com.example.app:/back',
  'myapp://Callback',
  'urn:ietf:wg:oauth:2.0:oob',
])('still takes %s', (uri) => expect(isRedirectUri(uri)).toBe(true));

it.each(AMBIGUOUS)('refuses %s wherever a URL is taken', async (uri) => {
  const { oauth, send } = await loginServer({ registration: {} });
  const good = [CODE_REQUEST.redirect_uri];
  for (const lists of [{ redirect_uris: [uri] }, { post_logout_redirect_uris: [uri] }]) {
    const { json } = await send('/oauth/register', postJson({ redirect_uris: good, ...lists }));
    expect(json.error).toBe('invalid_redirect_uri');
  }
  for (const name of ['redirectUris', 'postLogoutRedirectUris']) {
    const added = oauth.clients.add({ id: 'new', [name]: [uri] });
    expect(await outcome(added)).toBe('DROVER_INVALID_OPTION');
  }
  for (const options of [
    { issuer: uri },
    { resources: { [uri]: { scope: [] } } },
    { yubico: { url: uri, clientId: 1, apiKey: 'a2V5' } },
  ]) {
    expect(() => createOAuth({ issuer: ISSUER, store: memoryStore(), ...options })).toThrow('URL');
  }
});

it('refuses a stranger’s URI that has a username before its host', async () => {
  const { send } = await loginServer({ registration: {} });
  const metadata = { redirect_uris: ['https://good.test@other.test/cb'] };
  expect((await send('/oauth/register', postJson(metadata))).status).toBe(400);
});

it.each(AMBIGUOUS)('never redirects to %s, though it is stored', async (uri) => {
  const { store, logIn, get } = await loginServer();
  const app = store.get('client', 'app');
  store.replace('client', 'app', app, {
    ...app,
    redirectUris: [uri],
    postLogoutRedirectUris: [uri],
  });
  const replies = [
    await logIn({ redirect_uri: uri }),
    await logIn({ redirect_uri: '', response_type: 'nonsense' }),
    await get('/oauth/logout', { client_id: 'app', post_logout_redirect_uri: uri }),
  ];
  expect(replies.map(({ status }) => status)).toEqual([403, 403, 400]);
});
