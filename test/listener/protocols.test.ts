import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { connect } from 'node:tls';
import { route, startClear } from 'drover';
import { expect, it } from 'vitest';
import { serverTls } from '../support/certificates.js';
import { rawExchange } from '../support/raw.js';
import { describeTransports, h2, h2c, http1 } from '../support/transports.js';

const routes = [route('/', (req) => req.replyJson(200, req.peer.port))];
const GET = 'GET / HTTP/1.1\r\nhost: a\r\n\r\n';

describeTransports('maxRequestsPerConnection', ({ serve }) => {
  it('moves the client to a new connection, and fails no request', async () => {
    const { request } = await serve({ routes, limits: { maxRequestsPerConnection: 3 } });
    const ports = [];
    for (let count = 0; count < 7; count++) ports.push((await request('/')).json());
    expect(ports.map((port) => ports.indexOf(port))).toEqual([0, 0, 0, 3, 3, 3, 6]);
  });
});

it('starts no pipelined request beyond maxRequestsPerConnection', async () => {
  let served = 0;
  const counted = [route('/', (req) => req.replyJson(200, ++served))];
  const { port } = await http1.serve({ routes: counted, limits: { maxRequestsPerConnection: 2 } });
  const replies = await rawExchange(port, GET.repeat(4));
  expect(replies.match(/(?<=connection: )\S+/gi)).toEqual(['keep-alive', 'close']);
  expect(served).toBe(2);
});

it('with http1: false, serves HTTP/2 and answers HTTP/1 with 505', async () => {
  const { request, port } = await h2c.serve({ routes, http1: false });
  expect((await request('/')).status).toBe(200);
  expect(await rawExchange(port, GET)).toMatch(/^HTTP\/1.1 505 .*"status":505}$/s);
});

it('with http1: false, offers only h2 over TLS', async () => {
  const { request, port } = await h2.serve({ routes, http1: false });
  expect((await request('/')).status).toBe(200);
  const options = { port, host: '127.0.0.1', ca: serverTls.cert, servername: 'localhost' };
  const [error] = await once(connect({ ...options, ALPNProtocols: ['http/1.1'] }), 'error');
  expect(error.code).toMatch(/NO_APPLICATION_PROTOCOL/);

  const withoutAlpn = connect(options);
  withoutAlpn.write(GET);
  expect(await text(withoutAlpn)).toMatch(/^HTTP\/1.1 505 /);
});

it('refuses to serve neither protocol', async () => {
  await expect(startClear({ port: 0, routes, http1: false, http2: false })).rejects.toThrow(
    'option "http1" must be true when "http2" is false',
  );
});
