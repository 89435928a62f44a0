import { once } from 'node:events';
import { HOST } from '../fixtures.js';

/** Starts a node:http server on a free loopback port, and gives the port. */
export async function listen(server) {
  await once(server.listen(0, HOST), 'listening');
  return server.address().port;
}

export function readBody(request, done) {
  const chunks = [];
  request.on('data', (chunk) => chunks.push(chunk));
  request.on('end', () => done(Buffer.concat(chunks).toString()));
}

export function sendJson(response, value, status = 200, headers = undefined) {
  const body = JSON.stringify(value);
  response.writeHead(status, {
    'content-type': 'application/json',
    'content-length': Buffer.byteLength(body),
    ...headers,
  });
  response.end(body);
}
