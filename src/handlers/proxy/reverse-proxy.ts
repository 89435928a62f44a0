import type { Handler } from '../../pipeline/handler-contract.js';
import type { NoCall } from '../../pipeline/inference.js';
import type { AnyBindings, Req } from '../../req/req.js';
import { addFraming, changeHeaders, endToEnd, forwardedHeaders } from './proxy-headers.js';
import {
  checkProxyOptions,
  type ProxySettings,
  type ReverseProxyOptions,
} from './proxy-options.js';
import { ownPath, publicLocation, upstreamTarget } from './proxy-paths.js';
import { bodyOf, checkReply } from './proxy-reply.js';
import { openTunnel } from './tunnel.js';
import { Upstream } from './upstream.js';
import { UpstreamCall } from './upstream-call.js';

/** Not for calling: see `NoCall`. */
export function reverseProxy<T>(...none: NoCall): () => T;
/**
 * A handler that passes requests on to another HTTP server, WebSockets included.
 *
 * @example
 * route('/legacy/[...]', reverseProxy('http://127.0.0.1:3000'));
 */
export function reverseProxy<Bindings = AnyBindings, Promised = unknown>(
  target: string | URL,
  options?: ReverseProxyOptions<Bindings, Promised>,
): Handler<unknown, Bindings, unknown, Promised>;
export function reverseProxy(target: string | URL, options: object = {}): unknown {
  const settings = checkProxyOptions(options);
  // A bad name or value fails here, and not for the first client.
  if (typeof settings.headers === 'object') changeHeaders({}, settings.headers);
  const upstream = new Upstream(target, settings.tls);
  return { init: (req: Req) => forward(req, upstream, settings) };
}

async function forward(req: Req, upstream: Upstream, settings: ProxySettings): Promise<void> {
  const given = settings.path ? await settings.path(req) : ownPath(req);
  const path = upstreamTarget(upstream, given, req.qs);
  const sent = forwardedHeaders(req, upstream.authority);
  const changes = settings.headers;
  if (changes)
    changeHeaders(sent, typeof changes === 'function' ? await changes(req, { ...sent }) : changes);
  addFraming(sent, req);

  const head = { method: req.method, path, headers: sent };
  const call = new UpstreamCall(req, upstream, head, settings.timeout);
  const { response, socket } = await call.answer;
  if (socket) return openTunnel(req, response, socket, settings.idleTimeout);

  const status = checkReply(req, response);
  const headers = endToEnd(response.headers);
  if (typeof headers.location === 'string') {
    headers.location = publicLocation(upstream, headers.location, req);
  }
  req.reply(status, headers, bodyOf(req, { call, response, headers }, settings));
}
