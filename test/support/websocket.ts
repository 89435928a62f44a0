import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished } from 'vitest';
import { extension, PerMessageDeflate, WebSocket } from 'ws';
import { serverTls } from './certificates.js';

const ignore = () => {};

async function upgradeHttp1(server, path, headers) {
  const key = { 'sec-websocket-key': randomBytes(16).toString('base64') };
  const request = (server.url.startsWith('https') ? https : http).get(server.url + path, {
    headers: { connection: 'Upgrade', upgrade: 'websocket', ...key, ...headers },
    agent: false,
    ca: serverTls.cert,
    servername: 'localhost',
  });
  const answer = new Promise((resolve, reject) => {
    request.on('error', reject);
    request.on('upgrade', ({ headers }, duplex, head) => {
      duplex.on('error', ignore).unshift(head);
      resolve({ status: 101, headers, duplex });
    });
    request.on('response', async (reply) => {
      resolve({ status: reply.statusCode, headers: reply.headers, text: await text(reply) });
    });
  });
  return { answer, leave: () => request.destroy() };
}

async function upgradeHttp2(server, path, { host, ...headers }) {
  const session = server.connect();
  if (!session.remoteSettings.enableConnectProtocol) await once(session, 'remoteSettings');
  const target = { ':path': path, ...(host && { ':authority': host }) };
  const leaving = new AbortController();
  const stream = session.request(
    { ':method': 'CONNECT', ':protocol': 'websocket', ...target, ...headers },
    { signal: leaving.signal },
  );
  const answer = once(stream.on('error', ignore), 'response').then(async ([head]) => {
    const status = head[':status'];
    if (status === 200) return { status, headers: head, duplex: stream };
    return { status, headers: head, text: await text(stream.end()) };
  });
  return { answer, leave: () => leaving.abort() };
}

/**
 * Starts a handshake with what `serve` gave, on its transport. Gives `leave()` and `answer`: a
 * promise of { status, headers }, with the `duplex` or else the refusal's `text`.
 */
export async function startHandshake(server, path = '/', headers = {}) {
  const upgrade = server.connect ? upgradeHttp2 : upgradeHttp1;
  const started = await upgrade(server, path, { 'sec-websocket-version': '13', ...headers });
  started.answer.catch(ignore);
  return started;
}

export async function handshake(server, path, headers) {
  const { answer, leave } = await startHandshake(server, path, headers);
  onTestFinished(leave);
  const reply = await answer;
  onTestFinished(() => reply.duplex?.destroy());
  return reply;
}

/** ws's client on an upgraded connection; its own handshake knows no HTTP/2. */
export function attachClient({ duplex, headers }, { autoPong = true } = {}) {
  const ws = new WebSocket(null, undefined, { autoPong, closeTimeout: 10_000 });
  ws._isServer = false;
  if (headers['sec-websocket-extensions']) {
    const deflate = new PerMessageDeflate({ threshold: 0 });
    deflate.accept(extension.parse(headers['sec-websocket-extensions'])['permessage-deflate']);
    ws._extensions['permessage-deflate'] = deflate;
  }
  ws.on('error', ignore).setSocket(duplex, Buffer.alloc(0), {});
  return ws;
}

/**
 * Opens a WebSocket. Gives `ws`, its `duplex`, the reply's `headers`, the `messages` so far,
 * `received(count)`, `leave()`, and `closed`, a promise of { code, reason }.
 */
export async function openWebSocket(server, path = '/', { headers, compress, ...options } = {}) {
  const offer = compress && { 'sec-websocket-extensions': 'permessage-deflate' };
  const { answer, leave } = await startHandshake(server, path, { ...offer, ...headers });
  const reply = await answer;
  if (!reply.duplex) throw new Error(`The upgrade was refused: ${reply.status} ${reply.text}`);
  onTestFinished(() => reply.duplex.destroy());

  const ws = attachClient(reply, options);
  const messages = [];
  ws.on('message', (data, isBinary) => messages.push(isBinary ? data : data.toString()));
  const closed = new Promise((resolve) => {
    ws.on('close', (code, reason) => resolve({ code, reason: reason.toString() }));
  });
  async function received(count) {
    await expect.poll(() => messages.length, PATIENT).toBeGreaterThanOrEqual(count);
    return messages;
  }
  const drop = server.connect ? leave : () => reply.duplex.destroy();
  return { ...reply, ws, messages, received, closed, leave: drop };
}

const PATIENT = { timeout: 10_000, interval: 10 };
