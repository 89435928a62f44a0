// Types that give each middleware of a list the `req` that those before it have promised.
import type { MaybePromise } from '../promises.js';
import type { AnyBindings, Meta, Req } from '../req/req.js';
import type { Known } from './inference.js';
import type { Env, Middlewares, Outcome, PromisedBy, PromiseOf } from './middleware.js';

/**
 * Allows anything, and makes TypeScript infer `T` member by member. It then knows the other members
 * of a list or an object before it has typed an inline function among them, which is `unknown` in `T`.
 */
export type Piecewise<T> = [T] extends [unknown] ? unknown : { readonly [Key in keyof T]: T[Key] };

/**
 * Any middleware that can be called with a `Given`. Two signatures that cannot be merged give an inline
 * function no types, so in a union it gets them from the other member.
 */
export interface Taking<Given> {
  (req: Given, env: never): MaybePromise<Outcome>;
  <_Unused>(req: Given, env: never): MaybePromise<Outcome>;
}

/**
 * A list whose middlewares may need `Bindings`, what is `Promised` around the list, and what the ones
 * before them promise. `Seen` is the list, inferred piecewise. With `Checked` as `never`, inline
 * middlewares get their types, and the needs of the others are left for the caller to check.
 */
export type InOrder<Seen, Bindings, Promised, Checked = unknown> = Piecewise<Seen> &
  Positions<OrInline<Known<Seen>>, Bindings, Promised, Taking<Bare<Bindings> & Checked>> &
  AfterSpread<Known<Seen>, Bindings, Promised, Taking<Bare<Bindings> & Checked>>;

/** A middleware that needs no promise fits anywhere, even if it promises a member that is there already. */
type Bare<Bindings> = Req<Bindings & AnyBindings> & { readonly meta: Meta & Partial<unknown> };

/** Nothing is inferred from a list that holds only inline functions. */
type OrInline<Seen> = unknown extends Seen
  ? [Seen, Seen, Seen, Seen, Seen, Seen, Seen, Seen]
  : Seen;

/** With a tuple in place of this object, an inline middleware after a spread would get no type. */
type Positions<
  Rest,
  Bindings,
  Promised,
  Exempt,
  Before extends unknown[] = [],
> = Rest extends readonly [infer Next, ...infer Later]
  ? { readonly [Index in Before['length']]?: Step<Bindings, Promised> | Exempt } & Positions<
      Later,
      Bindings,
      Promised & PromiseOf<Next>,
      Exempt,
      [...Before, Next]
    >
  : unknown;

/** In a list of unknown length there are no positions, so the order is not checked. */
type AfterSpread<Seen, Bindings, Promised, Exempt> = Seen extends readonly unknown[]
  ? number extends Seen['length']
    ? unknown extends Seen[number]
      ? unknown
      : Each<Taking<Req<Bindings & AnyBindings, Promised & PromisedBy<Seen>>> | Exempt>
    : unknown
  : unknown;

/** Without a member `0`, TypeScript would not read the list that this is checked against as a tuple. */
type Each<Item> = { readonly 0?: Middlewares[number] } & { readonly [index: number]: Item };

/** The second signature gives an inline middleware its `env`. Bindings of the host are `unknown`. */
type Step<Bindings, Promised> = ((
  req: Req<Bindings & AnyBindings, Promised>,
  env: never,
) => MaybePromise<Outcome>) &
  { run(req: never, env: Env): MaybePromise<Outcome> }['run'];

/** The `req` that satisfies every middleware of a list. */
type ReqNeededBy<List> = List extends readonly ((req: infer Needed, env: never) => unknown)[]
  ? Needed
  : unknown;

/** The bindings that the middlewares of a list need, or else `None`. */
export type BindingsNeededBy<List, None = unknown> =
  ReqNeededBy<List> extends { bindings: infer Needed }
    ? AnyBindings extends Needed
      ? None
      : Needed
    : None;

/** What each middleware of a list needs in `req.meta`, taken by itself. */
export type MetaNeededBy<List> =
  ReqNeededBy<List> extends { meta: infer Needed }
    ? Meta extends Needed
      ? unknown
      : Unmet<Needed, Meta>
    : unknown;

/** What a list needs in `req.meta` before it runs, since none of its earlier middlewares promises it. */
export type UnmetIn<List, Own = unknown> = List extends readonly [infer Next, ...infer Later]
  ? Unmet<MetaNeededBy<[Next]>, Own> & UnmetIn<Later, Own & PromiseOf<Next>>
  : Unmet<MetaNeededBy<List>, Own & PromisedBy<List>>;

/** The members of `Needed` that `Own` does not have. */
export type Unmet<Needed, Own> = Own extends Needed
  ? unknown
  : { [Name in keyof Needed as Own extends Pick<Needed, Name> ? never : Name]: Needed[Name] };
