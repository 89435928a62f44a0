import type { IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { OUTGOING } from '../../req/internals.js';
import type { ReplyBody } from '../../req/reply/reply-body.js';
import { type HeaderMap, isEventStream } from '../../req/reply/reply-headers.js';
import type { Req } from '../../req/req.js';
import { endToEnd } from './proxy-headers.js';
import type { ProxySettings } from './proxy-options.js';
import { badGateway, gatewayTimeout, type UpstreamCall } from './upstream-call.js';

/** Returns the status, or throws the 502 for a reply that would mean something else to the client. */
export function checkReply(req: Req, { statusCode = 0, headers }: IncomingMessage): number {
  if (statusCode < 200 || statusCode > 599) throw badGateway(`sent the status ${statusCode}`);
  const coding = headers['transfer-encoding']?.toLowerCase() ?? 'chunked';
  if (coding !== 'chunked') throw badGateway('used a transfer coding other than chunked');
  // RFC 8441 5: on HTTP/2, a 2xx says that the WebSocket is open.
  if (req.upgrade && req.version === 'HTTP/2' && statusCode < 300) {
    throw badGateway('did not take the WebSocket handshake');
  }
  return statusCode;
}

interface Reply {
  readonly call: UpstreamCall;
  readonly response: IncomingMessage;
  readonly headers: HeaderMap;
}

/** A body that came with its head leaves with it too. Any other is streamed. */
export function bodyOf(req: Req, reply: Reply, settings: ProxySettings): ReplyBody {
  const { response } = reply;
  if (!response.complete || response.rawTrailers.length > 0) return stream(req, reply, settings);
  const whole: Buffer | null = response.read(response.readableLength);
  response.resume();
  // To HEAD, an empty string would state a length of 0 that GET does not have.
  return whole ?? (req.method === 'HEAD' ? Readable.from([]) : '');
}

async function* stream(
  req: Req,
  { call, response, headers }: Reply,
  { timeout, idleTimeout }: ProxySettings,
): AsyncGenerator<Buffer, void, undefined> {
  let isStopping = false;
  // It would never end by itself, and its client reconnects.
  if (isEventStream(headers)) {
    req.onShutdown(() => {
      isStopping = true;
      response.destroy();
    });
  }
  const patience = headers['content-length'] === undefined ? idleTimeout : timeout;
  const startWaiting = () => setTimeout(() => call.abort(gatewayTimeout(patience)), patience);

  let timer = startWaiting();
  try {
    for await (const chunk of response) {
      // The time that the client takes does not count.
      clearTimeout(timer);
      yield chunk;
      timer = startWaiting();
    }
    // A body that ends with its connection looks complete when the proxy itself has closed that.
    if (call.failure) throw call.failure;
  } catch (error) {
    if (!isStopping) throw call.failure ?? badGateway('broke off its reply', error);
  } finally {
    clearTimeout(timer);
  }
  if (response.rawTrailers.length > 0) req[OUTGOING].sender.trailers = endToEnd(response.trailers);
}
