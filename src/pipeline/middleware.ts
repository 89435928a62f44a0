import type { MaybePromise } from '../promises.js';
import type { AnyBindings, Meta, Req } from '../req/req.js';
import type { OwnDescribe } from './description.js';
import type { AnyHandler } from './handler-contract.js';

/** Returned by a middleware to end the chain, and by a callback to end its handler. */
export const stop: unique symbol = Symbol('drover.stop');

/** One request's copy of the listener's `env`. Type your own members by declaration merging. */
export interface Env {
  /** Set by `router` and run by `handler`; a middleware between them may replace it. */
  handler?: AnyHandler;
  handlerOpts?: unknown;
  [name: string]: unknown;
}

/** The warning for a middleware that {@link isConnectStyle}. */
export const CONNECT_STYLE =
  'a middleware has three parameters, but is called with (req, env). If it was written for Express or Connect, list it as fromConnect(middleware)';

/** Such a function usually takes `(req, res, next)`. It is not refused, since it may have another use for a third. */
export function isConnectStyle(middleware: Middleware): boolean {
  return middleware.length >= 3;
}

export type Outcome = void | typeof stop;

/** Exists only in the types, to carry a middleware's promise. */
declare const PROMISES: unique symbol;

/**
 * One step of the chain. Returning `stop`, or replying before the handler has run, ends it.
 * `Promised` is what the middleware puts in `req.meta` before it lets a request through. The
 * handlers of a route or group that lists the middleware get those members as required ones.
 * `Needed` is what earlier middlewares must have promised, and `Bindings` what its route must have.
 *
 * @example
 * const findTenant: Middleware<{ tenant: string }> = (req) => {
 *   req.meta.tenant = req.host;
 * };
 */
export interface Middleware<Promised = unknown, Needed = unknown, Bindings = AnyBindings> {
  (
    req: Req<Bindings, Needed> & { readonly meta: Meta & Partial<Promised> },
    env: Env,
  ): MaybePromise<Outcome>;
  /** What the middleware adds to the OpenAPI document of each route that it runs on. */
  describe?: OwnDescribe;
  // A method is compared in both directions, so a list of middlewares takes any other middleware.
  [PROMISES]?(meta: Promised): void;
}

/**
 * A middleware that reads its route's opts, such as a database, from `env.handlerOpts`. It fits the
 * `middlewares` of an endpoint, a route or a group, and compiles only where the opts are given.
 *
 * @example
 * const findTenant: RouteMiddleware<{ tenant: Tenant }, Database> = async (req, env) => {
 *   req.meta.tenant = await env.handlerOpts.tenantAt(req.host);
 * };
 */
export interface RouteMiddleware<Promised, Opts, Needed = unknown, Bindings = AnyBindings> {
  (
    req: Req<Bindings, Needed> & { readonly meta: Meta & Partial<Promised> },
    env: Env & { handlerOpts: Opts },
  ): MaybePromise<Outcome>;
  /** What the middleware adds to the OpenAPI document of each route that it runs on. */
  describe?: OwnDescribe;
  [PROMISES]?(meta: Promised): void;
}

/**
 * Middlewares of both kinds, whatever they need: `InOrder` checks that. The method gives an inline
 * one its parameters, and takes narrower ones too, because a method's are compared in both directions.
 */
export type Middlewares<GivenEnv = never> = readonly ({
  (req: never, env: GivenEnv): MaybePromise<Outcome>;
  describe?: OwnDescribe;
} & {
  // biome-ignore lint/suspicious/noExplicitAny: only `any` is both readable and comparable with all bindings
  run(req: Req<any>, env: Env): MaybePromise<Outcome>;
}['run'])[];

/** The opts that satisfy every middleware of a list. */
export type OptsNeededBy<List> = List extends readonly ((
  req: never,
  env: infer Needed,
) => unknown)[]
  ? [Needed] extends [{ handlerOpts: infer Opts }]
    ? Opts
    : unknown
  : unknown;

/** All that a list of middlewares promises. A list that is not a tuple promises nothing. */
export type PromisedBy<List> = List extends readonly [infer First, ...infer Rest]
  ? PromiseOf<First> & PromisedBy<Rest>
  : List extends readonly [...infer Rest, infer Last]
    ? PromisedBy<Rest> & PromiseOf<Last>
    : unknown;

/** Of a choice between middlewares, only what every one of them promises is certain. */
export type PromiseOf<M> = M extends { [PROMISES]?(meta: infer Promised): void }
  ? Promised
  : unknown;
