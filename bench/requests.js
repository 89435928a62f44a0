// Each of these checks a server's reply, and gives what the load generators are to send it.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:http2';
import { json } from 'node:stream/consumers';
import { CLIENT, DOCUMENT, ETAG, FILE, GREETING } from './fixtures.js';

const PATIENCE = 30_000;

async function send(url, { method = 'GET', headers, body } = {}) {
  const signal = AbortSignal.timeout(PATIENCE);
  const response = await fetch(url, { method, headers, body, signal, redirect: 'manual' });
  const text = await response.text();
  assert(response.ok, `${method} ${url} gave ${response.status}: ${text.slice(0, 300)}`);
  return { request: { url, method, headers, body }, headers: response.headers, text };
}

async function expectJson(url, init, expected) {
  const reply = await send(url, init);
  assert.match(reply.headers.get('content-type'), /^application\/json/);
  assert.deepEqual(JSON.parse(reply.text), expected);
  return reply;
}

export async function greeting({ url }) {
  return (await expectJson(`${url}/`, {}, GREETING)).request;
}

export async function lateRoute({ url }, { settings }) {
  const path = `/api/kind${settings.count - 10}/42/items/7`;
  return (await expectJson(`${url}${path}`, {}, { id: '42', item: '7' })).request;
}

export async function echo({ url }) {
  const headers = { 'content-type': 'application/json' };
  const init = { method: 'POST', headers, body: JSON.stringify(DOCUMENT) };
  return (await expectJson(`${url}/`, init, DOCUMENT)).request;
}

export async function negotiated({ url }, { app }) {
  const init = { headers: { accept: 'application/json, text/plain, */*;q=0.8' } };
  const { request, headers } = await expectJson(`${url}/`, init, GREETING);
  if (app === 'drover.rest')
    assert.deepEqual([headers.get('etag'), headers.get('vary')], [ETAG, 'accept']);
  return request;
}

export async function file({ url }) {
  const { request, headers, text } = await send(`${url}/${FILE.name}`);
  assert.equal(text, FILE.text);
  assert(headers.has('etag'));
  return request;
}

async function askForToken(url) {
  const headers = {
    authorization: `Basic ${btoa(`${CLIENT.id}:${CLIENT.secret}`)}`,
    'content-type': 'application/x-www-form-urlencoded',
  };
  const body = `grant_type=client_credentials&scope=${CLIENT.scope}`;
  const { request, text } = await send(`${url}/token`, { method: 'POST', headers, body });
  const { access_token: token, scope } = JSON.parse(text);
  assert.equal(scope, CLIENT.scope);
  return { request, token };
}

export async function token({ url }) {
  const [first, second] = [await askForToken(url), await askForToken(url)];
  assert.notEqual(first.token, second.token);
  return first.request;
}

export async function bearer({ url }, { app }) {
  const bare = await fetch(`${url}/api/hello`);
  assert.equal(bare.status, app === 'drover-oauth.guarded' ? 401 : 200);
  const headers = { authorization: `Bearer ${(await askForToken(url)).token}` };
  return (await expectJson(`${url}/api/hello`, { headers }, GREETING)).request;
}

export async function http2({ url }) {
  const session = connect(url);
  try {
    const stream = session.request({ ':path': '/' });
    const [headers] = await once(stream, 'response');
    assert.deepEqual([headers[':status'], await json(stream)], [200, GREETING]);
    return { url: `${url}/` };
  } finally {
    session.close();
  }
}

export function custom({ path, ...init }) {
  return async ({ url }) => (await send(`${url}${path}`, init)).request;
}
