import { METHODS } from 'node:http';
import { DroverError } from '../errors.js';
import type { AnyBindings, Req } from '../req/req.js';
import type { OwnDescribe } from './description.js';

/** Why a handler ended. */
export type TerminateReason =
  | { readonly type: 'normal' | 'stop' | 'timeout' | 'closed' | 'shutdown' }
  /** The client closed a WebSocket. */
  | { readonly type: 'remote'; readonly code: number; readonly reason: string }
  /** `error` is the client's fault or a limit; `crash` is anything else that was thrown. */
  | { readonly type: 'error' | 'crash'; readonly error: unknown };

/** What a handler may know of its route at start-up. */
export interface RouteInfo {
  readonly pattern: string;
  /** The pattern ends in `[...]`. */
  readonly hasPathInfo: boolean;
  /** The method that the handler is listed under in `methods`. Undefined if it gets every method. */
  readonly method?: string;
  /** Logs a warning about this route, for a mistake that need not stop the listener. */
  readonly warn?: (message: string) => void;
}

/**
 * A handler as an object or a module. `loop`, `rest` and the others build one of these.
 * `Promised` is what it needs its route's middlewares to have put in `req.meta`.
 */
export interface Handler<
  Opts = unknown,
  Bindings = AnyBindings,
  State = unknown,
  Promised = unknown,
> {
  /** What it returns is the state; `switchTo(…)` passes the request on. */
  init: (req: Req<Bindings, Promised>, opts: Opts) => unknown;
  /** Runs once, when `init` has ended and the exchange is over. Without a state if `init` threw. */
  terminate?(
    reason: TerminateReason,
    req: Req<Bindings, Promised>,
    state: State | undefined,
  ): unknown;
  /** Runs when the route is compiled, to throw if the handler cannot work there. */
  checkRoute?(route: RouteInfo, opts: Opts): void;
  /** What the handler takes and sends, for the OpenAPI document and `listRoutes`. */
  describe?: OwnDescribe;
  /** @internal It decides by itself what pages of other origins may send, so `csrf` leaves it alone. */
  checksOrigin?: true;
  /** @internal Its path was added after a release, so a program's own route for that path wins. */
  givesWay?: boolean;
}

/** Whatever a route takes: a function, or an object or module with `init`. */
export type HandlerLike<Opts = unknown, Bindings = AnyBindings, Promised = unknown> =
  | ((req: Req<Bindings, Promised>, opts: Opts) => unknown)
  | Handler<Opts, Bindings, unknown, Promised>
  // A class whose `describe` is private.
  | Omit<Handler<Opts, Bindings, unknown, Promised>, 'describe'>;

/** A handler for some opts and bindings, which were checked where it was given. */
// biome-ignore lint/suspicious/noExplicitAny: only `any` takes every handler and still types an inline one
export type AnyHandler = HandlerLike<any, any, any>;

export class Switch {
  constructor(
    readonly handler: AnyHandler,
    readonly opts: unknown,
  ) {}
}

/**
 * Returned from `init`, it passes the request to another handler.
 *
 * @example
 * route('/feed', (req) => (req.upgrade ? switchTo(socketFeed) : switchTo(eventFeed, { retry: 5 })));
 */
export function switchTo<Bindings, Promised = unknown>(
  handler: HandlerLike<undefined, Bindings, Promised>,
): Switch;
export function switchTo<Opts, Bindings, Promised = unknown>(
  handler: HandlerLike<Opts, Bindings, Promised>,
  opts: Opts,
): Switch;
export function switchTo(handler: AnyHandler, opts?: unknown): Switch {
  return new Switch(handler, opts);
}

export function assertHandler(handler: unknown, where: string): asserts handler is AnyHandler {
  if (typeof handler === 'function') return;
  const { init, terminate } = (handler ?? {}) as Partial<Handler>;
  if (typeof init === 'function' && (terminate === undefined || typeof terminate === 'function')) {
    return;
  }
  if (Object.keys(handler ?? {}).some((key) => METHODS.includes(key))) {
    const message = `${where}: to choose a handler by method, wrap the object in methods(…)`;
    throw new DroverError('DROVER_INVALID_HANDLER', message);
  }
  const shapes = 'a function, or an object or module with init and optionally terminate';
  throw new DroverError('DROVER_INVALID_HANDLER', `${where}: a handler is ${shapes}`);
}
