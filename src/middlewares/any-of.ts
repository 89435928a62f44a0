import { DroverError, HttpError } from '../errors.js';
import { markChain, runMiddlewares } from '../pipeline/chain.js';
import { descriptionsOf } from '../pipeline/description.js';
import {
  CONNECT_STYLE,
  type Env,
  isConnectStyle,
  type Middleware,
  type Middlewares,
  type OptsNeededBy,
  type Outcome,
  type PromiseOf,
  type RouteMiddleware,
  stop,
} from '../pipeline/middleware.js';
import type { BindingsNeededBy, MetaNeededBy } from '../pipeline/needs.js';
import { andThen, isPromise, type MaybePromise } from '../promises.js';
import { OUTGOING, PHASE } from '../req/internals.js';
import type { Trial } from '../req/reply/reply.js';
import { addHeaders } from '../req/reply/reply-headers.js';
import type { AnyBindings, Req } from '../req/req.js';

/** A guard's 401. */
interface Refusal {
  readonly challenge: string | string[] | undefined;
  readonly error: HttpError | undefined;
}

/** It promises what one of the guards does, and needs what all of them do. */
type Either<Guards extends Middlewares> =
  unknown extends OptsNeededBy<Guards>
    ? Middleware<
        PromiseOf<Guards[number]>,
        MetaNeededBy<Guards>,
        BindingsNeededBy<Guards, AnyBindings>
      >
    : RouteMiddleware<
        PromiseOf<Guards[number]>,
        OptsNeededBy<Guards>,
        MetaNeededBy<Guards>,
        BindingsNeededBy<Guards, AnyBindings>
      >;

/**
 * Lets a request through if one of the guards does. It tries them in order. A 401 goes on to the
 * next, and any other refusal is final. If every guard answers 401, the reply has all their challenges.
 *
 * @example
 * const who = anyOf(oauth.requireBearer('notes.read'), requireKey);
 */
export function anyOf<const Guards extends Middlewares>(...guards: Guards): Either<Guards>;
export function anyOf(...guards: Middleware[]): Middleware {
  checkGuards(guards);
  const steps = guards.map(mustDecide);

  function tryNext(req: Req, env: Env, refusals: Refusal[]): MaybePromise<Outcome> {
    const guard = steps[refusals.length];
    if (!guard) throw unauthorized(refusals);
    return andThen(new Attempt(req).run(guard, env), (result) =>
      typeof result === 'object' ? tryNext(req, env, [...refusals, result]) : result,
    );
  }
  const middleware: Middleware = (req, env) => tryNext(req, env, []);
  // Read late, since a guard's `describe` is often assigned after the guard is listed.
  middleware.describe = {
    get anyOf() {
      return guards.map(descriptionsOf);
    },
    replies: { 401: {} },
  };
  return middleware;
}

function checkGuards(guards: Middleware[]): void {
  const refuse = (why: string) => new DroverError('DROVER_INVALID_ARGUMENT', `anyOf: ${why}`);
  if (guards.length === 0) throw refuse('it takes at least one guard');
  for (const [index, guard] of guards.entries()) {
    if (typeof guard !== 'function') throw refuse(`argument ${index + 1} is not a middleware`);
    if (isConnectStyle(guard)) throw refuse(CONNECT_STYLE);
  }
}

/** A builder that was listed without being called checks nothing, and would let everyone in. */
function mustDecide(guard: Middleware): Middleware {
  return (req, env) =>
    andThen(guard(req, env), (outcome) => {
      if (typeof outcome !== 'function') return outcome;
      const message = 'anyOf: a guard returned a function; list it as guard(), not guard';
      throw new DroverError('DROVER_INVALID_HANDLER', message);
    });
}

function unauthorized(refusals: readonly Refusal[]): HttpError {
  const challenges = [...new Set(refusals.flatMap(({ challenge }) => challenge ?? []))];
  return new HttpError(401, 'The request has no valid credentials of any kind that is taken here', {
    headers: { 'www-authenticate': challenges.length > 0 ? challenges : undefined },
    cause: refusals.flatMap(({ error }) => error ?? []),
  });
}

/** One guard's turn. If it ends in a 401, the request is put back as the guard found it. */
class Attempt implements Trial {
  readonly #req: Req;
  readonly #outer: Trial | undefined;
  #isAdmitted = false;
  readonly undo: (() => void)[];
  held: Trial['held'];

  constructor(req: Req) {
    const reply = req[OUTGOING];
    this.#req = req;
    this.#outer = reply.trial;
    this.undo = [markChain(req), markMeta(req), reply.mark()];
    reply.trial = this;
  }

  /** After a timeout, the request has been answered without the guard. */
  get isOpen(): boolean {
    return !this.#isAdmitted && this.#req[PHASE] !== 'failed';
  }

  run(guard: Middleware, env: Env): MaybePromise<Outcome | Refusal> {
    const ended = (outcome: Outcome) => this.#ended(outcome);
    const threw = (error: unknown) => this.#threw(error);
    let running: MaybePromise<Outcome>;
    try {
      // A guard made with `around` runs the handler too, so only a step of its own can tell that it passed.
      running = runMiddlewares([guard, () => this.#admit()], this.#req, env);
    } catch (error) {
      return threw(error);
    }
    return isPromise(running) ? Promise.resolve(running).then(ended, threw) : ended(running);
  }

  #admit(): Outcome {
    // Among an endpoint's own middlewares, a reply does not end the chain by itself.
    if (this.#req.replied) return stop;
    this.#isAdmitted = true;
    this.#req[OUTGOING].endTrial(this, this.#outer);
  }

  #ended(outcome: Outcome): Outcome | Refusal {
    if (this.#isAdmitted) return outcome;
    this.#req[OUTGOING].endTrial(this, this.#outer);
    return this.held && this.isOpen
      ? this.#refused(this.held['www-authenticate'], undefined)
      : stop;
  }

  #threw(error: unknown): Refusal {
    const req = this.#req;
    if (this.#isAdmitted) throw error;
    req[OUTGOING].endTrial(this, this.#outer);
    const isUnauthorized = error instanceof HttpError && error.status === 401;
    if (!isUnauthorized || !this.isOpen || req.replied) throw error;
    return this.#refused(addHeaders(req.respHeaders(), error.headers)['www-authenticate'], error);
  }

  #refused(challenge: Refusal['challenge'], error: HttpError | undefined): Refusal {
    for (const undo of this.undo) undo();
    return { challenge, error };
  }
}

/** Returns a function that gives `req.meta` the members that it has now. */
function markMeta({ meta }: Req): () => void {
  const saved = { ...meta };
  return () => {
    for (const key of Reflect.ownKeys(meta)) {
      if (!Object.hasOwn(saved, key)) Reflect.deleteProperty(meta, key);
    }
    Object.assign(meta, saved);
  };
}
