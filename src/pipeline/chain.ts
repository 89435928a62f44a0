import { DroverError, isError } from '../errors.js';
import { isPromise, type MaybePromise } from '../promises.js';
import { CHAIN, LAST_HANDLER, PHASE, SPENT_HANDLER } from '../req/internals.js';
import type { Req } from '../req/req.js';
import { warnOfIgnoredReturn } from './ignored-returns.js';
import { type Env, type Middleware, type Outcome, stop } from './middleware.js';

/** A list of middlewares in progress. A route's list runs inside the listener's, which is `outer`. */
interface Chain {
  readonly middlewares: readonly Middleware[];
  readonly outer: Chain | undefined;
  /** The index of the next middleware to run. */
  position: number;
}

/** Runs middlewares in order. It makes no promise until one of them returns one. */
export function runMiddlewares(
  middlewares: readonly Middleware[],
  req: Req,
  env: Env,
): MaybePromise<Outcome> {
  if (middlewares.length === 0) return;
  return advance({ middlewares, outer: chainOf(req), position: 0 }, req, env);
}

/** Removes and returns every middleware that has yet to run. The caller must run them, or nobody will. */
export function takeRemaining(req: Req): Middleware[] {
  const remaining: Middleware[] = [];
  for (let chain = chainOf(req); chain; chain = chain.outer) {
    remaining.push(...chain.middlewares.slice(chain.position));
    chain.position = chain.middlewares.length;
  }
  req[CHAIN] = undefined;
  return remaining;
}

/** Returns a function that gives back whatever `takeRemaining` takes from now on. */
export function markChain(req: Req): () => void {
  const innermost = chainOf(req);
  const marks: [Chain, number][] = [];
  for (let chain = innermost; chain; chain = chain.outer) marks.push([chain, chain.position]);
  return () => {
    for (const [chain, position] of marks) chain.position = position;
    req[CHAIN] = innermost;
  };
}

function chainOf(req: Req): Chain | undefined {
  return req[CHAIN] as Chain | undefined;
}

function advance(chain: Chain, req: Req, env: Env): MaybePromise<Outcome> {
  const { middlewares } = chain;
  while (chain.position < middlewares.length) {
    const middleware = middlewares[chain.position++] as Middleware;
    const isLast = chain.position === middlewares.length;
    req[CHAIN] = isLast ? chain.outer : chain;
    if (req[PHASE] === 'handled') req[SPENT_HANDLER] = req[LAST_HANDLER];

    const outcome = middleware(req, env);
    if (isPromise(outcome)) return isLast ? outcome : advanceAfter(outcome, chain, req, env);
    if (endsChain(outcome, req)) return stop;
  }
}

function advanceAfter(
  outcome: PromiseLike<Outcome>,
  chain: Chain,
  req: Req,
  env: Env,
): PromiseLike<Outcome> {
  return outcome.then((settled) => (endsChain(settled, req) ? stop : advance(chain, req, env)));
}

function endsChain(outcome: Outcome, req: Req): boolean {
  if (outcome !== undefined && outcome !== stop) {
    checkOutcome(outcome);
    if (typeof outcome === 'function') warnOfIgnoredReturn(req, 'uncalled-middleware');
  }
  // A reply that failed on its way out is a reply too: its sender meant the chain to end.
  return outcome === stop || req[PHASE] === 'failed' || (req.replied && req[PHASE] !== 'handled');
}

/** A guard that returns `false` or an Error means to refuse, so the request must fail. */
export function checkOutcome(outcome: unknown): void {
  if (isError(outcome)) throw outcome;
  if (outcome !== false) return;
  const message = 'A middleware returned false; to refuse a request, throw an HttpError or reply';
  throw new DroverError('DROVER_INVALID_HANDLER', message);
}
