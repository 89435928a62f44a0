import { fileURLToPath } from 'node:url';
import { route } from 'drover';
import { remoteBearer } from 'drover/oauth';
import { decodeProtectedHeader } from 'jose';
import { expect, it, onTestFinished } from 'vitest';
import { startScript } from '../../support/child.js';
import { listen } from '../login-server.js';
import { APP_FORM, clientFor, makeOAuth, openSqlite, tally, tempFile, times } from '../support.js';

const API = 'https://api.example';
const PATIENCE = { timeout: 90_000 };

/** Two processes on one store, behind an issuer that passes each GET to them in turn. */
async function twoProcesses() {
  const file = tempFile();
  const { url: issuer, listener } = await listen();
  const oauth = await makeOAuth({ issuer, store: openSqlite(file).store, jwt: { audience: API } });
  const script = fileURLToPath(new URL('./rotating-server.ts', import.meta.url));
  const servers = await times(2, async () => {
    const options = { args: [file, issuer], ready: /Listening on (\S+)\n/ };
    const { match, stop } = await startScript(script, options);
    onTestFinished(() => stop());
    return clientFor(match[1]);
  });
  let turn = 0;
  const forward = async (req) => req.replyJson(200, (await servers[turn++ % 2].get(req.path)).json);
  listener.setRoutes([route('/[...]', forward)]);
  return { oauth, issuer, servers };
}

it('refuses no token through six rotations under load', PATIENCE, async () => {
  const { oauth, issuer, servers } = await twoProcesses();
  const remote = remoteBearer({ issuer, resource: API, timeout: 30 });
  const firstByKey = new Map();
  const verdicts = [];
  const statusesOf = (token) => times(2, async (index) => (await servers[index].me(token)).status);

  async function check(token) {
    const [statuses, auth] = await Promise.all([statusesOf(token), remote.resolveBearer(token)]);
    verdicts.push(`${statuses} ${auth?.client}`);
  }
  await times(8, async (index) => {
    while (firstByKey.size < 7) {
      const form = { grant_type: 'client_credentials', ...APP_FORM };
      const token = (await servers[index % 2].token(form)).json.access_token;
      const { kid } = decodeProtectedHeader(token);
      if (!firstByKey.has(kid)) firstByKey.set(kid, token);
      await check(token);
    }
  });
  const tokens = [...firstByKey.values()];
  await Promise.all(tokens.map(check));
  expect(tally(verdicts)).toEqual({ '200,200 app': verdicts.length });

  // Both have these signatures in their caches.
  await oauth.rotateKeys({ revoke: true });
  expect(tally((await Promise.all(tokens.map(statusesOf))).flat())).toEqual({ 401: 14 });
});
