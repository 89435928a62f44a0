import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { Req } from '../../req/req.js';
import { endToEnd } from './proxy-headers.js';
import { badGateway } from './upstream-call.js';

/** Joins the client to an upstream that has switched protocols. The bytes pass unread. */
export async function openTunnel(
  req: Req,
  response: IncomingMessage,
  upstream: Socket,
  idleTimeout: number,
): Promise<void> {
  // Every byte passes this socket, so its timeout notices a stall on either side.
  upstream.setTimeout(idleTimeout, () => upstream.destroy());
  req.onComplete(() => upstream.destroySoon());
  if (!req.upgrade || response.headers.upgrade?.toLowerCase() !== 'websocket') {
    throw badGateway('switched to a protocol that was not asked for');
  }

  const headers = endToEnd(response.headers);
  // It answers the proxy's key, and not the client's.
  if (req.version === 'HTTP/2') delete headers['sec-websocket-accept'];
  const client = await req.switchProtocol(headers);
  if (!client) return;

  // The listener closes a connection whose sending half has ended, if its client does not.
  const hangUp = () => {
    client.unpipe(upstream).end().resume();
    upstream.destroy();
  };
  if (upstream.destroyed) return hangUp();
  upstream.on('close', hangUp);
  req.onShutdown(hangUp);
  client.pipe(upstream).pipe(client, { end: false });
}
