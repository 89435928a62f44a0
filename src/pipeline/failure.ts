import { HttpError } from '../errors.js';
import { RETRY_SOON } from '../overload.js';
import { isPromise } from '../promises.js';
import { CONTEXT, EXCHANGE, OUTGOING, PHASE } from '../req/internals.js';
import { addHeaders } from '../req/reply/reply-headers.js';
import type { Req } from '../req/req.js';
import { publishError } from './channels.js';
import { formatProblem, PROBLEM_TYPE, statusOf } from './problem.js';
import { isClientGone } from './reasons.js';
import { report } from './report.js';

/** These describe the reply that the handler meant to send, and would be wrong on an error reply. */
const REPRESENTATION_HEADERS = [
  'content-disposition',
  'content-encoding',
  'content-language',
  'content-length',
  'content-location',
  'content-range',
  'content-type',
  'etag',
  'expires',
  'last-modified',
];

// A program may have replaced any named member of its Req, so this file uses only the internals.

/** Ends a request in which something threw: with an error reply if it can, or else by cutting it. */
export function fail(error: unknown, req: Req): void {
  try {
    answer(error, req);
  } catch (second) {
    // For example, the thrown value has a getter that throws, or the program froze the Req.
    report(asCrash(second), req);
    giveUp(req);
  }
}

function answer(error: unknown, req: Req): void {
  const reply = req[OUTGOING];
  const exchange = req[EXCHANGE];
  const isFirstFailure = req[PHASE] !== 'failed';
  req[PHASE] = 'failed';
  if (isClientGone(error, req)) {
    reply.finish();
    return;
  }
  // An error after a complete reply does not change how the exchange ends.
  if (reply.state !== 'sent' || exchange.aborted) exchange.failure ??= { error };
  report(error, req);
  publishError(error, req);

  if (reply.state !== 'open') {
    reply.abandon();
    reply.over = true;
    return;
  }
  unstage(req, statusOf(error));
  const { onError } = req[CONTEXT];
  try {
    // Staged, so that an error page from `onError` carries them too.
    if (error instanceof HttpError) addHeaders(reply.stage(), error.headers ?? {});
    else if (statusOf(error) === 503) addHeaders(reply.stage(), RETRY_SOON);
    const result = isFirstFailure ? onError?.(error, req) : undefined;
    if (!isPromise(result)) {
      sendProblem(error, req);
      return;
    }
    Promise.resolve(result)
      .then(() => sendProblem(error, req))
      .catch((second) => fail(asCrash(second), req));
  } catch (second) {
    if (!isFirstFailure) throw second;
    fail(asCrash(second), req);
  }
}

/** Whatever goes wrong while an error is being answered is the server's fault. */
function asCrash(cause: unknown): Error {
  return new Error('Replying to an error failed', { cause });
}

function unstage(req: Req, status: number): void {
  req[OUTGOING].stageBody(undefined);
  const headers = req[OUTGOING].stagedHeaders;
  if (headers === undefined) return;
  for (const name of REPRESENTATION_HEADERS) delete headers[name];
  // A lifetime meant for the resource must not keep a passing failure in caches.
  const forbidsCaching = headers['cache-control']?.includes('no-store');
  if (status >= 500 && !forbidsCaching) delete headers['cache-control'];
}

function sendProblem(error: unknown, req: Req): void {
  const reply = req[OUTGOING];
  if (reply.state === 'open') {
    reply.send(statusOf(error), { 'content-type': PROBLEM_TYPE }, formatProblem(error));
  }
  reply.finish();
}

/** Sends a bare 500 without running any of the program's code, or else cuts the reply. */
function giveUp(req: Req): void {
  const reply = req[OUTGOING];
  reply.over = true;
  if (reply.state !== 'open') {
    reply.abandon();
    return;
  }
  reply.state = 'sent';
  try {
    reply.sender.send(500, { 'content-type': PROBLEM_TYPE }, formatProblem(undefined));
  } catch {
    req[EXCHANGE].cut();
  }
}
