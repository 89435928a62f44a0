import type { Constraint, Converted } from '../constraints/constraint.js';
import type { AnyHandler, HandlerLike } from '../pipeline/handler-contract.js';
import type { Middleware } from '../pipeline/middleware.js';
import type { PatternBindings } from './pattern-bindings.js';

export type Constraints = Readonly<Record<string, Constraint>>;

export interface RouteSpec {
  path: string;
  /** By binding. Naming a binding of the host or of a group's prefix gives it a type here too. */
  constraints?: Constraints;
  /** For `listener.pathFor`. */
  name?: string;
  /** Run after matching, and after those of any groups around the route. */
  middlewares?: readonly Middleware[];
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
  readonly routes: Routes;
}

export interface Host {
  readonly kind: 'host';
  readonly spec: HostSpec;
  readonly routes: Routes;
}

/** A list inside the list counts as its members. */
export type Routes = readonly (Route | Group | Routes)[];

/** Routes for any host, or hosts with their routes. */
export type RouteTable = Routes | readonly Host[];

type Constrained<Bound, C> = {
  [Name in keyof Bound | keyof C]:
    | (Name extends keyof C ? Converted<C[Name]> : string)
    | (Name extends keyof Bound ? Extract<Bound[Name], undefined> : never);
};

/** The type of `req.bindings` for a path pattern and its constraints. */
type BindingsOf<Spec> = Spec extends RouteSpec
  ? Constrained<PatternBindings<Spec['path']>, Spec extends { constraints: infer C } ? C : unknown>
  : Constrained<PatternBindings<Extract<Spec, string>>, unknown>;

/**
 * Pairs a path pattern with a handler, and with the opts that the handler is given.
 *
 * @example
 * route('/hello/[:name]', (req) => req.reply(200, {}, `Hello ${req.bindings.name ?? 'world'}`));
 * route({ path: '/notes/:id', constraints: { id: int }, name: 'note' }, noteHandler, db);
 */
export function route<const Spec extends string | RouteSpec, Opts = undefined>(
  spec: Spec,
  handler: HandlerLike<Opts, BindingsOf<Spec>>,
  ...opts: undefined extends Opts ? [opts?: Opts] : [opts: Opts]
): Route {
  return {
    kind: 'route',
    spec: typeof spec === 'string' ? { path: spec } : spec,
    handler,
    opts: opts[0],
  };
}

/**
 * Puts routes under a prefix, with middlewares that run once one of them has matched.
 *
 * @example
 * group('/admin', [oauth.requireBearer('admin.*')], [route('/stats', stats)]);
 */
export function group(prefix: string, middlewares: readonly Middleware[], routes: Routes): Group {
  return { kind: 'group', prefix, middlewares, routes };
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
