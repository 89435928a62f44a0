import { route, websocket } from 'drover';
import { expect, it } from 'vitest';
import { WebSocketServer } from 'ws';
import { describeTransports, http1 } from '../../support/transports.js';
import { handshake, openWebSocket } from '../../support/websocket.js';
import { poll } from '../loop/observe.js';
import { proxyTo, upstream } from './support.js';

/** ws's own server, which greets and then echoes. */
async function echoUpstream() {
  const started = await upstream();
  const closes = [];
  new WebSocketServer({ server: started.server, perMessageDeflate: true }).on(
    'connection',
    (ws, { url }) => {
      ws.send(`Hello ${url}`);
      ws.on('message', (data, binary) =>
        `${data}` === 'bye' ? ws.close(4001, 'Bye') : ws.send(data, { binary }),
      );
      ws.on('close', (code) => closes.push(code));
    },
  );
  return { ...started, closes };
}

describeTransports('a WebSocket through a proxy', ({ serve, isHttp2 }) => {
  it.each([false, true])('carries messages and its subprotocol, compress %s', async (compress) => {
    const { url, closes } = await echoUpstream();
    const headers = { 'sec-websocket-protocol': 'chat' };
    const client = await openWebSocket(await proxyTo(serve, url), '/a?b', { compress, headers });
    expect(client.headers['sec-websocket-protocol']).toBe('chat');
    expect('sec-websocket-extensions' in client.headers).toBe(compress);
    expect('sec-websocket-accept' in client.headers).toBe(!isHttp2);

    const large = 'moo'.repeat(700_000);
    client.ws.send(large);
    expect(await client.received(2)).toEqual(['Hello /a?b', large]);
    client.ws.close(4000);
    await poll(() => closes).toEqual([4000]);
    expect((await client.closed).code).toBe(4000);
  });

  it("carries the upstream's close frame", async () => {
    const client = await openWebSocket(await proxyTo(serve, (await echoUpstream()).url));
    client.ws.send('bye');
    expect(await client.closed).toEqual({ code: 4001, reason: 'Bye' });
  });

  it.each([
    ['the client leaves', {}, ({ client }) => client.leave()],
    ['the upstream dies', {}, ({ sockets }) => sockets[0].resetAndDestroy()],
    ['the listener stops', {}, ({ server }) => server.listener.stop({ timeout: 600_000 })],
    ['it is idle', { idleTimeout: 300 }, () => {}],
  ])('ends on both sides when %s', async (_, options, end) => {
    const { url, sockets, closes } = await echoUpstream();
    const server = await proxyTo(serve, url, options);
    const client = await openWebSocket(server);
    await client.received(1);
    await end({ client, sockets, server });
    await client.closed;
    await poll(() => closes).toEqual([1006]);
    expect(server.errors()).toEqual([]);
  });

  it("gets the upstream's refusal, which can tell the page's origin from its own", async () => {
    const routes = [route('/', websocket({}))];
    const server = await proxyTo(
      serve,
      (await http1.serve({ routes, trustProxy: 'loopback' })).url,
    );
    expect((await handshake(server, '/', { origin: 'https://other.test' })).status).toBe(403);
    expect((await handshake(server, '/', { origin: server.url })).duplex).toBeDefined();
  });

  it('does not open if the upstream answers with a plain 200', async () => {
    const reply = await handshake(await proxyTo(serve, (await upstream()).url));
    expect([reply.status, reply.duplex]).toEqual([isHttp2 ? 502 : 200, undefined]);
  });
});
