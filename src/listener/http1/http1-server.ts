import { AsyncResource } from 'node:async_hooks';
import { createServer, type Server, type ServerOptions, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { HttpError } from '../../errors.js';
import type { Application } from '../application.js';
import type { Connection, Stage } from '../connection.js';
import { inFreshScope } from '../fresh-scope.js';
import {
  announceKeepAlive,
  asksForWebSocket,
  countAsListening,
  Http1Message,
  resumeReading,
  skipEmptyWrites,
} from '../node-internals/index.js';
import { checkRequest } from './check-request.js';
import { Http1Exchange } from './http1-exchange.js';
import { Http1Session } from './http1-session.js';
import { isParseError, type ParseError, refusalFor } from './parse-errors.js';
import { publishHandshake, UpgradeExchange } from './upgrade.js';

/** Answers a connection to a listener for HTTP/2 alone, without parsing what the client sends. */
export function refuseHttp1(connection: Connection): Stage {
  const session = new Http1Session(connection);
  session.refuse(new HttpError(505));
  connection.socket.resume();
  return session;
}

/** Speaks HTTP/1.0 and 1.1, through node:http, on the connections it is given. */
export class Http1Server {
  readonly #application: Application;
  readonly #server: Server;
  readonly #sessions = new WeakMap<Duplex, Http1Session>();

  constructor(application: Application) {
    const { limits } = application.context;
    this.#application = application;
    this.#server = createServer({
      IncomingMessage: Http1Message,
      maxHeaderSize: limits.maxHeaderSize,
      insecureHTTPParser: false,
      // Timeouts are kept by a body's reader and by the sweep, which cost a request nothing.
      headersTimeout: 0,
      requestTimeout: 0,
      keepAliveTimeout: 0,
      requireHostHeader: false,
      shouldUpgradeCallback: asksForWebSocket,
    } as ServerOptions);
    // Node would drop further headers in silence; `checkRequest` refuses them.
    this.#server.maxHeadersCount = 0;
    countAsListening(this.#server);

    // Sentry and OpenTelemetry wrap `emit` and see only `request`, so every request goes through it.
    this.#server.on('request', inFreshScope(this.#onRequest.bind(this)));
    // With a listener for `checkContinue`, Node leaves the 100 to the first read.
    for (const event of ['checkContinue', 'checkExpectation']) {
      this.#server.on(event, (message, response) =>
        this.#server.emit('request', message, response),
      );
    }
    for (const event of ['upgrade', 'connect']) this.#server.on(event, this.#onUpgrade.bind(this));
    // Deferred like the requests, so that it stays behind those that were parsed before it.
    this.#server.on('clientError', inFreshScope(this.#onClientError.bind(this)));
  }

  accept(connection: Connection): Stage {
    const session = new Http1Session(connection);
    const { socket } = connection;
    if (connection.secure && process.versions.deno) skipEmptyWrites(socket);
    this.#sessions.set(socket, session);
    this.#server.emit('connection', socket);
    resumeReading(socket);
    return session;
  }

  #sessionOf(socket: Duplex): Http1Session {
    return this.#sessions.get(socket) as Http1Session;
  }

  #onRequest(message: Http1Message, response: ServerResponse): void {
    if (message.upgrade) {
      this.#onHandshake(message, response);
      return;
    }
    const { limits, timeouts } = this.#application.context;
    const session = this.#sessionOf(message.socket);
    const refusal = checkRequest(message, limits);
    const exchange = new Http1Exchange(session.connection, message, response, refusal);
    announceKeepAlive(response, timeouts.keepAlive);
    if (!session.add(exchange, limits)) message.resume();
    else if (exchange.waitsItsTurn) this.#handleAfter(response, 'socket', exchange);
    else this.#application.handle(exchange);
  }

  /** Serves a pipelined request once an event says that the replies before it have left. */
  #handleAfter(response: ServerResponse, event: 'socket' | 'close', exchange: Http1Exchange): void {
    // Bound here, or it would run in the async context of the request before it.
    const handle = AsyncResource.bind(() => {
      exchange.waitsItsTurn = false;
      exchange.wasPipelined = true;
      if (!exchange.closed) this.#application.handle(exchange);
    });
    // Node is still in the middle of handing the socket over when it emits the event.
    response.once(event, () => process.nextTick(handle));
  }

  /** Node has let go of the socket, and has made no response for this request. */
  #onUpgrade(message: Http1Message, socket: Duplex, early: Buffer): void {
    const response = new ServerResponse(message);
    if (early.length > 0) socket.unshift(early);
    publishHandshake(this.#server, message, response);
    this.#server.emit('request', message, response);
  }

  #onHandshake(message: Http1Message, response: ServerResponse): void {
    const { socket } = message;
    const session = this.#sessionOf(socket);
    const { limits } = this.#application.context;
    const refusal = checkRequest(message, limits);
    const forget = () => this.#sessions.delete(socket);
    const exchange = new UpgradeExchange(session.connection, message, response, refusal, forget);
    const previous = session.last?.response;
    if (previous) {
      // Node has stopped passing `drain` on to the replies that are still due.
      const passOn = () => session.current?.response.emit('drain');
      socket.on('drain', passOn);
      previous.once('close', () => socket.off('drain', passOn));
    }
    if (!session.add(exchange, limits)) exchange.notifyClosed();
    else if (previous) this.#handleAfter(previous, 'close', exchange);
    else this.#application.handle(exchange);
  }

  #onClientError(error: ParseError, socket: Duplex): void {
    const { limits, log } = this.#application.context;
    if (!isParseError(error)) {
      socket.destroy();
      return;
    }
    // The parser fails again on each further packet, while the client is left to finish sending.
    const session = this.#sessionOf(socket);
    const refusal = socket.writable && refusalFor(error, limits, session.parserFailed);
    session.parserFailed = true;
    if (!refusal) return;
    log.debug({ status: refusal.status, code: error.code }, 'request refused');
    session.refuse(refusal);
  }
}
