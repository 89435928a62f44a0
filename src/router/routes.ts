import type { Constraint } from '../constraints/constraint.js';
import type { Describe } from '../pipeline/description.js';
import type { AnyHandler, HandlerLike } from '../pipeline/handler-contract.js';
import type { Known } from '../pipeline/inference.js';
import type { Middleware, Middlewares, OptsNeededBy, PromisedBy } from '../pipeline/middleware.js';
import type { InOrder, Piecewise, Taking } from '../pipeline/needs.js';
import type { Constrained } from './pattern-bindings.js';

export type Constraints = Readonly<Record<string, Constraint>>;

export interface RouteSpec {
  path: string;
  /** By binding. Naming a binding of the host or of a group's prefix gives it a type here too. */
  constraints?: Constraints;
  /** For `listener.pathFor`. */
  name?: string;
  /** Run after matching, and after those of any groups around the route. */
  middlewares?: Middlewares;
  /** Adds to the route's entry in the OpenAPI document. `{ hidden: true }` leaves it out. */
  describe?: Describe;
}

export interface HostSpec {
  host: string;
  constraints?: Constraints;
}

export interface Route {
  readonly kind: 'route';
  readonly spec: RouteSpec;
  readonly handler: AnyHandler;
  readonly opts: unknown;
}

export interface Group {
  readonly kind: 'group';
  readonly prefix: string;
  readonly middlewares: readonly Middleware[];
  readonly constraints?: Constraints;
  readonly describe?: Describe;
  readonly routes: Routes;
}

export interface Host {
  readonly kind: 'host';
  readonly spec: HostSpec;
  readonly routes: Routes;
}

/** Routes and groups. Nested lists are flattened. */
export type Routes = readonly (Route | Group | Routes)[];

/** Routes for any host, or hosts with their routes. */
export type RouteTable = Routes | readonly Host[];

/** The type of `req.bindings` for a route's spec, under a prefix with the bindings `Outer`. */
export type BindingsOf<Spec, Outer = unknown> = Spec extends { path: string }
  ? Constrained<Outer, Spec['path'], Spec extends { constraints: infer C } ? C : unknown>
  : Constrained<Outer, Extract<Spec, string>, unknown>;

/** What the `middlewares` of a route's or a group's spec promise. */
export type PromisedIn<Spec> = Spec extends { middlewares: infer List }
  ? PromisedBy<List>
  : unknown;

/** The opts that the `middlewares` of a route's spec need. */
export type OptsNeededIn<Spec> = Spec extends { middlewares: infer List }
  ? OptsNeededBy<List>
  : unknown;

/**
 * The part of a route's or a group's spec that types and checks its middlewares. `SeenSpec` and `Seen`
 * are the spec and its middlewares, as far as they are known when an inline one is typed.
 */
export type Guarded<SeenSpec, Seen, Outer = unknown, Promised = unknown> = Piecewise<SeenSpec> & {
  // Most specs have none, and the compiler should spend nothing on them.
  middlewares?: 'middlewares' extends keyof SeenSpec
    ? InOrder<Seen, BindingsSeenIn<Known<SeenSpec>, Outer>, Promised>
    : unknown;
};

/** An inline constraint hides the types of all of them. */
type BindingsSeenIn<Spec, Outer> = Spec extends { constraints: infer C }
  ? unknown extends C
    ? unknown
    : Constrained<Outer, PatternOf<Spec>, C>
  : Constrained<Outer, PatternOf<Spec>, unknown>;

type PatternOf<Spec> = Spec extends
  | { path: infer Path extends string }
  | { prefix: infer Path extends string }
  ? Path
  : '';

/** A `RouteSpec` that leaves the types of its inline middlewares to `Guarded`. */
export interface GivenSpec extends Omit<RouteSpec, 'middlewares'> {
  middlewares?: readonly Taking<never>[];
}

/**
 * Pairs a path pattern with a handler, and with the opts that the handler is given.
 *
 * @example
 * route('/hello/[:name]', (req) => req.reply(200, {}, `Hello ${req.bindings.name ?? 'world'}`));
 * route({ path: '/notes/:id', constraints: { id: int }, name: 'note' }, noteHandler, db);
 */
export function route<
  const Spec extends string | GivenSpec,
  Opts = undefined,
  const List extends Middlewares = Middlewares,
  SeenSpec = unknown,
  Seen = unknown,
>(
  // The list is inferred by itself, so that the opts are known even where `Spec` is a type parameter.
  spec: Spec & (string | ({ middlewares?: List } & Guarded<SeenSpec, Seen>)),
  handler: HandlerLike<Opts, BindingsOf<Spec>, PromisedIn<Spec>>,
  ...opts: undefined extends Opts & OptsNeededBy<List>
    ? [opts?: Opts]
    : [opts: Opts & OptsNeededBy<List>]
): Route {
  return {
    kind: 'route',
    spec: typeof spec === 'string' ? { path: spec } : spec,
    handler,
    opts: opts[0],
  };
}

/**
 * Gives routes to the hosts that match a pattern.
 *
 * @example
 * [host(':tenant.example.com', routes), host('_', fallbackRoutes)];
 */
export function host(spec: string | HostSpec, routes: Routes): Host {
  return { kind: 'host', spec: typeof spec === 'string' ? { host: spec } : spec, routes };
}
