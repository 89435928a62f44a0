import type { Server as NetServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SecureContextOptions, TlsOptions } from 'node:tls';
import { DroverError } from '../errors.js';
import { checkOptions, is } from '../options.js';
import { ignore, type MaybePromise } from '../promises.js';
import { addressAsHost } from '../req/read/authority.js';
import { pathFor } from '../router/path-for.js';
import type { RouteTable } from '../router/routes.js';
import { bind } from './bind.js';
import { checkListenerOptions, type ListenerOptions, ROUTES_RULE } from './listener-options.js';
import { Server } from './server.js';
import { TLS_RULES } from './tls.js';

const DEFAULT_STOP_TIMEOUT = 10_000;
const WAIT = is.either(is.oneOf(0), is.duration);
const ROUTES = is.either(ROUTES_RULE, is.function);

export interface Listener {
  /** 0 on a Unix socket. */
  readonly port: number;
  /** Without a trailing slash. */
  readonly url: string;
  /** True once `stop` has been called. A readiness route can then reply 503. */
  readonly stopping?: boolean;
  /** Takes effect with the next request, on open connections too. A bad table changes nothing. */
  setRoutes(routes: RouteTable): void;
  setEnv(name: string, value: unknown): void;
  /** The path of a named route, with its bindings and any segments for its `[...]`. */
  pathFor(name: string, bindings?: Record<string, unknown>, pathInfo?: readonly string[]): string;
  /**
   * Serves on for `drain`, so that a load balancer can notice `stopping`. Then it stops accepting,
   * lets replies in flight finish, and cuts what is left after `timeout`. If it is called more than
   * once, the earliest deadline counts.
   */
  stop(options?: { drain?: number; timeout?: number }): Promise<void>;
}

export interface TlsListener extends Listener {
  /** Replaces the certificate, or the other context options given, for new connections. */
  setTls(options: SecureContextOptions): void;
}

export interface TlsListenerOptions extends ListenerOptions {
  /** As `node:tls` takes them. */
  tls: TlsOptions;
}

/** What starts a listener. Its routes may come from a function, which is given the open listener. */
type StartOptions<Options, Started> = Omit<Options, 'routes'> & {
  routes?: RouteTable | ((listener: Started) => MaybePromise<RouteTable>);
};

/**
 * Starts a listener for HTTP/1.0, HTTP/1.1 and prior-knowledge HTTP/2.
 *
 * @example
 * const listener = await startClear({ port: 8080, host: '127.0.0.1', routes });
 */
export async function startClear(
  options: StartOptions<ListenerOptions, Listener>,
): Promise<Listener> {
  checkListenerOptions('startClear', options, { routes: ROUTES });
  return start(options, undefined, (listener) => listener);
}

/**
 * Starts a listener for HTTP/1.1 and HTTP/2 over TLS.
 *
 * @example
 * const listener = await startTls({ port: 8443, tls: { key, cert }, routes });
 */
export async function startTls(
  options: StartOptions<TlsListenerOptions, TlsListener>,
): Promise<TlsListener> {
  const tls = is.required(is.shape(TLS_RULES));
  checkListenerOptions('startTls', options, { routes: ROUTES, tls });
  return start(options, options.tls, (listener, server) =>
    Object.assign(listener, { setTls: (given: SecureContextOptions) => server.tls?.update(given) }),
  );
}

async function start<Started extends Listener>(
  options: StartOptions<ListenerOptions, Started>,
  tls: TlsOptions | undefined,
  complete: (listener: Listener, server: Server) => Started,
): Promise<Started> {
  const { routes } = options;
  const settings = { ...options, routes: typeof routes === 'function' ? [] : routes };
  const server = new Server(settings, tls);
  const listener = complete(toListener(server, await bind(server, settings)), server);
  if (typeof routes !== 'function') return listener;

  try {
    // No request has been read yet, since the event loop has not turned since the port opened.
    await server.application.awaitRoutes(makeRoutes(routes, listener));
  } catch (error) {
    await listener.stop({ timeout: 0 });
    throw error;
  }
  return listener;
}

async function makeRoutes<Started>(
  make: (listener: Started) => MaybePromise<RouteTable>,
  listener: Started,
): Promise<RouteTable> {
  const routes = await make(listener);
  if (Array.isArray(routes)) return routes;
  const message = 'The function in option "routes" must return a list of routes or of hosts';
  throw new DroverError('DROVER_INVALID_OPTION', message);
}

function toListener(server: Server, front: NetServer): Listener {
  const { application } = server;
  const { shutdown } = application.context;
  let stopping = false;
  let markStopped = ignore;
  const stopped = new Promise<void>((resolve) => {
    markStopped = resolve;
  });

  return {
    ...locate(front, server.tls ? 'https' : 'http'),
    get stopping() {
      return stopping;
    },
    setRoutes: (routes) => application.setRoutes(routes),
    setEnv: (name, value) => application.setEnv(name, value),
    pathFor: (name, bindings, pathInfo) => pathFor(application.table, name, bindings, pathInfo),
    async stop(stopOptions = {}) {
      checkOptions('stop', stopOptions, { drain: WAIT, timeout: WAIT });
      const { drain = 0, timeout = DEFAULT_STOP_TIMEOUT } = stopOptions;
      stopping = true;
      // Another call may stop the listener sooner. Until then, its port keeps the process alive.
      if (drain > 0) await Promise.race([sleep(drain, undefined, { ref: false }), stopped]);
      if (!shutdown.started) front.close();
      await server.stop(timeout);
      markStopped();
    },
  };
}

function locate(front: NetServer, scheme: string): Pick<Listener, 'port' | 'url'> {
  const bound = front.address() ?? '';
  if (typeof bound === 'string') {
    return { port: 0, url: `${scheme}+unix://${encodeURIComponent(bound)}` };
  }
  const isEverywhere = bound.address === '::' || bound.address === '0.0.0.0';
  const host = isEverywhere ? 'localhost' : addressAsHost(bound.address);
  return { port: bound.port, url: `${scheme}://${host}:${bound.port}` };
}
