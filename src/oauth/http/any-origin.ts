import type { Handler, OutgoingResponse } from '../../index.js';
import type { AnyReq } from '../core/call-context.js';

const PREFLIGHT_MAX_AGE = 600;

/**
 * Lets a page of any origin call the handler, without cookies. That is safe for an endpoint which
 * reads no cookie, and it is what a single-page app needs.
 */
export function forAnyOrigin<Opts>(
  allow: string,
  inner: Handler<Opts, unknown>,
): Handler<Opts, unknown> {
  return {
    ...inner,
    init(req, opts) {
      const isFromPage = req.headers.origin !== undefined;
      // A cache may give the reply to a GET to a page, whoever asked for it.
      if (isFromPage || req.method === 'GET') req.onResponse(allowAnyOrigin);
      if (isFromPage && isPreflight(req)) return answerPreflight(req, allow);
      return inner.init(req, opts);
    },
  };
}

function isPreflight({ method, headers }: AnyReq): boolean {
  return method === 'OPTIONS' && headers['access-control-request-method'] !== undefined;
}

function answerPreflight(req: AnyReq, allow: string): void {
  req.reply(204, {
    'access-control-allow-methods': allow,
    'access-control-allow-headers': req.header('access-control-request-headers') || undefined,
    'access-control-max-age': PREFLIGHT_MAX_AGE,
    vary: 'access-control-request-headers',
  });
}

/** A CORS middleware leaves one of these two marks, whether it allows the origin or not. */
function allowAnyOrigin({ headers }: OutgoingResponse): void {
  if (headers['access-control-allow-origin'] !== undefined) return;
  if (/(?:^|[ ,])origin(?:$|[ ,])/i.test(String(headers.vary))) return;
  headers['access-control-allow-origin'] = '*';
  headers['access-control-expose-headers'] = 'www-authenticate, retry-after';
}
