import type { Duplex } from 'node:stream';
import { isUint8Array } from 'node:util/types';
import { DroverError } from '../errors.js';
import { type CookieOptions, formatSetCookie } from '../http/cookies.js';
import { formatEvents, type ServerEvent } from '../http/event-stream.js';
import { encodeLocation } from '../http/location.js';
import { isPromise } from '../promises.js';
import type { Context, Logger, Metrics, OutgoingResponse } from './context.js';
import type { Exchange } from './exchange.js';
import {
  BODY,
  CHAIN,
  CONTEXT,
  EXCHANGE,
  LAST_HANDLER,
  LIFETIME,
  MEASURE,
  OUTGOING,
  PHASE,
  REQUEST_ID,
  SPENT_HANDLER,
  UNSENT_VALUE,
} from './internals.js';
import { Lifetime } from './lifetime.js';
import { RequestReader } from './read/request-reader.js';
import { type PushOptions, pushResource } from './reply/push.js';
import { Reply } from './reply/reply.js';
import type { FileBody, ReplyBody } from './reply/reply-body.js';
import {
  addHeaders,
  appendHeader,
  getHeader,
  type HeaderValue,
  type ReplyHeaders,
  setHeader,
} from './reply/reply-headers.js';
import { checkStatus } from './reply/response-hooks.js';
import { checkLogger } from './request-log.js';

/**
 * The application's own data on a request. Type it by declaration merging.
 *
 * @example
 * declare module 'drover' { interface Meta { requestId?: string } }
 */
// biome-ignore lint/suspicious/noEmptyInterface: applications merge their members into it
export interface Meta {}

/** What a REST resource chose for the reply. */
export interface Negotiated {
  mediaType?: string;
  language?: string;
  charset?: string;
}

/** The bindings of a Req that may belong to any route. */
export type AnyBindings = Record<string, unknown>;

const NOTHING = Object.freeze({});

/** One request and its reply, on any protocol. The members that read are in `RequestReader`. */
export class Req<Bindings = AnyBindings, Promised = unknown> extends RequestReader {
  /** @internal The listener's, or a copy with the limits of `withLimits`. */
  [CONTEXT]: Context<Req>;
  /** @internal */
  readonly [OUTGOING]: Reply<Req>;
  /** @internal How far the pipeline has come. */
  [PHASE]: 'arrived' | 'handled' | 'failed' = 'arrived';
  /** @internal The middlewares that have yet to run. */
  [CHAIN]: unknown;
  /** @internal What `handler` ran last. */
  [LAST_HANDLER]: unknown;
  // Most requests never set these three, so they are declared and take no memory.
  /** @internal A handler that an earlier middleware ran, and that must not run again. */
  declare [SPENT_HANDLER]?: unknown;
  /** @internal A function handler returned a value and sent no reply. */
  declare [UNSENT_VALUE]?: boolean;
  /** @internal The id that `requestId` sent and logs. */
  declare [REQUEST_ID]?: string;
  readonly #startedAt = performance.now();
  #lifetime: Lifetime<Req> | undefined;
  #meta: Meta | undefined;
  #log: Logger | undefined;

  /** What the `:name` parts of the host and path patterns matched, after their constraints. */
  bindings = NOTHING as Bindings;
  /** The leading labels that a host's `[...]` matched. */
  hostInfo: string[] | undefined;
  /** The decoded segments that a path's `[...]` matched. */
  pathInfo: string[] | undefined;
  /** The path pattern of the route that matched. */
  route: string | undefined;
  negotiated: Readonly<Negotiated> = NOTHING;

  /** @internal */
  constructor(exchange: Exchange, context: Context<Req>) {
    super(exchange);
    this[CONTEXT] = context;
    this[OUTGOING] = new Reply(this as Req, exchange, context);
  }

  get meta(): Meta & Promised {
    this.#meta ??= {};
    return this.#meta as Meta & Promised;
  }

  /**
   * The listener's logger, until another is assigned. Drover's own lines about the request use it.
   *
   * @example
   * req.log = logger.child({ user: req.meta.auth.user });
   */
  get log(): Logger {
    return this.#log ?? this[CONTEXT].log;
  }

  set log(logger: Logger) {
    this.#log = checkLogger(logger);
  }

  /**
   * Aborts when the client disconnects before the reply is complete, when an upgraded connection
   * ends, or when a `timeout` middleware expires.
   */
  get signal(): AbortSignal {
    return this[LIFETIME]().signal;
  }

  setRespHeader(name: string, value: HeaderValue): void {
    setHeader(this[OUTGOING].stage(), name, value);
  }

  setRespHeaders(headers: ReplyHeaders): void {
    addHeaders(this[OUTGOING].stage(), headers);
  }

  /** Adds to a staged header that holds a list, such as `vary` or `link`. */
  appendRespHeader(name: string, value: HeaderValue): void {
    appendHeader(this[OUTGOING].stage(), name, value);
  }

  respHeader(name: 'set-cookie'): string[] | undefined;
  respHeader(name: string): string | undefined;
  respHeader<D>(name: string, fallback: D): string | D;
  respHeader(name: string, fallback?: unknown): unknown {
    return getHeader(this[OUTGOING].stagedHeaders, name) ?? fallback;
  }

