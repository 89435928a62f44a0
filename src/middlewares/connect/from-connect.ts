import type { IncomingMessage, ServerResponse } from 'node:http';
import { DroverError, HttpError, type HttpErrorOptions } from '../../errors.js';
import { isRecord } from '../../options.js';
import { type Middleware, stop } from '../../pipeline/middleware.js';
import { report } from '../../pipeline/report.js';
import { isPromise, type MaybePromise } from '../../promises.js';
import { CONTEXT } from '../../req/internals.js';
import { refuseUpgrade } from '../../req/no-upgrade.js';
import type { Req } from '../../req/req.js';
import { type Outcome, StandIns } from './stand-ins.js';

/** A middleware as Connect and Express take it. */
export type ConnectMiddleware<In = IncomingMessage, Out = ServerResponse> = (
  req: In,
  res: Out,
  next: (error?: unknown) => void,
) => unknown;

/**
 * Runs a Connect or Express middleware on stand-ins for Node's `req` and `res`.
 *
 * @example
 * const middlewares = [fromConnect(helmet()), router, handler];
 */
export function fromConnect<In = IncomingMessage, Out = ServerResponse>(
  middleware: ConnectMiddleware<In, Out>,
): Middleware {
  checkMiddleware(middleware);
  return (req) => run(middleware as ConnectMiddleware<unknown, unknown>, req);
}

/**
 * The `req` and `res` that a request's Connect middlewares share, with whatever they attached.
 *
 * @example
 * connectStandIns(req).req.log.info('pino-http put this logger here');
 */
export function connectStandIns(req: Req<unknown>): { req: IncomingMessage; res: ServerResponse } {
  const { request, response } = StandIns.of(req as Req);
  return { req: request as unknown as IncomingMessage, res: response as unknown as ServerResponse };
}

function checkMiddleware(middleware: unknown): void {
  const refuse = (why: string) => new DroverError('DROVER_INVALID_ARGUMENT', `fromConnect: ${why}`);
  if (typeof middleware !== 'function') throw refuse('a middleware is a function (req, res, next)');
  if (middleware.length > 3) throw refuse("errors go to the listener's onError, not a middleware");
  if ('handle' in middleware && 'set' in middleware) {
    throw refuse('a whole Express app cannot be mounted; pass its middlewares or its Router');
  }
}

/** It makes no promise for a middleware that calls `next` at once, as most do. */
function run(
  middleware: ConnectMiddleware<unknown, unknown>,
  req: Req,
): MaybePromise<void | typeof stop> {
  const standIns = StandIns.of(req);
  const { request, response } = standIns;
  if (response.destroyed) return stop;
  let outcome: Outcome | undefined;
  let wake: ((outcome: Outcome) => void) | undefined;

  function settle(given: Outcome): void {
    if (outcome) {
      if (given.type === 'error') report(withStatus(given.error), req);
      return;
    }
    outcome = given;
    wake?.(given);
  }
  const fail = (error: unknown) => settle({ type: 'error', error });
  const next = (error?: unknown) => (error ? fail(error) : settle({ type: 'next' }));

  standIns.lend(settle);
  try {
    const result = middleware(request, response, next);
    if (isPromise(result)) result.then(undefined, fail);
  } catch (error) {
    fail(error);
  }
  if (outcome) return conclude(outcome, standIns);
  const waiting = new Promise<Outcome>((resolve) => {
    wake = resolve;
  });
  if (req.upgrade !== undefined) {
    // A middleware that waits for the server's 'upgrade' event, as a proxy does, would never go on.
    const giveUp = () => req.replied || fail(refuseUpgrade(req, 'fromConnect'));
    const timer = setTimeout(giveUp, req[CONTEXT].timeouts.handshake);
    waiting.then(() => clearTimeout(timer));
  }
  return waiting.then((settled) => conclude(settled, standIns));
}

function conclude(outcome: Outcome, standIns: StandIns): void | typeof stop {
  if (outcome.type === 'error') throw withStatus(outcome.error);
  if (outcome.type === 'over') return stop;
  standIns.request.writeBack();
}

/** Reads an error as the http-errors package writes it. */
function withStatus(error: unknown): unknown {
  if (error instanceof HttpError) return error;
  if (!isRecord(error)) return new Error(`A Connect middleware failed with ${String(error)}`);
  const status = [error.status, error.statusCode].find(isErrorStatus);
  if (status === undefined) return error;

  const { message, expose } = error;
  const detail = expose !== false && typeof message === 'string' ? message : undefined;
  const headers = (isRecord(error.headers) ? error.headers : {}) as HttpErrorOptions['headers'];
  return new HttpError(status, detail, { headers, cause: error });
}

function isErrorStatus(value: unknown): value is number {
  return typeof value === 'number' && Number.isInteger(value) && value >= 400 && value <= 599;
}
