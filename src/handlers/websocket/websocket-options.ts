import { isToken } from '../../http/syntax.js';
import { checkOptions, is, withDefaults } from '../../options.js';
import type { MaybePromise } from '../../promises.js';
import { isOrigin } from '../../req/read/origins.js';
import type { AnyBindings, Req } from '../../req/req.js';
import { SESSION_RULES, type SessionOptions } from '../long-lived/session-options.js';
import type { WebSocketConnection } from './connection-contract.js';
import { DEFLATE_RULES, type DeflateOptions } from './deflate-options.js';
import type { WebSocketFrame } from './frames.js';

export interface WebSocketOptions<
  Opts = unknown,
  Bindings = AnyBindings,
  State = unknown,
  Message = string,
  Promised = unknown,
> extends SessionOptions<Opts, Bindings, State, Message, Promised> {
  /** Runs after the upgrade, before any frame or message. */
  open?: (socket: WebSocketConnection<Bindings, Promised>, state: State) => unknown;
  /** Takes one frame from the client. Return `stop` to close with 1000. */
  handle?: (
    frame: WebSocketFrame,
    socket: WebSocketConnection<Bindings, Promised>,
    state: State,
  ) => unknown;
  /** Takes one message from the inbox. Return `stop` to close with 1000. */
  info?: (
    message: Message,
    socket: WebSocketConnection<Bindings, Promised>,
    state: State,
  ) => unknown;
  /** The subprotocols on offer, in order of preference. */
  protocols?: readonly string[];
  /** Which other origins' pages may connect. Default: none. */
  origins?:
    | '*'
    | readonly string[]
    | ((origin: string, req: Req<Bindings, Promised>) => MaybePromise<boolean>);
  /** Accepts permessage-deflate. Default: false. */
  compress?: boolean | DeflateOptions;
  /** How long a client may be silent, though pinged. Default: 60,000. */
  idleTimeout?: number;
  /** The largest incoming message in bytes, once joined and inflated. Default: 1 MiB. */
  maxFrameSize?: number;
  /** The memory that may hold what a slow client has yet to read. Default: 16 MiB. */
  maxSendBuffer?: number;
}

const DEFAULTS = {
  idleTimeout: 60_000,
  maxFrameSize: 1024 * 1024,
  maxSendBuffer: 16 * 1024 * 1024,
};

export type Settings = WebSocketOptions<unknown, AnyBindings, unknown, unknown> & typeof DEFAULTS;

/** A text message must fit in a string, which V8 keeps under 512 MiB. */
const MAX_FRAME_SIZE = 500 * 1024 * 1024;

const token = is.rule('a token', (value) => typeof value === 'string' && isToken(value));
const origin = is.rule('an origin, such as "https://example.com"', isOrigin);

export const LIVE_RULES = {
  compress: is.boolean,
  idleTimeout: is.duration,
  maxFrameSize: is.integer(1, MAX_FRAME_SIZE),
};

const RULES = {
  ...SESSION_RULES,
  open: is.function,
  handle: is.function,
  protocols: is.listOf(token),
  origins: is.either(is.oneOf('*'), is.function, is.listOf(origin)),
  ...LIVE_RULES,
  compress: is.either(is.boolean, is.shape(DEFLATE_RULES)),
  maxSendBuffer: is.integer(1),
};

export function checkWebSocketOptions(options: object): Settings {
  checkOptions('websocket', options, RULES);
  return withDefaults(DEFAULTS, options);
}
