import { startClear, startTls } from 'drover';
import { describe, onTestFinished } from 'vitest';
import { serverTls } from './certificates.js';
import { http1Client, http2Client, withHelpers } from './clients.js';

function transport(name, { secure, isHttp2 }) {
  /**
   * Starts a listener, from its options or just its routes, that stops with the test. Gives
   * `listener`, `url`, `logs` ({ level, message, ...fields }), and a client's `request`, `open`, `start`.
   */
  async function serve(given) {
    const logs = [];
    const record = (level) => [
      level,
      (fields, message) => logs.push({ level, message, ...fields }),
    ];
    const logger = Object.fromEntries(['debug', 'info', 'warn', 'error'].map(record));
    const own = Array.isArray(given) ? { routes: given } : given;
    const options = { port: 0, host: '127.0.0.1', logger, ...own };
    const listener = await (secure
      ? startTls({ tls: serverTls, ...options })
      : startClear(options));
    const client = withHelpers(isHttp2 ? http2Client(listener) : http1Client(listener));

    onTestFinished(async () => {
      client.close();
      await listener.stop({ timeout: 200 });
    });
    const errors = () => logs.filter(({ level }) => level === 'error').map(({ err }) => err);
    return { ...client, listener, url: listener.url, port: listener.port, logs, errors };
  }
  return { name, secure, isHttp2, serve };
}

export const http1 = transport('HTTP/1.1', { secure: false, isHttp2: false });
export const https1 = transport('HTTP/1.1 over TLS', { secure: true, isHttp2: false });
export const h2c = transport('h2c', { secure: false, isHttp2: true });
export const h2 = transport('h2', { secure: true, isHttp2: true });

/** For behaviour that no transport has a say in. */
export const { serve } = http1;

/** Runs one suite on each transport. The suite is given { name, secure, isHttp2, serve }. */
export function describeTransports(title, suite, transports = [http1, https1, h2c, h2]) {
  for (const each of transports) describe(`${title} (${each.name})`, () => suite(each));
}
