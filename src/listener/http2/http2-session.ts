import { AsyncResource } from 'node:async_hooks';
import type {
  IncomingHttpHeaders,
  OutgoingHttpHeaders,
  ServerHttp2Session,
  ServerHttp2Stream,
} from 'node:http2';
import { ignore } from '../../promises.js';
import type { Timeouts } from '../../req/context.js';
import type { Application } from '../application.js';
import { type Connection, STOP_GRACE, type Stage } from '../connection.js';
import { inFreshScope } from '../fresh-scope.js';
import { Stopwatch } from '../stopwatch.js';
import { ENHANCE_YOUR_CALM, PROTOCOL_ERROR, SETTINGS_TIMEOUT } from './error-codes.js';
import { Http2Exchange, type StreamOwner } from './http2-exchange.js';
import type { Http2Options } from './http2-options.js';
import { RateCounter } from './rate-counter.js';
import { readHead } from './request-head.js';

/** The exchanges of one HTTP/2 connection, its waits and rates, and its end. */
export class Http2Session implements Stage, StreamOwner {
  readonly connection: Connection;
  readonly #session: ServerHttp2Session;
  readonly #application: Application;
  readonly #options: Http2Options;
  readonly #exchanges = new Set<Http2Exchange>();
  readonly #stopwatch = new Stopwatch();
  readonly #resets: RateCounter;
  readonly #frames: RateCounter;
  readonly #openedAt = performance.now();
  /** The connection's own async context, in which pushed requests start. */
  readonly #scope = new AsyncResource('DROVER_HTTP2');
  /** Node never takes the unsent bytes of a reset stream off the session's memory. */
  #leakedBytes = 0;
  #greeted = false;
  #draining = false;
  #streams = 0;

  constructor(
    connection: Connection,
    session: ServerHttp2Session,
    application: Application,
    options: Http2Options,
  ) {
    this.connection = connection;
    this.#session = session;
    this.#application = application;
    this.#options = options;
    this.#resets = new RateCounter(options.maxResetRate);
    this.#frames = new RateCounter(options.maxFrameRate);

    session.once('remoteSettings', () => {
      this.#greeted = true;
      if (!session.destroyed) session.setLocalWindowSize(options.connectionWindowSize);
      // The requests that came in the same packet are served first.
      if (this.#draining) setImmediate(() => session.close());
    });
    session.on('remoteSettings', this.#countFrame).on('ping', this.#countFrame);
    session.on('priority', this.#countFrame);
    // Node emits each of these in a tick, and so in an async scope, of its own.
    session.on('stream', (stream, fields, _flags, rawHeaders?: string[]) =>
      this.#serve(stream, fields, rawHeaders),
    );
  }

  servePushed(stream: ServerHttp2Stream, fields: OutgoingHttpHeaders): void {
    this.#scope.runInAsyncScope(inFreshScope(this.#serve.bind(this)), undefined, stream, fields);
  }

  #serve(stream: ServerHttp2Stream, fields: OutgoingHttpHeaders, rawHeaders: string[] = []): void {
    stream.on('error', ignore);
    if (this.#isWornOut()) {
      // The rest of this packet is read first. GOAWAY then leaves ahead of the reply, so a client
      // that waits for the reply sends its next request on a new connection.
      setImmediate(() => {
        this.#session.close();
        this.#serve(stream, fields, rawHeaders);
      });
      return;
    }
    this.#streams += 1;
    if (stream.closed || stream.destroyed) {
      // Reset in the packet that opened it, so no handler need run.
      stream.destroy();
      this.#countReset();
      return;
    }
    const { limits } = this.#application.context;
    const head = readHead(fields as IncomingHttpHeaders, rawHeaders, limits);
    const exchange = new Http2Exchange(this, stream, head);
    this.#exchanges.add(exchange);
    stream.on('close', () => {
      this.#exchanges.delete(exchange);
      this.#leakedBytes += exchange.unsentBytes;
      if (exchange.aborted && exchange.state !== 'cut') this.#countReset();
    });
    this.#application.handle(exchange);
  }

  drain(): void {
    // Sends GOAWAY, and ends the connection when its streams are done.
    if (this.#greeted) this.#session.close();
    this.#draining = true;
  }

  sweep(now: number, timeouts: Timeouts): void {
    const session = this.#session;
    const { prefaceTimeout, settingsTimeout, idleTimeout } = this.#options;
    for (const exchange of this.#exchanges) exchange.sweep(now, timeouts);

    const age = now - this.#openedAt;
    const isIdle = this.#exchanges.size === 0;
    if (session.destroyed || (session.closed && isIdle)) {
      if (this.#stopwatch.elapsed(now, 'linger') >= timeouts.linger) this.connection.destroy();
    } else if (!this.#greeted) {
      if (this.#draining && age >= STOP_GRACE) this.connection.destroy();
      else if (age >= prefaceTimeout) this.#abort(PROTOCOL_ERROR, 'prefaceTimeout');
    } else if (session.pendingSettingsAck && age >= settingsTimeout) {
      this.#abort(SETTINGS_TIMEOUT, 'settingsTimeout');
    } else {
      const elapsed = this.#stopwatch.elapsed(now, isIdle ? 'idle' : 'busy', this.#streams);
      if (isIdle && elapsed >= idleTimeout) session.close();
    }
  }

  readonly #countFrame = (): void => {
    if (this.#frames.exceeds()) this.#abort(ENHANCE_YOUR_CALM, 'maxFrameRate');
  };

  #countReset(): void {
    if (this.#resets.exceeds()) this.#abort(ENHANCE_YOUR_CALM, 'maxResetRate');
  }

  /** Whether the client must move to a new connection after the request that has just come. */
  #isWornOut(): boolean {
    const isLast = this.#streams + 1 >= this.#application.context.limits.maxRequestsPerConnection;
    // Node refuses every new stream once the session's memory is full.
    const isFilling = this.#leakedBytes > this.#options.maxSessionMemory / 2;
    return (isLast || isFilling) && !this.#session.closed && !this.#session.destroyed;
  }

  #abort(code: number, limit: keyof Http2Options): void {
    if (this.#session.destroyed) return;
    const fields = { peer: this.connection.peer, limit: `http2.${limit}` };
    this.#application.context.log.warn(fields, 'connection closed at a limit');
    this.#session.destroy(new Error(`${fields.limit} was passed`), code);
  }
}
