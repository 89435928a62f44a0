import { DroverError, HttpError } from '../../errors.js';
import type { Handler } from '../../pipeline/handler-contract.js';
import { refuseUpgrade } from '../../req/no-upgrade.js';
import type { AnyBindings, Req } from '../../req/req.js';
import { toRequest } from './fetch-request.js';
import { bodyOf, headersOf, isResponse } from './fetch-response.js';
import { RequestBody } from './request-body.js';

/** A handler in the manner of the Fetch standard. `req` has what a Request lacks, such as `ip`. */
export type FetchHandler<Bindings = AnyBindings, Promised = unknown> = (
  request: Request,
  req: Req<Bindings, Promised>,
) => Response | Promise<Response>;

/**
 * Mounts a function from Request to Response on a route. It sees the whole URL.
 *
 * @example
 * route('/api/[...]', fromFetch(new Hono().basePath('/api').get('/', (c) => c.text('Hi')).fetch));
 */
export function fromFetch<Bindings = AnyBindings, Promised = unknown>(
  fetchHandler: FetchHandler<Bindings, Promised>,
): Handler<unknown, Bindings, unknown, Promised> {
  if (typeof fetchHandler !== 'function') {
    const message = 'fromFetch takes a function from Request to Response, such as app.fetch';
    throw new DroverError('DROVER_INVALID_HANDLER', message);
  }
  return { init: (req) => run(fetchHandler as FetchHandler, req as Req) };
}

async function run(fetchHandler: FetchHandler, req: Req): Promise<void> {
  const takesBody = req.hasBody && req.method !== 'GET' && req.method !== 'HEAD';
  const body = takesBody ? new RequestBody(req) : undefined;
  const request = toRequest(req, body);
  let response: unknown;
  try {
    response = await fetchHandler(request, req);
  } catch (error) {
    if (req.upgrade && !(error instanceof HttpError)) throw refuseUpgrade(req, 'fromFetch', error);
    throw body?.failure ?? error;
  }
  if (req.upgrade && !declines(response)) {
    if (isResponse(response)) response.body?.cancel().catch(() => {});
    throw refuseUpgrade(req, 'fromFetch');
  }
  if (!isResponse(response)) {
    throw new DroverError('DROVER_INVALID_REPLY', 'fromFetch: the function gave no Response');
  }
  // An app cannot tell a body that broke a limit from a fault of its own, and would answer 500.
  if (body?.failure) {
    response.body?.cancel().catch(() => {});
    throw body.failure;
  }
  req.reply(response.status, headersOf(response), await bodyOf(response, req));
}

/**
 * Whether an app has turned a WebSocket handshake down on purpose. One that tries to accept it
 * gives a 101, an empty 200 that its own server would replace, or a 500.
 */
function declines(response: unknown): boolean {
  return isResponse(response) && response.status >= 300 && response.status !== 500;
}
