import { type HttpError, refusal } from '../../errors.js';
import { formatProblem, PROBLEM_TYPE } from '../../pipeline/problem.js';
import type { Limits, Timeouts } from '../../req/context.js';
import { type Connection, STOP_GRACE, type Stage } from '../connection.js';
import { slowClient } from '../refusals.js';
import { Stopwatch } from '../stopwatch.js';
import { formatHead } from './head.js';
import type { Http1Exchange } from './http1-exchange.js';

/** Node stops reading only when replies pile up, not requests. This is more than one packet holds. */
const MAX_PIPELINED = 4096;
/** Handlers that may be at work for one connection, each perhaps with a file open. */
const MAX_RUNNING = 32;
const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS']);

/** The exchanges of one HTTP/1 connection, its waits, and its end. */
export class Http1Session implements Stage {
  readonly connection: Connection;
  readonly #closeListener = this.#onResponseClosed.bind(this);
  #stopwatch: Stopwatch | undefined;
  #last: Http1Exchange | undefined;
  /** Pipelined before the last one, and not known to be over. */
  #earlier: Http1Exchange[] | undefined;
  /** How many pipelined requests were still unanswered when the request after them arrived. */
  #running = 0;
  #requests = 0;
  /** The bytes that had been read when the connection fell idle. */
  #bytesAtIdle: number | undefined;
  #draining = false;
  /** The connection closes after the replies that are due. */
  #ending = false;
  parserFailed = false;

  constructor(connection: Connection) {
    this.connection = connection;
  }

  notifyClosed(): void {
    for (const exchange of this.#earlier ?? []) exchange.notifyClosed();
    this.#last?.notifyClosed();
  }

  /** The exchange whose reply is due first, if any is. */
  get current(): Http1Exchange | undefined {
    const exchange = this.#earlier?.find(({ closed }) => !closed) ?? this.#last;
    return exchange?.closed ? undefined : exchange;
  }

  /** The latest exchange, unless it is over. */
  get last(): Http1Exchange | undefined {
    return this.#last?.closed ? undefined : this.#last;
  }

  /** Returns false for a request that can never be answered, and so must not be served. */
  add(exchange: Http1Exchange, limits: Required<Limits>): boolean {
    if (!this.connection.socket.writable || this.#last?.state === 'cut') return false;
    if (this.#last && !this.#last.closed) {
      // A reply before it says "close", or is going to (RFC 9112 9.6).
      if (this.connection.closeAnnounced || !this.#last.response.shouldKeepAlive) return false;
      this.#earlier ??= [];
      if (this.#earlier.push(this.#last) > MAX_PIPELINED) {
        this.connection.destroy();
        return false;
      }
      exchange.waitsItsTurn = this.#mustWait(exchange, this.#last, this.#earlier.length);
    } else {
      this.#running = 0;
    }
    this.#last = exchange;
    this.#requests += 1;
    if (this.#draining || this.#requests >= limits.maxRequestsPerConnection) {
      exchange.response.shouldKeepAlive = false;
    }
    this.#bytesAtIdle = undefined;
    if (!exchange.upgrade) exchange.response.on('close', this.#closeListener);
    return true;
  }

  /** Answers a malformed or unfinished request. If that would garble another reply, it only closes. */
  refuse(error: HttpError): void {
    const { current } = this;
    const broken = this.#last?.body.complete === false ? this.#last : undefined;
    if (current && !broken) {
      if (!this.#ending) this.#endAfterReplies();
    } else if (broken?.state === 'ended') {
      this.connection.socket.end();
    } else if (broken && (broken !== current || broken.response.headersSent)) {
      this.connection.destroy();
    } else {
      const body = formatProblem(error);
      const head = formatHead(error.status, {
        'content-type': PROBLEM_TYPE,
        'content-length': String(Buffer.byteLength(body)),
        date: new Date().toUTCString(),
        connection: 'close',
      });
      this.connection.socket.end(head + body);
    }
  }

  /** The next reply says "close". If no request comes for one, the sweep closes the connection. */
  drain(): void {
    const response = this.#last?.response;
    this.#draining = true;
    if (response && !response.headersSent) response.shouldKeepAlive = false;
  }

  sweep(now: number, timeouts: Timeouts): void {
    const wait = this.#wait();
    if (wait === 'handler') {
      this.#stopwatch = undefined;
      return;
    }
    this.#stopwatch ??= new Stopwatch();
    const elapsed = this.#stopwatch.elapsed(now, wait, this.#requests);
    if (this.#draining && wait !== 'send' && elapsed >= STOP_GRACE) {
      this.connection.socket.destroySoon();
    }
    if (elapsed < timeouts[wait]) return;
    if (wait === 'headers') {
      this.refuse(refusal('DROVER_REQUEST_TIMEOUT', "The request's head did not arrive in time"));
      return;
    }
    const { current } = this;
    if (wait === 'send' && current) current.failure ??= { error: slowClient(timeouts.send) };
    this.connection.destroy();
  }

  /** Responses close in the order of their requests, so one listener serves them all. */
  #onResponseClosed(): void {
    while (this.#earlier?.[0]?.response.closed) this.#earlier.shift()?.notifyClosed();
    const last = this.#last;
    if (!last?.response.closed) return;
    last.notifyClosed();
    if (last.state !== 'ended' || !last.body.complete) return;
    // Keeping each connection's last request doubles V8's young generation under load.
    this.#last = undefined;
    this.#earlier = undefined;
    this.#bytesAtIdle = this.connection.socket.bytesRead;
  }

  #endAfterReplies(): void {
    const last = this.#last;
    this.#ending = true;
    if (last === undefined || last.closed) {
      this.connection.socket.destroySoon();
      return;
    }
    last.response.shouldKeepAlive = false;
    last.response.once('close', () => this.#endAfterReplies());
  }

  /** Only safe methods may run side by side (RFC 9112 9.3.2). */
  #mustWait(exchange: Http1Exchange, previous: Http1Exchange, ahead: number): boolean {
    // A socket cannot change hands while another reply is using it.
    if (exchange.upgrade) return true;
    if (exchange.response.socket !== null) return false;
    if (previous.state === 'pending') {
      this.#running += 1;
      if (previous.waitsItsTurn || !SAFE_METHODS.has(previous.method)) return true;
    }
    return !SAFE_METHODS.has(exchange.method) || Math.min(this.#running, ahead) >= MAX_RUNNING;
  }

  #wait(): 'handler' | 'send' | 'linger' | 'keepAlive' | 'headers' {
    const { socket } = this.connection;
    if (!socket.writable) return socket.writableLength > 0 ? 'send' : 'linger';
    const { current } = this;
    if (current) return current.state === 'ended' ? 'send' : 'handler';
    if (this.#requests === 0) return 'headers';
    if (this.#last?.body.complete === false) return 'linger';

    this.#bytesAtIdle ??= socket.bytesRead;
    // More than a stray line end (RFC 9112 2.2) is the start of the next request's head.
    return socket.bytesRead - this.#bytesAtIdle > '\r\n'.length ? 'headers' : 'keepAlive';
  }
}
