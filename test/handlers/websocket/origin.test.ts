import { route, websocket } from 'drover';
import { expect, it } from 'vitest';
import { serve } from '../../support/transports.js';
import { handshake } from '../../support/websocket.js';

async function statusFor(headers, { origins, ...listener } = {}) {
  const server = await serve({ routes: [route('/', websocket({ origins }))], ...listener });
  return (await handshake(server, '/', headers)).status;
}

it.each([
  ['app.test', 'http://app.test', 101],
  ['APP.test.:80', 'http://app.test.', 101],
  ['[::1]:8080', 'http://[::1]:8080', 101],
  ['app.test', 'https://app.test', 101],
  ['app.test:443', 'https://app.test', 101],
  ['app.test:8443', 'https://app.test:8443', 101],
  ['app.test:8080', 'http://app.test', 403],
  ['app.test:8080', 'https://app.test', 403],
  ['app.test', 'http://app.test:8080', 403],
  ['app.test', 'http://sub.app.test', 403],
  ['app.test', 'http://app.test.other.test', 403],
  ['app.test', 'ftp://app.test', 403],
  ['app.test', 'null', 403],
  ['app.test', '', 403],
])('on a clear listener, host %s gives origin "%s" a %i', async (host, origin, status) => {
  expect(await statusFor({ host, origin })).toBe(status);
});

it.each([
  ['https://app.test', ['127.0.0.1'], 101],
  ['http://app.test', ['127.0.0.1'], 403],
  ['https://app.test', undefined, 403],
])('behind a proxy, origin %s with trustProxy %o gets %i', async (origin, trustProxy, status) => {
  const forwarded = { 'x-forwarded-host': 'app.test', 'x-forwarded-proto': 'https' };
  expect(await statusFor({ origin, ...forwarded }, { trustProxy })).toBe(status);
});

it.each([
  ['a list that holds it', ['null', 'https://friend.test'], 101],
  ['a list that does not', ['https://friend.test:8443'], 403],
  ['*', '*', 101],
  ['a function', (origin, req) => origin === 'https://friend.test' && req.path === '/', 101],
  ['an async yes', async () => true, 101],
  ['an async no', async () => false, 403],
  ['a function that gives no boolean', () => 'yes', 403],
  ['a function that throws', () => JSON.parse('{'), 500],
])('judges another origin by %s', async (_, origins, status) => {
  expect(await statusFor({ origin: 'https://friend.test' }, { origins })).toBe(status);
});
