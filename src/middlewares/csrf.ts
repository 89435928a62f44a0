import { refusal } from '../errors.js';
import { checkOptions, is } from '../options.js';
import type { Middleware } from '../pipeline/middleware.js';
import { andThen, type MaybePromise } from '../promises.js';
import { isOrigin, isSameOrigin } from '../req/read/origins.js';
import type { Req } from '../req/req.js';
import { handlerOf } from '../router/router.js';

/** The exceptions to `csrf`'s check. */
export interface CsrfOptions {
  /** Other origins whose pages may send unsafe requests: a list, or a function that returns true. */
  origins?: readonly string[] | ((origin: string, req: Req) => MaybePromise<boolean>);
  /** Return true to let a request through unchecked, such as a payment provider's form. */
  skip?: (req: Req) => boolean;
}

const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS']);

// Any page can take on the origin "null", by running in a sandboxed frame.
const ORIGIN = is.rule(
  'an origin such as "https://example.com", with no path',
  (value) => isOrigin(value) && value !== 'null',
);
const RULES = { origins: is.either(is.function, is.listOf(ORIGIN)), skip: is.function };

/**
 * Answers 403 when a page of another origin sends any method but GET, HEAD or OPTIONS. It reads the
 * headers that browsers set, so forms need no token.
 *
 * @example
 * const middlewares = [csrf({ origins: ['https://app.example.com'] }), router, handler];
 */
export function csrf(options: CsrfOptions = {}): Middleware {
  checkOptions('csrf', options, RULES);
  const { origins = [], skip } = options;
  const trusts =
    typeof origins === 'function' ? origins : (origin: string) => origins.includes(origin);

  const middleware: Middleware = (req, env) => {
    if (SAFE_METHODS.has(req.method) || !isCrossOrigin(req) || skip?.(req) === true) return;
    const handler = handlerOf(req, env);
    if (typeof handler === 'object' && handler.checksOrigin) return;
    const { origin } = req.headers;
    const hasOrigin = origin !== undefined && origin !== 'null';
    return andThen(hasOrigin && trusts(origin, req), refuseUnless);
  };
  middleware.describe = {
    methods: ['POST', 'PUT', 'PATCH', 'DELETE'],
    replies: { 403: { description: 'A page of another origin sent the request' } },
  };
  return middleware;
}

function isCrossOrigin(req: Req): boolean {
  const { origin, 'sec-fetch-site': site } = req.headers;
  // "none" means that the user made the request, not a page.
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  // Browsers send only Origin over plain HTTP. A client that sends neither header is no browser.
  return origin !== undefined && !isSameOrigin(origin, req);
}

function refuseUnless(trusted: boolean): void {
  if (trusted === true) return;
  throw refusal('DROVER_CROSS_ORIGIN', 'Pages of other origins may not send this request');
}
