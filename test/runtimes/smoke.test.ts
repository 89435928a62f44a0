import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import * as openid from 'openid-client';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { visitor } from '../oauth/visitor.js';
import { serverTls } from '../support/certificates.js';
import { startChild } from '../support/child.js';
import { http1Client, http2Client, withHelpers } from '../support/clients.js';
import { describeWith } from '../support/programs.js';
import { ROOT } from '../support/run.js';
import { openWebSocket } from '../support/websocket.js';

const PROGRAM = 'server.mjs';
const RUNTIMES = {
  deno: ['run', '--no-lock', '--allow-net=127.0.0.1', '--allow-read', '--allow-env', PROGRAM],
  bun: ['run', '--no-install', PROGRAM],
};
const env = {
  DENO_NO_UPDATE_CHECK: '1',
  DO_NOT_TRACK: '1',
  TLS_KEY: serverTls.key,
  TLS_CERT: serverTls.cert,
};

/** A project with a copy of the package in its node_modules, which the runtimes treat in ways of their own. */
function installedProject() {
  mkdirSync(join(ROOT, '.scratch'), { recursive: true });
  const folder = mkdtempSync(join(ROOT, '.scratch/runtime-'));
  for (const name of ['package.json', 'dist']) {
    cpSync(join(ROOT, name), join(folder, 'node_modules/drover', name), { recursive: true });
  }
  cpSync(new URL(PROGRAM, import.meta.url), join(folder, PROGRAM));
  writeFileSync(join(folder, 'package.json'), '{ "dependencies": { "drover": "*" } }');
  return folder;
}

const WAYS = [
  ['clear', http1Client],
  ['clear', http2Client],
  ['http1', http1Client],
  ['tls', http1Client],
  ['tls', http2Client],
  ['proxy', http1Client],
  ['toFetch', http1Client],
];

for (const [runtime, args] of Object.entries(RUNTIMES)) {
  describeWith(runtime, `on ${runtime}`, () => {
    let cwd;
    let child;
    let urls;
    beforeAll(async () => {
      cwd = installedProject();
      child = await startChild(runtime, args, { cwd, env, ready: /^\{".*\}\n/m });
      urls = JSON.parse(child.match[0]);
    });
    afterAll(async () => {
      await child?.stop();
      rmSync(cwd, { recursive: true });
    });

    for (const [name, makeClient] of WAYS) {
      describe(`${name}, through ${makeClient.name}`, () => {
        function connect() {
          const listener = { url: urls[name], port: Number(new URL(urls[name]).port) };
          const client = withHelpers(makeClient(listener));
          onTestFinished(client.close);
          return { ...listener, ...client };
        }

        it('reads bodies of every framing, and sends replies', async () => {
          const { request } = connect();
          const large = 'é'.repeat(300_000);
          expect((await request('/text', { body: '{"a":1}' })).text).toBe('{"a":1}');
          expect((await request('/text', { body: ['a', 'é'] })).text).toBe('aé');
          expect((await request('/text', { body: large })).text === large).toBe(true);

          const headers = { 'content-encoding': 'gzip', 'accept-encoding': 'gzip' };
          const packed = await request('/text', { body: gzipSync(large), headers });
          expect(gunzipSync(packed.body).toString() === large).toBe(true);

          const form = '--b\r\ncontent-disposition: form-data; name="a"\r\n\r\nmoo\r\n--b--\r\n';
          const multipart = { 'content-type': 'multipart/form-data; boundary=b' };
          expect((await request('/parts', { body: form, headers: multipart })).json()).toEqual([
            'moo',
          ]);
        });

        it('serves a file, a 304, a 404 and an event stream', async () => {
          const { request, open } = connect();
          const file = await request('/file');
          expect(file.text).toContain('createOAuth');
          const headers = { 'if-none-match': file.headers.etag };
          expect((await request('/file', { headers })).status).toBe(304);
          expect((await request('/lost')).json().code).toBe('DROVER_NO_ROUTE');
          expect(String(await once((await open('/events')).stream, 'data'))).toBe(
            'data: hello\n\n',
          );
        });

        it('keeps the connection, and notices when an event stream is left', async () => {
          const { request, open } = connect();
          const [first, second] = [await request('/state'), await request('/state')];
          if (name !== 'toFetch') expect(second.json().port).toBe(first.json().port);

          const streams = async () => (await request('/state')).json().streams;
          await expect.poll(streams, { timeout: 10_000 }).toBe(0);
          const { leave } = await open('/events');
          expect(await streams()).toBe(1);
          leave();
          await expect.poll(streams, { timeout: 10_000 }).toBe(0);
        });

        if (name === 'toFetch') return;
        it.each([false, true])('echoes on a WebSocket, compress %s', async (compress) => {
          const client = await openWebSocket(connect(), '/socket', { compress });
          const messages = ['é'.repeat(1000), Buffer.of(1, 2)];
          for (const message of messages) client.ws.send(message);
          expect(await client.received(2)).toEqual(messages);
          client.ws.close(4000);
          expect((await client.closed).code).toBe(4000);
        });
      });
    }

    it('signs a user in, and checks her token', async () => {
      const execute = [openid.allowInsecureRequests, openid.enableNonRepudiationChecks];
      const config = await openid.discovery(new URL(urls.login), 'app', 'app-secret', undefined, {
        execute,
      });
      const pkceCodeVerifier = openid.randomPKCECodeVerifier();
      const request = openid.buildAuthorizationUrl(config, {
        redirect_uri: 'https://app.test/back',
        scope: 'openid',
        code_challenge: await openid.calculatePKCECodeChallenge(pkceCodeVerifier),
        code_challenge_method: 'S256',
      });
      const page = await visitor(urls.login).open(request);
      const back = await page.press('Sign in and allow', {
        username: 'ann',
        password: 'correct horse',
      });
      const tokens = await openid.authorizationCodeGrant(config, new URL(back.location), {
        pkceCodeVerifier,
      });

      const me = (token) =>
        fetch(`${urls.login}/me`, { headers: { authorization: `Bearer ${token}` } });
      expect(await (await me(tokens.access_token)).json()).toBe('ann');
      expect((await me(`${tokens.access_token}x`)).status).toBe(401);
    });

    it('stops, and has logged nothing', async () => {
      const client = await openWebSocket({ url: urls.clear }, '/socket');
      expect(await child.stop('SIGTERM')).toEqual([0, null]);
      expect((await client.closed).code).toBe(1001);
      // Deno prints this notice for any program that looks at a Request's signal.
      const output = child.output().replace(/^Deno.serve: request.signal aborts.*\n/m, '');
      expect(output).toBe(child.match[0]);
    });
  });
}
