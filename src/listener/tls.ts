import type { Socket } from 'node:net';
import type { Server, TLSSocket, TlsOptions } from 'node:tls';
import { lazyBuiltin } from '../builtins.js';
import { DroverError } from '../errors.js';
import { checkOptions, is, type Rules } from '../options.js';
import { ignore } from '../promises.js';
import type { Logger } from '../req/context.js';
import type { Connection } from './connection.js';
import { expectSocketUnderTls, socketUnder } from './node-internals/index.js';

const tls = lazyBuiltin('node:tls');

// Node checks the values, but passes over a misspelt name such as `requestCerts` in silence.
const CONTEXT_OPTIONS = `allowPartialTrustChain ca cert ciphers clientCertEngine crl dhparam ecdhCurve
  honorCipherOrder key maxVersion minVersion passphrase pfx privateKeyEngine privateKeyIdentifier
  secureOptions secureProtocol sessionIdContext sessionTimeout sigalgs ticketKeys`;
const SERVER_OPTIONS = `ALPNProtocols SNICallback enableTrace handshakeTimeout pskCallback
  pskIdentityHint rejectUnauthorized requestCert`;

function rulesFor(names: string): Rules {
  const anything = is.rule('as node:tls takes it', () => true);
  return is.each(names.split(/\s+/), anything);
}

export const TLS_RULES = rulesFor(`${CONTEXT_OPTIONS} ${SERVER_OPTIONS}`);

interface Handshake {
  connection: Connection;
  done: (protocol: string | false | null) => void;
}

/** Does the TLS handshake on sockets that the listener has accepted. */
export class TlsTerminator {
  readonly #server: Server;
  readonly #handshakes = new WeakMap<Socket, Handshake>();
  #options: TlsOptions;

  constructor(options: TlsOptions, protocols: string[], log: Logger) {
    expectSocketUnderTls();
    this.#options = options;
    const SNICallback = options.SNICallback && guardSni(options.SNICallback, log);
    this.#server = usingTls(options, () =>
      tls().createServer({ ALPNProtocols: protocols, ...options, SNICallback }),
    );
    this.#server.on('secureConnection', (socket) => this.#secured(socket));
    this.#server.on('tlsClientError', (error, socket) => {
      log.debug({ err: error }, 'TLS handshake failed');
      socket.destroy();
    });
  }

  /** What is not given stays as it was, so that renewing a certificate does not drop the `ca`. */
  update(given: TlsOptions): void {
    checkOptions('setTls', given, rulesFor(CONTEXT_OPTIONS));
    const replaced = given.pfx
      ? { key: undefined, cert: undefined }
      : given.cert && { pfx: undefined };
    const options = { ...this.#options, ...replaced, ...given };
    // Tried on a spare server first, since a failure would leave this one half changed.
    usingTls(options, () => tls().createServer(options));
    this.#server.setSecureContext(options);
    this.#options = options;
  }

  secure(connection: Connection, done: Handshake['done']): void {
    this.#handshakes.set(connection.raw, { connection, done });
    this.#server.emit('connection', connection.raw);
  }

  #secured(socket: TLSSocket): void {
    const raw = socketUnder(socket);
    const handshake = raw && this.#handshakes.get(raw);
    socket.on('error', ignore);
    if (!handshake) {
      socket.destroy();
      return;
    }
    this.#handshakes.delete(raw);
    socket.disableRenegotiation();
    handshake.connection.socket = socket;
    const cert = socket.authorized ? socket.getPeerCertificate() : undefined;
    if (cert?.raw) handshake.connection.cert = cert;
    handshake.done(socket.alpnProtocol);
  }
}

type SniCallback = NonNullable<TlsOptions['SNICallback']>;

/** An error thrown by the callback would end the process, and any client chooses its input. */
function guardSni(callback: SniCallback, log: Logger): SniCallback {
  // Node refuses anything else at start-up.
  if (typeof callback !== 'function') return callback;
  return async (name, done) => {
    let answered = false;
    try {
      await callback(name, (error, context) => {
        answered = true;
        done(error, context);
      });
    } catch (err) {
      log.error({ err }, 'tls.SNICallback failed');
      if (!answered) done(new Error('tls.SNICallback failed', { cause: err }));
    }
  };
}

function usingTls(options: TlsOptions, create: () => Server): Server {
  const { key, cert, pfx, SNICallback, pskCallback } = options;
  if (!(key && cert) && !pfx && !SNICallback && !pskCallback) {
    throw new DroverError('DROVER_INVALID_OPTION', 'option "tls" needs key and cert, or pfx');
  }
  try {
    return create();
  } catch (cause) {
    const message = `option "tls" cannot be used: ${(cause as Error).message}`;
    throw new DroverError('DROVER_INVALID_OPTION', message, { cause });
  }
}
