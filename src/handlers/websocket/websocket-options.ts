import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isSchema } from '../../constraints/constraint.js';
import type { ValidationError } from '../../constraints/validation-error.js';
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
  Received = unknown,
  Sent = unknown,
> extends SessionOptions<Opts, Bindings, State, Message, Promised> {
  /** Runs after the upgrade, before any frame or message. */
  open?: (socket: WebSocketConnection<Bindings, Promised, Sent>, state: State) => unknown;
  /** The schema of the client's messages. One that does not fit closes the socket with 1007. */
  receives?: StandardSchemaV1<unknown, Received>;
  /** The schema that types, checks and filters what `socket.sendJson` sends. */
  sends?: StandardSchemaV1<Sent, unknown>;
  /** Takes one JSON message from the client, as `receives` gives it. Return `stop` to close with 1000. */
  message?: (
    message: NoInfer<Received>,
    socket: WebSocketConnection<Bindings, Promised, Sent>,
    state: State,
  ) => unknown;
  /** Takes the error for a message that does not fit, and so keeps the socket open. */
  invalid?: (
    error: ValidationError,
    socket: WebSocketConnection<Bindings, Promised, Sent>,
    state: State,
  ) => unknown;
  /** Takes one frame from the client, but no text if there is `message`. Return `stop` to close with 1000. */
  handle?: (
    frame: WebSocketFrame,
    socket: WebSocketConnection<Bindings, Promised, Sent>,
    state: State,
  ) => unknown;
  /** Takes one message from the inbox. Return `stop` to close with 1000. */
  info?: (
    message: Message,
    socket: WebSocketConnection<Bindings, Promised, Sent>,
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
const schema = is.rule('a Standard Schema', isSchema);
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
  receives: schema,
  sends: schema,
  message: is.function,
  invalid: is.function,
  protocols: is.listOf(token),
  origins: is.either(is.oneOf('*'), is.function, is.listOf(origin)),
  ...LIVE_RULES,
  compress: is.either(is.boolean, is.shape(DEFLATE_RULES)),
  maxSendBuffer: is.integer(1),
};

export function checkWebSocketOptions(options: object): Settings {
  checkOptions('websocket', options, RULES);
  const settings: Settings = withDefaults(DEFAULTS, options);
  if (settings.receives || settings.invalid) {
    checkOptions('websocket', options, { ...RULES, message: is.required(is.function) });
  }
  return settings;
}
