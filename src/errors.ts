import { STATUS_CODES } from 'node:http';
import type { OpenUnion } from './open-union.js';

/** Mistakes in the program or its surroundings, thrown as a {@link DroverError}. */
export const FAULTS = [
  'DROVER_INVALID_OPTION',
  'DROVER_INVALID_ARGUMENT',
  'DROVER_INVALID_ROUTE',
  'DROVER_INVALID_HANDLER',
  'DROVER_UNKNOWN_ROUTE',
  'DROVER_LISTEN_FAILED',
  'DROVER_INVALID_REPLY',
  'DROVER_ALREADY_REPLIED',
  'DROVER_NOT_STREAMING',
  'DROVER_BODY_ALREADY_READ',
  'DROVER_SLOW_CLIENT',
  'DROVER_INBOX_FULL',
  'DROVER_ALREADY_EXISTS',
  'DROVER_UNKNOWN_ACCOUNT',
  'DROVER_STORE_FORMAT',
  'DROVER_ENCRYPTION_KEY',
  'DROVER_UNAVAILABLE',
] as const;

/** Requests the toolkit turns down, each with the status of its {@link HttpError}. */
export const REFUSALS = {
  DROVER_BAD_REQUEST: 400,
  DROVER_BAD_TARGET: 400,
  DROVER_BAD_HOST: 400,
  DROVER_BAD_HEADER: 400,
  DROVER_BAD_FIELDS: 400,
  DROVER_BAD_BODY: 400,
  DROVER_CLIENT_LEFT: 400,
  DROVER_NO_HOST: 400,
  DROVER_CROSS_ORIGIN: 403,
  DROVER_NO_ROUTE: 404,
  DROVER_METHOD_NOT_ALLOWED: 405,
  DROVER_REQUEST_TIMEOUT: 408,
  DROVER_BODY_TOO_LARGE: 413,
  DROVER_TARGET_TOO_LONG: 414,
  DROVER_UNSUPPORTED_BODY: 415,
  DROVER_EXPECTATION_FAILED: 417,
  DROVER_RATE_LIMITED: 429,
  DROVER_HEADERS_TOO_LARGE: 431,
  DROVER_NOT_IMPLEMENTED: 501,
  DROVER_BAD_GATEWAY: 502,
  DROVER_HANDLER_TIMEOUT: 503,
  DROVER_GATEWAY_TIMEOUT: 504,
} as const;

export type FaultCode = OpenUnion<(typeof FAULTS)[number], 'DROVER_ENCRYPTION_KEY'>;
export type RefusalCode = keyof typeof REFUSALS;
export type ErrorCode =
  | FaultCode
  | OpenUnion<
      RefusalCode,
      | 'DROVER_CROSS_ORIGIN'
      | 'DROVER_RATE_LIMITED'
      | 'DROVER_BAD_GATEWAY'
      | 'DROVER_HANDLER_TIMEOUT'
      | 'DROVER_GATEWAY_TIMEOUT'
    >;

/** A mistake in the program or a failure around it. Match on `code`; the message may change. */
export class DroverError extends Error {
  override readonly name = 'DroverError';
  readonly code: FaultCode;

  constructor(code: FaultCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export interface HttpErrorOptions {
  /** Sent with the reply, such as `allow` or `retry-after`. */
  headers?: Record<string, string | number | readonly string[] | undefined>;
  /** A name for programs to match on, sent as the problem's `code`. */
  code?: string;
  /** Further members of the problem document (RFC 9457 3.2). */
  extensions?: Record<string, unknown>;
  cause?: unknown;
}

/**
 * Throw one to end a request with a problem+json reply. A 5xx keeps `detail` from the client.
 *
 * @example
 * throw new HttpError(404, `There is no note ${id}`);
 */
export class HttpError extends Error {
  override readonly name: string = 'HttpError';
  readonly status: number;
  readonly detail: string | undefined;
  readonly code: string | undefined;
  readonly headers: HttpErrorOptions['headers'];
  readonly extensions: HttpErrorOptions['extensions'];

  constructor(status: number, detail?: string, options: HttpErrorOptions = {}) {
    super(detail ?? STATUS_CODES[status], options);
    if (!Number.isInteger(status) || status < 400 || status > 599) {
      const message = `An HttpError needs a status from 400 to 599, not ${status}`;
      throw new DroverError('DROVER_INVALID_ARGUMENT', message);
    }
    this.status = status;
    this.detail = detail;
    this.code = options.code;
    this.headers = options.headers;
    this.extensions = options.extensions;
  }
}

/** The error for a catalogued refusal. */
export function refusal(code: RefusalCode, detail: string, options?: HttpErrorOptions): HttpError {
  return new HttpError(REFUSALS[code], detail, { ...options, code });
}

const ERROR_TAGS = ['[object Error]', '[object DOMException]'];

/** Also true for an error from another realm, which is where Node's own errors come from in Jest. */
export function isError(value: unknown): value is Error {
  if (typeof value !== 'object' || value === null) return false;
  return value instanceof Error || ERROR_TAGS.includes(Object.prototype.toString.call(value));
}
