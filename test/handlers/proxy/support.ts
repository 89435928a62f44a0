import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createNetServer } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { reverseProxy, route } from 'drover';
import { onTestFinished } from 'vitest';

/** Listens on loopback until the test ends. Gives its `url`, and the `sockets` that it has accepted. */
async function listen(server) {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => {})));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { server, sockets, url: `http://127.0.0.1:${server.address().port}` };
}

/** A node:http upstream. By default it replies with what it was sent. */
export function upstream(onRequest = mirror) {
  return listen(createServer(onRequest));
}

/** An upstream that calls `onData(socket)` for each packet, to say what node:http would not. */
export function rawUpstream(onData) {
  return listen(createNetServer((socket) => socket.on('data', () => onData(socket))));
}

async function mirror(request, response) {
  const { method, url, headers } = request;
  const body = await buffer(request).catch(() => undefined);
  response.end(JSON.stringify({ method, url, headers, body: body?.toString('latin1') }));
}

/** Serves a proxy to `target` on every path. */
export function proxyTo(serve, target, options, listenerOptions) {
  return serve({ routes: [route('/[...]', reverseProxy(target, options))], ...listenerOptions });
}