  /** A copy of the staged headers. Only `set-cookie` holds a list. */
  respHeaders(): Record<string, string | string[]> {
    return addHeaders({}, this[OUTGOING].stagedHeaders);
  }

  hasRespHeader(name: string): boolean {
    return getHeader(this[OUTGOING].stagedHeaders, name) !== undefined;
  }

  deleteRespHeader(name: string): void {
    delete this[OUTGOING].stagedHeaders?.[name.toLowerCase()];
  }

  setRespCookie(name: string, value: string, options?: CookieOptions): void {
    this.appendRespHeader('set-cookie', formatSetCookie(name, value, options));
  }

  /** Stages the body for a `reply` that gives none. */
  setRespBody(body: ReplyBody): void {
    this[OUTGOING].offerBody(body);
  }

  hasRespBody(): boolean {
    const body = this[OUTGOING].stagedBody;
    return isUint8Array(body) ? body.length > 0 : Boolean(body);
  }

  /** A reply has been sent or started. */
  get replied(): boolean {
    return this[OUTGOING].state !== 'open';
  }

  /** `streamReply` has been called, and its body has not been ended. */
  get streaming(): boolean {
    return this[OUTGOING].state === 'streaming';
  }

  /**
   * Sends a complete reply. The given headers replace staged ones of the same name.
   *
   * @example
   * req.reply(200, { 'content-type': 'text/html; charset=utf-8' }, page);
   */
  reply(status: number, headers?: ReplyHeaders, body?: ReplyBody): void {
    this[OUTGOING].send(status, headers, body);
  }

  replyJson(status: number, value: unknown, headers?: ReplyHeaders): void {
    if (isPromise(value)) {
      throw new DroverError('DROVER_INVALID_REPLY', 'replyJson was given a promise; await it');
    }
    this[OUTGOING].send(status, headers, JSON.stringify(value) ?? 'null', true);
  }

  /** Replies with a redirect. It percent-encodes what a URI may not hold, and keeps existing escapes. */
  redirect(status: number, location: string | URL): void {
    this.reply(checkStatus(status, 300, 399), { location: encodeLocation(String(location)) });
  }

  /** Sends a 1xx ahead of the reply, to a client that can take one. */
  inform(status: number, headers?: ReplyHeaders): void {
    if (checkStatus(status, 100, 199) === 101) {
      throw new DroverError('DROVER_INVALID_REPLY', 'A 101 is sent by switchProtocol');
    }
    if (this[OUTGOING].expectOpen('inform')) this[EXCHANGE].inform(status, addHeaders({}, headers));
  }

  /** Starts a reply whose body follows in pieces. The body ends when the handler does, if not before. */
  streamReply(status: number, headers?: ReplyHeaders): void {
    this[OUTGOING].stream(status, headers);
  }

  /** Sends a piece of the body. Await it for backpressure. It does nothing after a disconnect. */
  streamBody(data: string | Uint8Array | FileBody): Promise<void> {
    return this[OUTGOING].write('streamBody', data);
  }

  /** Like `streamBody`, for server-sent events. */
  streamEvents(events: ServerEvent | readonly ServerEvent[]): Promise<void> {
    return this[OUTGOING].write('streamEvents', formatEvents(events));
  }

  /** Ends the streamed body with trailers. */
  streamTrailers(headers: ReplyHeaders): void {
    this[OUTGOING].end(headers);
  }

  streamEnd(): void {
    this[OUTGOING].end();
  }

  /** Sends the reply for another path as an HTTP/2 push, if the client accepts pushes. */
  push(path: string, headers?: ReplyHeaders, options?: PushOptions): void {
    pushResource(this, path, headers, options);
  }

  /**
   * Accepts `req.upgrade`, and returns the connection. Returns undefined if the client has
   * disconnected, or if an `onResponse` hook changed the status.
   */
  switchProtocol(headers?: ReplyHeaders): Promise<Duplex | undefined> {
    return this[OUTGOING].switchProtocol(headers);
  }

  /** Like the listener's `onResponse`, for this request. The last one added runs first. */
  onResponse(hook: (response: OutgoingResponse, req: Req) => unknown): void {
    this[OUTGOING].addHook(hook);
  }

  /** Like the listener's `onComplete`, for this request. */
  onComplete(hook: (metrics: Metrics, req: Req) => unknown): void {
    this[LIFETIME]().onComplete(hook);
  }

  /** Runs if the listener starts to stop before the exchange is over; `stop` waits for its result. */
  onShutdown(hook: () => unknown): void {
    this[LIFETIME]().onShutdown(hook);
  }

  /** @internal */
  [MEASURE](): Metrics {
    return {
      status: this[OUTGOING].status,
      duration: performance.now() - this.#startedAt,
      bytes: this[OUTGOING].bytes,
      requestBytes: this[BODY]?.received ?? 0,
      route: this.route,
      aborted: this[EXCHANGE].aborted,
    };
  }

  /** @internal */
  [LIFETIME](): Lifetime<Req> {
    this.#lifetime ??= new Lifetime(this as Req, this[EXCHANGE], this[CONTEXT]);
    return this.#lifetime;
  }
}
