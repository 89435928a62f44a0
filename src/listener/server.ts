import type { Socket } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import type { TlsOptions } from 'node:tls';
import { withDefaults } from '../options.js';
import { Application } from './application.js';
import { Connection, STOP_GRACE } from './connection.js';
import { Deadline } from './deadline.js';
import { Http1Server, refuseHttp1 } from './http1/http1-server.js';
import { DEFAULT_HTTP2 } from './http2/http2-options.js';
import { Http2Server } from './http2/http2-server.js';
import type { ListenerOptions } from './listener-options.js';
import { agrees, parseProxyHeader } from './proxy-header.js';
import { type Prefix, readPrefix } from './read-prefix.js';
import { sweepInterval } from './stopwatch.js';
import { TlsTerminator } from './tls.js';

/** No HTTP/1 request starts as HTTP/2's preface does. */
const PREFACE_START = Buffer.from('PRI ');

/** How long `stop` waits, once its deadline has cut the connections, for their handlers to end. */
const CLEANUP_TIMEOUT = 250;
const STOPPING_SWEEP_INTERVAL = STOP_GRACE / 5;

/**
 * Serves sockets, wherever they were accepted:
 *
 *     socket ──► PROXY header ──► TLS ──► ALPN or first bytes ──► HTTP/1 │ HTTP/2
 */
export class Server {
  readonly application: Application;
  readonly tls: TlsTerminator | undefined;
  readonly #proxyHeader: boolean;
  readonly #http1: Pick<Http1Server, 'accept'>;
  readonly #http2: Http2Server | undefined;
  readonly #connections = new Map<Socket, Connection>();
  /** One listener for all sockets, since a closure for each would cost every connection memory. */
  readonly #closeListener = withThis((socket: Socket) => this.#closed(socket));
  readonly #sweeper: NodeJS.Timeout;
  #onEmpty: (() => void) | undefined;
  #stopped: Promise<void> | undefined;
  readonly #deadline = new Deadline();

  constructor(options: ListenerOptions, tls?: TlsOptions) {
    this.application = new Application(options);
    const { log, timeouts } = this.application.context;
    const { http1 = true, http2: given } = options;
    const http2 = given !== false && withDefaults(DEFAULT_HTTP2, given === true ? {} : given);
    const waits = Object.values(timeouts);
    if (http2) waits.push(http2.prefaceTimeout, http2.settingsTimeout, http2.idleTimeout);

    const protocols = [...(http2 ? ['h2'] : []), ...(http1 ? ['http/1.1', 'http/1.0'] : [])];
    this.tls = tls && new TlsTerminator(tls, protocols, log);
    this.#proxyHeader = options.proxyHeader ?? false;
    this.#http2 = http2 ? new Http2Server(this.application, http2) : undefined;
    this.#http1 = http1 ? new Http1Server(this.application) : { accept: refuseHttp1 };
    this.#sweeper = setInterval(() => this.#sweep(), sweepInterval(waits)).unref();
  }

  accept(socket: Socket): void {
    const { log, timeouts } = this.application.context;
    const connection = new Connection(socket);
    this.#connections.set(socket, connection);
    socket.on('close', this.#closeListener);
    if (!this.#proxyHeader) {
      this.#secure(connection);
      return;
    }
    const onError = (err: Error) => log.warn({ err, peer: connection.peer }, 'no PROXY header');
    connection.expectWithin(timeouts.handshake);
    readPrefix(socket.once('error', onError), parseProxyHeader, (header) => {
      socket.off('error', onError);
      connection.proxyHeader = header;
      this.#secure(connection);
    });
  }

  /** Lets what is in flight finish, and cuts what is left at the earliest deadline of any call. */
  stop(timeout: number): Promise<void> {
    this.#deadline.limitTo(timeout);
    this.#stopped ??= this.#drain();
    return this.#stopped;
  }

  async #drain(): Promise<void> {
    this.application.context.shutdown.start();
    for (const connection of this.#connections.values()) connection.stage?.drain();
    // Timers run before the event loop reads sockets. The sweep must see what has just arrived.
    const sweepSoon = () => setImmediate().then(() => this.#sweep());
    const sweeper = setInterval(sweepSoon, STOPPING_SWEEP_INTERVAL);

    const quiet = this.#quiet();
    if (!(await this.#deadline.race(quiet))) {
      for (const connection of this.#connections.values()) connection.destroy();
      await new Deadline().limitTo(CLEANUP_TIMEOUT).race(quiet);
    }
    clearInterval(sweeper);
    clearInterval(this.#sweeper);
  }

  #closed(socket: Socket): void {
    const connection = this.#connections.get(socket);
    // A TLS socket on top of it may not have heard yet.
    connection?.destroy();
    connection?.stage?.notifyClosed?.();
    this.#connections.delete(socket);
    if (this.#connections.size === 0) this.#onEmpty?.();
  }

  #secure(connection: Connection): void {
    const { handshake, headers } = this.application.context.timeouts;
    if (this.tls) {
      connection.expectWithin(handshake);
      this.tls.secure(connection, (protocol) => this.#speak(connection, protocol === 'h2'));
    } else if (this.#http2) {
      connection.expectWithin(headers);
      readPrefix(connection.socket, sniffHttp2, (isHttp2) => this.#speak(connection, isHttp2));
    } else {
      this.#speak(connection, false);
    }
    if (this.#stopped) connection.stage?.drain();
  }

  #speak(connection: Connection, isHttp2: boolean): void {
    const server = (isHttp2 && this.#http2) || this.#http1;
    connection.stage = server.accept(connection);
    if (this.#stopped) connection.stage?.drain();
  }

  #sweep(): void {
    const now = performance.now();
    const { timeouts } = this.application.context;
    for (const connection of this.#connections.values()) connection.stage?.sweep(now, timeouts);
  }

  async #quiet(): Promise<void> {
    if (this.#connections.size > 0) {
      await new Promise<void>((resolve) => {
        this.#onEmpty = resolve;
      });
    }
    // The last exchanges learn of the close a turn or two later, and only then start their hooks.
    await setImmediate();
    await setImmediate();
    await this.application.context.shutdown.settled();
  }
}

/** Returns an event listener that passes its emitter to `callback`. */
function withThis<Emitter>(callback: (emitter: Emitter) => void): (this: Emitter) => void {
  return function () {
    callback(this);
  };
}

function sniffHttp2(bytes: Buffer): Prefix<boolean> | undefined {
  const mayBeHttp2 = agrees(bytes, PREFACE_START);
  if (mayBeHttp2 && bytes.length < PREFACE_START.length) return undefined;
  return { value: mayBeHttp2, length: 0 };
}
