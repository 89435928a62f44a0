import { AsyncResource } from 'node:async_hooks';
import { DroverError } from '../../errors.js';
import { checkOptions, is, type Rules } from '../../options.js';
import { SOCKET_LIMITS } from '../../req/limits.js';
import { Application } from '../application.js';
import {
  LIMIT_RULES,
  SERVER_RULES,
  type ServerOptions,
  SOCKET_RULES,
  TIMEOUT_RULES,
} from '../listener-options.js';
import { FetchExchange } from './fetch-exchange.js';

/** `Extra` is what the host passes after the Request. */
export interface ToFetchOptions<Extra extends unknown[] = unknown[]> extends ServerOptions {
  /** Finds the client's address, which a Request does not have. Default: `req.ip` is empty. */
  clientAddress?: (request: Request, ...extra: Extra) => string | null | undefined;
}

function fetchRules(): Rules {
  const hosts = is.absent('the host that calls the function owns the connections');
  const socketTimeouts = ['handshake', 'headers', 'keepAlive', 'linger'];
  return {
    ...SERVER_RULES,
    ...is.each([...Object.keys(SOCKET_RULES), 'tls'], hosts),
    limits: is.shape({ ...LIMIT_RULES, ...is.each(SOCKET_LIMITS, hosts) }),
    timeouts: is.shape({ ...TIMEOUT_RULES, ...is.each(socketTimeouts, hosts) }),
    clientAddress: is.function,
  };
}

/**
 * Serves routes as a function from Request to Response, for a serverless host or another framework.
 *
 * @example
 * export default { fetch: toFetch({ routes }) };
 */
export function toFetch<Extra extends unknown[] = unknown[]>(
  options: ToFetchOptions<Extra>,
): (request: Request, ...extra: Extra) => Promise<Response> {
  checkOptions('toFetch', options, fetchRules());
  const application = new Application(options);
  const { clientAddress } = options;

  // Once for each cause, since clients decide how often it happens.
  const warned = new Set<string>();
  function warn(message: string): void {
    if (!warned.has(message)) application.context.log.warn({ warning: 'to-fetch' }, message);
    warned.add(message);
  }

  return async (request, ...extra) => {
    if (typeof request?.headers?.get !== 'function' || !URL.canParse(request.url)) {
      throw new DroverError('DROVER_INVALID_ARGUMENT', 'The function of toFetch takes a Request');
    }
    const address = clientAddress?.(request, ...extra) ?? '';
    const exchange = new FetchExchange(request, address, warn);
    // What a middleware stores with `enterWith` must not reach the caller.
    new AsyncResource('DROVER_FETCH').runInAsyncScope(() => application.handle(exchange));
    return exchange.response;
  };
}
