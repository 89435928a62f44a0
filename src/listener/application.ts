import { DroverError } from '../errors.js';
import { withDefaults } from '../options.js';
import { fail } from '../pipeline/failure.js';
import { handler } from '../pipeline/handler.js';
import { CONNECT_STYLE, isConnectStyle, type Middleware } from '../pipeline/middleware.js';
import { report } from '../pipeline/report.js';
import { serve } from '../pipeline/serve.js';
import { ignore } from '../promises.js';
import type { Context } from '../req/context.js';
import type { Exchange } from '../req/exchange.js';
import { PHASE } from '../req/internals.js';
import { changeLimits } from '../req/limits.js';
import { Req } from '../req/req.js';
import { Shutdown } from '../req/shutdown.js';
import { type CompiledTable, compileTable } from '../router/compile.js';
import { type RoutedEnv, router } from '../router/router.js';
import type { RouteTable } from '../router/routes.js';
import { DEFAULT_LIMITS, DEFAULT_TIMEOUTS, type ListenerOptions } from './listener-options.js';
import { guardLogger, stderrLogger } from './logger.js';
import { compileTrust } from './trust.js';

/** Smaller bodies gain less from compression than its headers cost. */
const DEFAULT_COMPRESSION = { threshold: 300 };

/** Checked for each request and not at start-up, since a middleware may call `handler` itself. */
function expectHandled(req: Req): void {
  if (req[PHASE] === 'handled') return;
  const message = 'No handler ran: option "middlewares" replaces [router, handler], so list them';
  throw new DroverError('DROVER_INVALID_OPTION', message);
}

/** All that a listener does above the protocols: it turns each exchange into a served Req. */
export class Application {
  readonly context: Context<Req>;
  readonly #middlewares: readonly Middleware[];
  /** Replaced, never changed, so that a request keeps the env it started with. */
  #env: RoutedEnv;
  /** Requests wait for this while the routes are being made. */
  #routesMade: Promise<void> | undefined;

  constructor(options: ListenerOptions) {
    const { routes, middlewares = [router, handler], compress } = options;
    if (routes === undefined && middlewares.includes(router)) {
      throw new DroverError('DROVER_INVALID_OPTION', 'option "routes" is missing');
    }
    const log = guardLogger(options.logger ?? stderrLogger, options.name);
    if (middlewares.some(isConnectStyle)) {
      log.warn({ warning: 'connect-middleware' }, `Option "middlewares": ${CONNECT_STYLE}`);
    }
    const mayLackHandler = routes !== undefined && !middlewares.includes(handler);
    this.#middlewares = mayLackHandler ? [...middlewares, expectHandled] : [...middlewares];
    this.#env = {
      handler: undefined,
      handlerOpts: undefined,
      dispatch: compileTable(routes ?? [], log.warn),
    };
    for (const [name, value] of Object.entries(options.env ?? {})) this.setEnv(name, value);

    this.context = {
      log,
      logIsDefault: options.logger === undefined,
      limits: changeLimits(DEFAULT_LIMITS, options.limits),
      givenMaxJsonItems: options.limits?.maxJsonItems,
      timeouts: withDefaults(DEFAULT_TIMEOUTS, options.timeouts),
      trust: compileTrust(options.trustProxy, options.path !== undefined),
      compress: compress
        ? withDefaults(DEFAULT_COMPRESSION, compress === true ? {} : compress)
        : undefined,
      shutdown: new Shutdown(),
      onError: options.onError,
      onResponse: options.onResponse,
      onComplete: options.onComplete,
      fail,
      report,
    };
  }

  get table(): CompiledTable {
    return this.#env.dispatch;
  }

  setRoutes(routes: RouteTable): void {
    this.#env = { ...this.#env, dispatch: compileTable(routes, this.context.log.warn) };
  }

  /** Holds every request back until the routes have come. If they fail, none is ever served. */
  awaitRoutes(routes: Promise<RouteTable>): Promise<void> {
    this.#routesMade = routes.then((table) => {
      this.setRoutes(table);
      this.#routesMade = undefined;
    });
    return this.#routesMade;
  }

  setEnv(name: string, value: unknown): void {
    if (name === 'dispatch') {
      const message = 'env.dispatch holds the compiled routes; change them with setRoutes';
      throw new DroverError('DROVER_INVALID_ARGUMENT', message);
    }
    this.#env = { ...this.#env, [name]: value };
  }

  /** The caller gives each request an async scope of its own. */
  handle(exchange: Exchange): void {
    if (this.#routesMade) {
      this.#routesMade.then(() => exchange.closed || this.handle(exchange), ignore);
      return;
    }
    serve(new Req(exchange, this.context), this.#middlewares, { ...this.#env });
  }
}
