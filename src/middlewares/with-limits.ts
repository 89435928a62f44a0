import { checkOptions, is, type Rules } from '../options.js';
import type { Middleware } from '../pipeline/middleware.js';
import type { Context, Limits } from '../req/context.js';
import { CONTEXT } from '../req/internals.js';
import { changeLimits, REQUEST_LIMITS, SOCKET_LIMITS } from '../req/limits.js';
import type { Req } from '../req/req.js';

/** The limits that one route can change: those on its body and its reply. */
export type RouteLimits = Partial<Pick<Limits, (typeof REQUEST_LIMITS)[number]>>;

/**
 * Raises or lowers the listener's limits for the requests that pass through it.
 *
 * @example
 * route({ path: '/upload', middlewares: [withLimits({ maxBodySize: 20_000_000 })] }, upload);
 */
export function withLimits(limits: RouteLimits): Middleware {
  const tooLate = is.absent('it applies before a route is known, so set it on the listener');
  const rules: Rules = {
    ...is.each(REQUEST_LIMITS, is.integer(1)),
    ...is.each([...SOCKET_LIMITS, 'maxTargetLength'], tooLate),
  };
  checkOptions('withLimits', limits, rules);
  const given = { ...limits };

  // One for each listener that the route is on, so that a request allocates nothing.
  const changed = new WeakMap<Context<Req>, Context<Req>>();
  return (req) => {
    const context = req[CONTEXT];
    let own = changed.get(context);
    if (own === undefined) {
      own = {
        ...context,
        limits: changeLimits(context.limits, given),
        givenMaxJsonItems: given.maxJsonItems ?? context.givenMaxJsonItems,
      };
      changed.set(context, own);
    }
    req[CONTEXT] = own;
  };
}
