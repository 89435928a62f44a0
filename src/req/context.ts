import type { ReplyBody } from './reply/reply-body.js';
import type { HeaderMap } from './reply/reply-headers.js';
import type { Shutdown } from './shutdown.js';

type LogMethod = (fields: object, message: string) => void;

/** The part of pino's shape that Drover calls. */
export interface Logger {
  debug: LogMethod;
  info: LogMethod;
  warn: LogMethod;
  error: LogMethod;
}

/** Sizes are in bytes. */
export interface Limits {
  /** A request body read into memory, after decoding. */
  maxBodySize: number;
  /** A request body read in pieces, after decoding. */
  maxUploadSize: number;
  /** The parts of a multipart body. */
  maxParts: number;
  /** The fields of a urlencoded body. */
  maxFields: number;
  /** How deeply a JSON body may nest its arrays and objects. */
  maxJsonDepth?: number;
  /**
   * The items of all the lists in a JSON body that `endpoint` or `accepts` checks. If you set it,
   * it holds for `readJson(schema)` too.
   */
  maxJsonItems?: number;
  maxHeaders: number;
  /** A request's whole head, its request line included. */
  maxHeaderSize: number;
  /** The request target: path and query. */
  maxTargetLength: number;
  /** What a streamed reply may queue for a client that reads too slowly. */
  maxSendBuffer: number;
  maxConnections: number;
  /** After this many requests, the client has to open a new connection. */
  maxRequestsPerConnection?: number;
}

/** Times are in milliseconds. */
export interface Timeouts {
  /** For the PROXY header, and again for the TLS handshake. */
  handshake: number;
  /** For a request's whole head. */
  headers: number;
  /** For the next bytes of a request body. */
  body: number;
  /** For a whole request body. */
  upload: number;
  /** For the client to take the next piece of a reply. */
  send: number;
  /** For the next request on an idle HTTP/1 connection. */
  keepAlive: number;
  /** For the client to stop sending a body that is no longer wanted. */
  linger: number;
}

/** A reply about to be sent, as `onResponse` hooks see it. */
export interface OutgoingResponse {
  status: number;
  /** By lower-case name. */
  headers: HeaderMap;
  /** For `streamReply`, an async iterable of the pieces to come. */
  body: ReplyBody | undefined;
}

/** What `onComplete` hooks learn of an exchange. */
export interface Metrics {
  /** Undefined if the client left before a head was sent. */
  readonly status: number | undefined;
  /** Milliseconds since the request's head arrived. */
  readonly duration: number;
  /** Bytes of reply body sent, after compression. */
  readonly bytes: number;
  /** Bytes of request body read, before decoding. */
  readonly requestBytes: number;
  /** The path pattern of the route that matched. */
  readonly route: string | undefined;
  /** The exchange ended before the reply was whole. */
  readonly aborted: boolean;
}

/** Is this address, so many hops from the server, a proxy whose headers count? */
export type Trust = (address: string, hop: number) => boolean;

/** What a listener lends to each of its requests, which are of type `R`. */
export interface Context<R> {
  readonly log: Logger;
  /** The listener was given no `logger`. */
  readonly logIsDefault: boolean;
  readonly limits: Required<Limits>;
  /** `readJson` takes any number of items unless the program has set this limit itself. */
  readonly givenMaxJsonItems: number | undefined;
  readonly timeouts: Timeouts;
  readonly trust: Trust | undefined;
  readonly compress: { threshold: number } | undefined;
  readonly shutdown: Shutdown;
  readonly onError: ((error: unknown, req: R) => unknown) | undefined;
  readonly onResponse: ((response: OutgoingResponse, req: R) => unknown) | undefined;
  readonly onComplete: ((metrics: Metrics, req: R) => unknown) | undefined;
  /** Takes an error that turns up after `reply` has returned. */
  fail(error: unknown, req: R): void;
  /** Logs an error that no reply can tell of. */
  report(error: unknown, req: R): void;
}
