import type { OutgoingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import type { Duplex, Writable } from 'node:stream';
import type { HttpError } from '../../errors.js';
import type { Timeouts } from '../../req/context.js';
import type { Exchange, PushTarget, RequestHeaders } from '../../req/exchange.js';
import type { HeaderMap } from '../../req/reply/reply-headers.js';
import type { Connection } from '../connection.js';
import { slowClient } from '../refusals.js';
import { Stopwatch } from '../stopwatch.js';
import { NO_ERROR } from './error-codes.js';
import type { RequestHead } from './request-head.js';

/** These speak of an HTTP/1 connection, and are an error on HTTP/2 (RFC 9113 8.2.2). */
const CONNECTION_HEADERS = new Set([
  'connection',
  'http2-settings',
  'keep-alive',
  'proxy-connection',
  'te',
  'transfer-encoding',
  'upgrade',
]);

export interface StreamOwner {
  readonly connection: Connection;
  /** Serves a pushed stream as if the client had asked for it. */
  servePushed(stream: ServerHttp2Stream, fields: OutgoingHttpHeaders): void;
}

export class Http2Exchange implements Exchange {
  readonly #owner: StreamOwner;
  readonly connection: Connection;
  readonly body: ServerHttp2Stream;
  readonly version = 'HTTP/2';
  readonly method: string;
  readonly target: string;
  readonly headers: RequestHeaders;
  readonly upgrade: Exchange['upgrade'];
  readonly refusal: HttpError | undefined;
  readonly hasBody: boolean;
  bodyState: Exchange['bodyState'] = 'unread';
  declare failure: Exchange['failure'];
  state: 'pending' | 'ended' | 'cut' | 'switched' = 'pending';
  /** What was waiting for the client at the last write, or when the stream was reset. */
  #queued = 0;
  #trailers: HeaderMap | undefined;
  #stopwatch: Stopwatch | undefined;

  constructor(owner: StreamOwner, stream: ServerHttp2Stream, head: RequestHead) {
    this.#owner = owner;
    this.connection = owner.connection;
    this.body = stream;
    this.method = head.method;
    this.target = head.target;
    this.headers = head.headers;
    this.upgrade = head.upgrade;
    this.refusal = head.refusal;

    const mayHaveBody = !stream.endAfterHeaders && !isPushed(stream) && !head.upgrade;
    this.hasBody = mayHaveBody && head.headers['content-length'] !== '0';
    if (!mayHaveBody) return;
    // Node would reset a stream whose body is unread, and some clients then drop the reply.
    stream.on('finish', () => this.bodyState === 'unread' && stream.resume());
    this.#watchForReset();
  }

  get closed(): boolean {
    return this.body.closed || this.body.destroyed || this.state === 'cut';
  }

  get aborted(): boolean {
    if (this.state === 'switched' || !this.closed) return false;
    return this.state !== 'ended' || this.body.rstCode !== NO_ERROR;
  }

  /** An upper bound on the bytes that never left, for a stream that has closed. */
  get unsentBytes(): number {
    if (this.state !== 'switched' && !this.aborted) return 0;
    return Math.max(this.#queued, this.body.writableLength);
  }

  takeWholeBody(): Buffer | undefined {
    const { body, headers } = this;
    const isWhole = body.readableLength === Number(headers['content-length']);
    // Without a size, Node 26 returns only the first of the buffered pieces.
    return (isWhole && body.read(body.readableLength)) || undefined;
  }

  onClose(callback: () => void): void {
    this.body.on('close', callback);
  }

  inform(status: number, headers: HeaderMap): void {
    if (!this.closed && !this.body.headersSent) {
      this.body.additionalHeaders(toFields(headers, { ':status': status }));
    }
  }

  send(status: number, headers: HeaderMap, body?: string | Uint8Array): void {
    const endStream = body === undefined || body.length === 0;
    this.body.respond(toFields(headers, { ':status': status }), { endStream });
    if (!endStream) this.body.end(body);
    this.#noteQueued();
    this.state = 'ended';
  }

  open(status: number, headers: HeaderMap): Writable {
    // Waiting for trailers keeps Node from ending the stream cleanly when it is cut.
    this.body.respond(toFields(headers, { ':status': status }), { waitForTrailers: true });
    this.#watchForReset();
    return this.body.on('wantTrailers', () => {
      if (this.state === 'ended') this.body.sendTrailers(toFields(this.#trailers ?? {}, {}));
    });
  }

  end(trailers: HeaderMap | undefined): void {
    if (this.closed) return;
    this.#trailers = trailers;
    // First, because Bun asks for the trailers within `end`.
    this.state = 'ended';
    this.body.end();
    this.#noteQueued();
  }

  cut(): void {
    if (this.closed) return;
    this.state = 'cut';
    // What was written goes out first; an error makes the reset an INTERNAL_ERROR.
    setImmediate(() => setImmediate(() => this.body.destroy(new Error('The reply was cut'))));
  }

  switchProtocol(headers: HeaderMap): Duplex {
    this.body.respond(toFields(headers, { ':status': 200 }));
    this.state = 'switched';
    this.#watchForReset();
    return this.body;
  }

  push({ method, scheme, authority, path }: PushTarget, headers: HeaderMap): void {
    if (this.closed || this.state !== 'pending' || !this.body.pushAllowed) return;
    if (isPushed(this.body)) return;
    const pseudo = { ':method': method, ':scheme': scheme, ':authority': authority, ':path': path };
    const fields = toFields(headers, pseudo);
    this.body.pushStream(fields, (error, stream) => {
      if (!error) this.#owner.servePushed(stream, fields);
    });
  }

  /** Ends a stream that stays open after its reply, because the client stops reading or keeps sending. */
  sweep(now: number, timeouts: Timeouts): void {
    const isOver = this.state === 'switched' ? this.body.writableEnded : this.state === 'ended';
    if (!isOver) return;
    const wait = this.body.state.localClose || this.body.closed ? 'linger' : 'send';
    this.#stopwatch ??= new Stopwatch();
    if (this.#stopwatch.elapsed(now, wait) < timeouts[wait]) return;
    if (wait === 'linger') {
      this.body.destroy();
      return;
    }
    this.failure ??= { error: slowClient(timeouts.send) };
    this.cut();
  }

  /**
   * Node's own client cancels with NO_ERROR in `destroy`. Node keeps a stream that was reset in that
   * way open for as long as it holds unread or unsent data.
   */
  #watchForReset(): void {
    this.body.on('aborted', this.#onReset.bind(this));
  }

  #onReset(): void {
    this.#noteQueued();
    // With nothing to send, an upgraded stream closes once its handler has read the rest.
    if (this.state === 'switched' && this.#queued === 0) return;
    setImmediate(() => this.body.destroy());
  }

  /** By the time of `close`, newer versions of Node have forgotten the length. */
  #noteQueued(): void {
    this.#queued = this.body.writableLength;
  }
}

function isPushed(stream: ServerHttp2Stream): boolean {
  return (stream.id as number) % 2 === 0;
}

function toFields(headers: HeaderMap, fields: OutgoingHttpHeaders): OutgoingHttpHeaders {
  for (const name in headers) {
    if (!CONNECTION_HEADERS.has(name)) fields[name] = headers[name];
  }
  return fields;
}
