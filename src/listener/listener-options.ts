import { checkOptions, is, isRecord, type Rules } from '../options.js';
import type { Middleware } from '../pipeline/middleware.js';
import type { Limits, Logger, Metrics, OutgoingResponse, Timeouts } from '../req/context.js';
import type { Req } from '../req/req.js';
import type { RouteTable } from '../router/routes.js';
import { HTTP2_RULES, type Http2Options } from './http2/http2-options.js';
import type { TrustProxy } from './trust.js';

/** The options that do not depend on where a listener listens. */
export interface ServerOptions {
  /** Needed unless `middlewares` leaves out the router. */
  routes?: RouteTable;
  /** Added to each log line as `listener`. */
  name?: string;
  /** Copied into each request's `env`. */
  env?: Record<string, unknown>;
  /** Default: `[router, handler]`. */
  middlewares?: readonly Middleware[];
  /** Compress replies of at least `threshold` bytes with Brotli or gzip. */
  compress?: boolean | { threshold?: number };
  /** The proxies whose `x-forwarded-…` headers count. */
  trustProxy?: TrustProxy;
  limits?: Partial<Limits>;
  timeouts?: Partial<Timeouts>;
  /** Default: errors go to stderr. */
  logger?: Logger;
  /** Something threw before any reply. It may reply with its own error page. */
  onError?: (error: unknown, req: Req) => unknown;
  /** The head is about to be sent. It may change `status`, `headers` and `body`. */
  onResponse?: (response: OutgoingResponse, req: Req) => unknown;
  /** The exchange is over. */
  onComplete?: (metrics: Metrics, req: Req) => unknown;
}

export interface ListenerOptions extends ServerOptions {
  /** 0 picks a free one. */
  port?: number;
  /** Default: every address. */
  host?: string;
  /** A Unix socket, in place of `port` and `host`. */
  path?: string;
  /** The permissions of the socket file, such as `0o660`. Default: what the umask leaves. */
  mode?: number;
  /** Require a PROXY protocol header at the start of each connection. */
  proxyHeader?: boolean;
  /** `false` serves HTTP/2 alone. */
  http1?: boolean;
  /** `false` serves HTTP/1 alone. */
  http2?: boolean | Partial<Http2Options>;
}

const KIB = 1024;
const MIB = 1024 * KIB;

export const DEFAULT_LIMITS: Required<Limits> = {
  maxBodySize: 8 * MIB,
  maxUploadSize: 1024 * MIB,
  maxParts: 10_000,
  maxFields: 100_000,
  maxJsonDepth: 1000,
  maxJsonItems: 100_000,
  maxHeaders: 100,
  maxHeaderSize: 32 * KIB,
  maxTargetLength: 8 * KIB,
  maxSendBuffer: 64 * MIB,
  maxConnections: 100_000,
  maxRequestsPerConnection: Number.MAX_SAFE_INTEGER,
};

export const DEFAULT_TIMEOUTS: Timeouts = {
  handshake: 10_000,
  headers: 20_000,
  body: 30_000,
  upload: 3_600_000,
  send: 60_000,
  // Load balancers keep an idle connection for 60 s, and must be the side that closes it.
  keepAlive: 75_000,
  linger: 5000,
};

const LOG_LEVELS = ['debug', 'info', 'warn', 'error'];

export const ROUTES_RULE = is.rule('a list of routes or of hosts', Array.isArray);
export const LIMIT_RULES = is.each(Object.keys(DEFAULT_LIMITS), is.integer(1));
export const TIMEOUT_RULES = is.each(Object.keys(DEFAULT_TIMEOUTS), is.duration);

export const SERVER_RULES: Rules = {
  routes: ROUTES_RULE,
  name: is.string,
  env: is.object,
  middlewares: is.listOf(is.function),
  compress: is.either(is.boolean, is.shape({ threshold: is.integer(0) })),
  trustProxy: is.either(is.boolean, is.integer(0), is.string, is.listOf(is.string), is.function),
  limits: is.shape(LIMIT_RULES),
  timeouts: is.shape(TIMEOUT_RULES),
  logger: is.rule(
    `an object with the methods ${LOG_LEVELS.join(', ')}`,
    (value) => isRecord(value) && LOG_LEVELS.every((level) => typeof value[level] === 'function'),
  ),
  onError: is.function,
  onResponse: is.function,
  onComplete: is.function,
};

export const SOCKET_RULES: Rules = {
  port: is.required(is.integer(0, 65_535)),
  host: is.string,
  path: is.string,
  mode: is.rule('left out unless "path" is given', () => false),
  proxyHeader: is.boolean,
  http1: is.boolean,
  http2: is.either(is.shape(HTTP2_RULES), is.boolean),
};

const NOT_WITH_PATH = is.rule('left out when "path" is given', () => false);
const UNIX_SOCKET_RULES: Rules = {
  port: NOT_WITH_PATH,
  host: NOT_WITH_PATH,
  mode: { ...is.integer(0, 0o777), expected: 'file permissions in octal, such as 0o660' },
};

const ONE_PROTOCOL_RULES: Rules = {
  http1: { ...is.oneOf(true), expected: 'true when "http2" is false' },
};

export function checkListenerOptions(
  owner: string,
  options: Omit<ListenerOptions, 'routes'>,
  more?: Rules,
): void {
  const onUnixSocket = options?.path !== undefined && UNIX_SOCKET_RULES;
  const withoutHttp2 = options?.http2 === false && ONE_PROTOCOL_RULES;
  const rules = { ...SOCKET_RULES, ...SERVER_RULES, ...onUnixSocket, ...withoutHttp2, ...more };
  checkOptions(owner, options, rules);
}
