import { DroverError } from '../errors.js';
import { isWorthLogging } from '../overload.js';
import type { Logger } from '../req/context.js';
import { CONTEXT } from '../req/internals.js';
import type { Req } from '../req/req.js';
import { statusOf } from './problem.js';

/** Writes a line to `req.log`. If that logger throws, the line goes to the listener's logger. */
export function logLine(req: Req, level: keyof Logger, fields: object, message: string): void {
  try {
    req.log[level](fields, message);
  } catch (error) {
    const { log } = req[CONTEXT];
    log.error({ err: error }, 'req.log threw');
    log[level](fields, message);
  }
}

/** Logs an error, and never throws. The query and the headers are left out: they may hold secrets. */
export function report(error: unknown, req: Req): void {
  try {
    if (!isWorthLogging(error)) return;
    const [level, message] = classify(error);
    const fields = { err: error, method: req.method, path: req.path, route: req.route };
    logLine(req, level, fields, message);
  } catch (unreadable) {
    req[CONTEXT].log.error({ err: unreadable }, 'request failed');
  }
}

function classify(error: unknown): [keyof Logger, string] {
  if (error instanceof DroverError && error.code === 'DROVER_SLOW_CLIENT') {
    return ['warn', 'client too slow'];
  }
  const status = statusOf(error);
  // A 501 is the client's doing, and would let anyone fill the error log.
  if (status === 501) return ['warn', 'request refused'];
  return status < 500 ? ['debug', 'request refused'] : ['error', 'request failed'];
}
