import { lazyBuiltin } from '../builtins.js';
import { isListed, matchesWeakly, parseEtagList } from '../http/etag.js';
import { checkOptions, is } from '../options.js';
import type { Middleware } from '../pipeline/middleware.js';
import type { OutgoingResponse } from '../req/context.js';
import { isChunk } from '../req/reply/reply-body.js';
import type { Req } from '../req/req.js';

const crypto = lazyBuiltin('node:crypto');

export interface EtagOptions {
  /** Sends `W/"…"`. Default: false. */
  weak?: boolean;
}

/** 132 bits, in base64url. */
const TAG_LENGTH = 22;
/** These describe a body, which a 304 does not have (RFC 9110 15.4.5). */
const BODY_HEADERS = ['content-type', 'content-encoding', 'content-language'];

/**
 * Gives a whole 200 reply to GET or HEAD an etag that is a hash of its body, and sends 304 instead
 * if the client has that version. The handler still runs.
 *
 * @example
 * route({ path: '/report', middlewares: [etag()] }, (req) => req.replyJson(200, report));
 */
export function etag(options: EtagOptions = {}): Middleware {
  checkOptions('etag', options, { weak: is.boolean });
  const prefix = options.weak ? 'W/' : '';

  function validate(response: OutgoingResponse, req: Req): void {
    const { status, headers, body = '' } = response;
    if (status !== 200) return;
    // A handler that answers HEAD by itself leaves out the body that GET would have.
    const isWhole = isChunk(body) && (body.length > 0 || req.method === 'GET');
    if (isWhole) headers.etag ??= `${prefix}"${hash(body)}"`;

    const cached = req.headers['if-none-match'];
    if (cached === undefined) return;
    if (!isListed(parseEtagList(cached), headers.etag?.toString(), matchesWeakly)) return;
    response.status = 304;
    for (const name of BODY_HEADERS) delete headers[name];
  }

  const middleware: Middleware = (req) => {
    if (req.method === 'GET' || req.method === 'HEAD') req.onResponse(validate);
  };
  middleware.describe = {
    methods: ['GET'],
    replies: { 304: { description: 'The version in if-none-match is still current' } },
  };
  return middleware;
}

function hash(body: string | Uint8Array): string {
  return crypto().createHash('sha256').update(body).digest('base64url').slice(0, TAG_LENGTH);
}
