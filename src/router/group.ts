import { checkOptions, is, isRecord } from '../options.js';
import { type Describe, isDescribe } from '../pipeline/description.js';
import type { AnyHandler, HandlerLike } from '../pipeline/handler-contract.js';
import type { Known } from '../pipeline/inference.js';
import type {
  Env,
  Middleware,
  Middlewares,
  OptsNeededBy,
  PromisedBy,
} from '../pipeline/middleware.js';
import type { InOrder } from '../pipeline/needs.js';
import { badRoute } from './pattern.js';
import type { Constrained } from './pattern-bindings.js';
import {
  type BindingsOf,
  type Constraints,
  type GivenSpec,
  type Group,
  type Guarded,
  type OptsNeededIn,
  type PromisedIn,
  type Route,
  type RouteSpec,
  type Routes,
  route,
} from './routes.js';

type NoConstraints = Record<never, never>;

/** What {@link group} takes before a `build` function. */
export interface GroupSpec<Prefix = string, C = Constraints, List = Middlewares, Opts = unknown> {
  /** Put before the path of each route. Default: none. */
  prefix?: Prefix;
  /** For the bindings of the prefix, or of the host. */
  constraints?: C;
  /** Run once a route of the group has matched. */
  middlewares?: List;
  /** The opts of each route that gives none. Default: those of the group around this one. */
  opts?: Opts;
  /** Adds to the OpenAPI entry of each route, as in `{ tags: ['Admin'] }`. */
  describe?: Describe;
}

/** Allows anything if `Opts` is what the middlewares need. Otherwise its member is the error message. */
type Giving<Opts, Needed> = unknown extends Needed
  ? unknown
  : [Opts] extends [Needed]
    ? unknown
    : { 'opts of this type': Needed };

/** Exists only in the types, so that a `build` that needs a binding does not fit a group without it. */
declare const BINDINGS: unique symbol;

/**
 * `route` and `group` inside a group. They know its opts, its bindings and its promises. `Needed`
 * is what the group's middlewares need from the opts of a route that gives its own.
 */
export interface GroupScope<
  Opts = undefined,
  Bindings = unknown,
  Promised = unknown,
  Needed = unknown,
> {
  readonly [BINDINGS]?: Bindings;
  readonly route: {
    <const Spec extends string | GivenSpec, SeenSpec = unknown, Seen = unknown>(
      spec: Spec &
        (string | ({ middlewares?: Middlewares } & Guarded<SeenSpec, Seen, Bindings, Promised>)),
      handler: HandlerLike<Opts, BindingsOf<Spec, Bindings>, Promised & PromisedIn<Spec>> &
        Giving<Opts, OptsNeededIn<Spec>>,
    ): Route;
    <const Spec extends string | GivenSpec, Own, SeenSpec = unknown, Seen = unknown>(
      spec: Spec &
        (string | ({ middlewares?: Middlewares } & Guarded<SeenSpec, Seen, Bindings, Promised>)),
      handler: HandlerLike<Own, BindingsOf<Spec, Bindings>, Promised & PromisedIn<Spec>>,
      opts: Own & Needed & OptsNeededIn<Spec>,
    ): Route;
  };
  readonly group: {
    <Prefix extends string, const List extends Middlewares<Env> = Middlewares<Env>, Seen = unknown>(
      prefix: Prefix,
      middlewares: List & InOrder<Seen, Constrained<Bindings, NoInfer<Prefix>, unknown>, Promised>,
      routes: Routes,
    ): Group;
    (prefix: string, middlewares: readonly Middleware[], routes: Routes): Group;
    <
      Prefix extends string = '',
      C extends Constraints = NoConstraints,
      const List extends Middlewares = Middlewares,
      Own = Opts,
      SeenSpec = unknown,
      Seen = unknown,
    >(
      spec: GroupSpec<Prefix, C, List, Own> &
        Guarded<SeenSpec, Seen, Bindings, Promised> &
        Giving<Own, Needed & OptsNeededBy<List>>,
      build: (
        scope: GroupScope<
          Known<Own>,
          Constrained<Bindings, Known<Prefix>, Known<C>>,
          Promised & PromisedBy<List>,
          Needed & OptsNeededBy<List>
        >,
      ) => Routes,
    ): Group;
  };
}

const SPEC_RULES = {
  prefix: is.rule('a string', (value) => typeof value === 'string'),
  constraints: is.object,
  middlewares: is.listOf(is.function),
  opts: is.rule('any value', () => true),
  describe: isDescribe,
};

/**
 * Puts routes under a prefix. The handlers' types include the prefix's bindings, the group's `opts`
 * and what its middlewares promise.
 *
 * @example
 * group({ prefix: '/books/:book', middlewares: [oauth.requireBearer()], opts: db }, ({ route }) => [
 *   route('/notes', (req, db) => req.replyJson(200, db.notes(req.bindings.book, req.meta.auth.user))),
 * ]);
 */
export function group<
  Prefix extends string = '',
  C extends Constraints = NoConstraints,
  const List extends Middlewares = Middlewares,
  Opts = undefined,
  SeenSpec = unknown,
  Seen = unknown,
>(
  spec: GroupSpec<Prefix, C, List, Opts> &
    Guarded<SeenSpec, Seen> &
    Giving<Opts, OptsNeededBy<List>>,
  build: (
    scope: GroupScope<
      Known<Opts>,
      Constrained<unknown, Known<Prefix>, Known<C>>,
      PromisedBy<List>,
      OptsNeededBy<List>
    >,
  ) => Routes,
): Group;
/**
 * Puts routes under a prefix, with middlewares that run once one of them has matched.
 *
 * @example
 * group('/admin', [oauth.requireBearer('admin.*')], [route('/stats', stats)]);
 */
export function group<
  Prefix extends string,
  const List extends Middlewares<Env> = Middlewares<Env>,
  Seen = unknown,
>(
  prefix: Prefix,
  middlewares: List & InOrder<Seen, Constrained<unknown, NoInfer<Prefix>, unknown>, unknown>,
  routes: Routes,
): Group;
/** The same for middlewares that need nothing. `Parameters<typeof group>` reads this signature. */
export function group(prefix: string, middlewares: readonly Middleware[], routes: Routes): Group;
export function group(...args: unknown[]): Group {
  return buildGroup(undefined, args);
}

function buildGroup(outerOpts: unknown, [first, second, third]: unknown[]): Group {
  // The members of the list form are checked when the table is compiled.
  if (!isRecord(first)) {
    return { kind: 'group', prefix: first, middlewares: second, routes: third } as Group;
  }
  const spec: GroupSpec = first;
  const { prefix = '', middlewares = [], constraints, describe } = spec;
  checkOptions(`Group ${JSON.stringify(prefix)}`, spec, SPEC_RULES);
  if (typeof second !== 'function') {
    throw badRoute(prefix, 'after a spec, group takes a function that returns the routes');
  }
  const routes = second(scopeWith('opts' in spec ? spec.opts : outerOpts));
  return { kind: 'group', prefix, middlewares, constraints, describe, routes };
}

function scopeWith(opts: unknown): GroupScope<unknown> {
  return {
    route: (spec: string | RouteSpec, handler: AnyHandler, ...own: unknown[]) =>
      route(spec, handler, own.length > 0 ? own[0] : opts),
    group: (...args: unknown[]) => buildGroup(opts, args),
  };
}
