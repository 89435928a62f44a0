import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { connect, createSecureContext } from 'node:tls';
import { route } from 'drover';
import { expect, it, onTestFinished } from 'vitest';
import { clientTls, otherTls, serverTls } from '../support/certificates.js';
import { rawExchange } from '../support/raw.js';
import { https1 } from '../support/transports.js';

const { serve } = https1;
const routes = [route('/', (req) => req.reply(200, {}, `cert: ${req.cert?.subject.CN}`))];

async function handshake(port, options) {
  const ca = [serverTls.cert, otherTls.cert];
  const socket = connect({ port, host: '127.0.0.1', ca, checkServerIdentity() {}, ...options });
  onTestFinished(() => socket.destroy());
  await once(socket, 'secureConnect');
  return socket;
}

async function ask(port, options) {
  const socket = await handshake(port, options);
  socket.write('GET / HTTP/1.0\r\n\r\n');
  return text(socket).catch(() => '');
}

const serverName = async (...args) => (await handshake(...args)).getPeerCertificate().subject.CN;

it.each([
  [['http/1.1', 'h2'], undefined, 'h2'],
  [['http/1.1', 'h2'], false, 'http/1.1'],
  [['http/1.0'], undefined, 'http/1.0'],
])('agrees by ALPN on one of %j', async (ALPNProtocols, http2, chosen) => {
  const { port } = await serve({ routes, http2 });
  expect((await handshake(port, { ALPNProtocols })).alpnProtocol).toBe(chosen);
});

it('picks a certificate by SNI', async () => {
  const other = createSecureContext(otherTls);
  const SNICallback = (name, done) => done(null, name === 'other.test' ? other : undefined);
  const { port } = await serve({ routes, tls: { ...serverTls, SNICallback } });
  expect(await serverName(port, { servername: 'other.test' })).toBe('other.test');
  expect(await serverName(port, { servername: 'localhost' })).toBe('localhost');
});

it('shows a client certificate only if it is trusted', async () => {
  const tls = { ...serverTls, ca: clientTls.cert, requestCert: true, rejectUnauthorized: false };
  const { port } = await serve({ routes, tls });
  expect(await ask(port, clientTls)).toContain('cert: test-client');
  expect(await ask(port, otherTls)).toContain('cert: undefined');
  expect(await ask(port)).toContain('cert: undefined');
});

it('replaces its certificate live, and keeps demanding one of clients', async () => {
  const { port, listener } = await serve({
    routes,
    tls: { ...serverTls, ca: clientTls.cert, requestCert: true },
  });
  const earlier = await handshake(port, clientTls);

  expect(() => listener.setTls({ cert: otherTls.cert })).toThrow(/cannot be used/);
  expect(await serverName(port, clientTls)).toBe('localhost');
  listener.setTls(otherTls);
  expect(await serverName(port, clientTls)).toBe('other.test');

  expect(await ask(port, clientTls)).toContain('cert: test-client');
  expect(await ask(port, otherTls)).toBe('');
  expect(await ask(port)).toBe('');
  earlier.write('GET / HTTP/1.0\r\n\r\n');
  expect(await text(earlier)).toContain('200 OK');
});

it.each([
  ['silence', ''],
  ['half a hello', '\x16\x03\x01\x02\x00\x01'],
  ['plain HTTP', 'GET / HTTP/1.1\r\n\r\n'],
])('ends a handshake that is %s', async (_, bytes) => {
  const { port, request } = await serve({ routes, timeouts: { handshake: 500 } });
  expect(await rawExchange(port, bytes)).not.toContain('HTTP');
  expect((await request('/')).status).toBe(200);
});

const unknownName = new Error('No such site');
const throwing = () => {
  throw unknownName;
};

it.each([
  ['throws', throwing],
  ['rejects', async () => throwing()],
])('fails only the handshake whose SNICallback %s', async (_, SNICallback) => {
  const { port, errors } = await serve({ routes, tls: { ...serverTls, SNICallback } });
  await expect(handshake(port, { servername: 'other.test' })).rejects.toThrow();
  expect(errors()).toEqual([unknownName]);
  expect(await ask(port, {})).toMatch(/^HTTP\/1.1 200/);
});
