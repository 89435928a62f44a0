import { runMiddlewares } from '../pipeline/chain.js';
import { publishStart } from '../pipeline/channels.js';
import type { AnyHandler } from '../pipeline/handler-contract.js';
import type { Env, Middleware } from '../pipeline/middleware.js';
import type { Req } from '../req/req.js';
import type { CompiledTable } from './compile.js';
import { match } from './match.js';

/** The env as the listener makes it. */
export interface RoutedEnv extends Env {
  dispatch: CompiledTable;
}

/** The middleware that finds the route, fills `env.handler`, and runs the route's middlewares. */
export const router: Middleware = (req, env) => {
  const { dispatch } = env as RoutedEnv;
  const { route, bindings, hostInfo, pathInfo } = match(dispatch, req.host, req.path);
  req.route = route.source;
  req.bindings = bindings;
  req.hostInfo = hostInfo;
  req.pathInfo = pathInfo;
  env.handler = route.handler;
  env.handlerOpts = route.opts;
  publishStart(req);
  return runMiddlewares(route.middlewares, req, env);
};

/** The request's handler, for a middleware that may run before the router. */
export function handlerOf(req: Req, env: Env): AnyHandler | undefined {
  if (env.handler) return env.handler;
  try {
    return match((env as RoutedEnv).dispatch, req.host, req.path).route.handler;
  } catch {
    return undefined;
  }
}
