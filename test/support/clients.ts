import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { serverTls } from './certificates.js';

// Both clients give, for one request: `request` (writable; `destroy` it to leave), `informed`
// (1xx heads so far), and `response`, a promise of { status, headers, stream, trailers() }.

const ignore = () => {};

export function http1Client(listener) {
  const secure = listener.url.startsWith('https');
  const module = secure ? https : http;
  const agent = new module.Agent({ keepAlive: true, ca: serverTls.cert, servername: 'localhost' });

  function start(path, { method = 'GET', headers = {} }) {
    const options = { agent, host: '127.0.0.1', port: listener.port, path, method, headers };
    const request = module.request(options).on('error', ignore);
    const informed = [];
    request.on('information', ({ statusCode, headers }) =>
      informed.push({ status: statusCode, headers }),
    );
    const response = once(request, 'response').then(([stream]) => ({
      status: stream.statusCode,
      headers: stream.headers,
      stream: stream.on('error', ignore),
      trailers: () => stream.trailers,
    }));
    return { request, informed, response, leave: () => request.destroy() };
  }
  return { start, close: () => agent.destroy() };
}

export function http2Client(listener, options = {}) {
  let session;
  function connect() {
    if (session && !session.closed && !session.destroyed) return session;
    const settings = { ca: serverTls.cert, maxSessionMemory: 200, maxSendHeaderBlockLength: 1e6 };
    session = http2.connect(listener.url, { ...settings, ...options }).on('error', ignore);
    return session;
  }

  function start(path, { method = 'GET', headers = {}, hasBody }) {
    const { host, ...rest } = headers;
    const fields = { ':path': path, ':method': method, ...(host && { ':authority': host }) };
    const leaving = new AbortController();
    const request = connect().request(
      { ...fields, ...rest },
      { endStream: !hasBody, signal: leaving.signal },
    );
    const informed = [];
    let trailers = {};
    request.on('error', ignore);
    request.on('headers', (head) => informed.push({ status: head[':status'], headers: head }));
    request.on('trailers', (given) => {
      trailers = Object.fromEntries(Object.entries(given));
    });
    const response = new Promise((resolve, reject) => {
      request.on('error', reject).on('close', () => reject(new Error('The stream closed')));
      request.on('response', ({ ':status': status, ...head }) => {
        const plain = Object.fromEntries(Object.entries(head));
        resolve({ status, headers: plain, stream: request, trailers: () => trailers });
      });
    });
    return { request, informed, response, leave: () => leaving.abort() };
  }
  return { start, connect, close: () => session?.destroy() };
}

/** Adds the calls that tests use to either client. */
export function withHelpers(client) {
  /** Starts a request whose body, if `hasBody`, the test writes to `request` by itself. */
  function start(path, options = {}) {
    const exchange = client.start(path, { hasBody: true, ...options });
    exchange.response.catch(ignore);
    return exchange;
  }

  /** Sends a request, and gives the reply as soon as its head has come. */
  async function open(path, { body, headers, ...options } = {}) {
    const isWhole = typeof body === 'string' || body instanceof Uint8Array;
    const exchange = start(path, {
      method: body === undefined ? 'GET' : 'POST',
      headers: { ...(isWhole && { 'content-length': Buffer.byteLength(body) }), ...headers },
      hasBody: body !== undefined,
      ...options,
    });
    if (isWhole || body === undefined) exchange.request.end(body);
    else Readable.from(body).pipe(exchange.request);
    return { ...exchange, ...(await exchange.response) };
  }

  /** Sends a request and reads the whole reply. It rejects if the reply is cut. */
  async function request(path, options) {
    return readReply(await open(path, options));
  }
  return { ...client, start, open, request };
}

export async function readReply({ status, headers, stream, trailers, informed }) {
  const body = await buffer(stream.iterator({ destroyOnReturn: false }));
  if (stream.rstCode) throw new Error(`The stream was reset with ${stream.rstCode}`);
  const text = body.toString();
  return {
    status,
    headers,
    body,
    text,
    json: () => JSON.parse(text),
    trailers: trailers(),
    informed,
  };
}
