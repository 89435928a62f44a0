import { checkOptions, is, isRecord } from '../options.js';
import type { Middleware } from '../pipeline/middleware.js';
import type { Logger, Metrics } from '../req/context.js';
import type { Req } from '../req/req.js';

export interface AccessLogOptions {
  /** Default: the listener's logger or, if it was given none, JSON lines on stdout. */
  logger?: Pick<Logger, 'info'>;
  /** Return true to leave a request out, such as a health check. */
  skip?: (metrics: Metrics, req: Req) => boolean;
}

const RULES = {
  logger: is.rule(
    'an object with the method info',
    (value) => isRecord(value) && typeof value.info === 'function',
  ),
  skip: is.function,
};

const stdoutLogger: Pick<Logger, 'info'> = {
  info(fields, msg) {
    console.log('%s', JSON.stringify({ time: new Date().toISOString(), ...fields, msg }));
  },
};

/**
 * Logs one line for each request, once it is over. The query and the headers stay out of it, since
 * they may hold secrets.
 *
 * @example
 * const middlewares = [accessLog(), router, handler];
 */
export function accessLog(options: AccessLogOptions = {}): Middleware {
  checkOptions('accessLog', options, RULES);
  const { logger, skip } = options;

  return (req) => {
    // Taken now, since a later middleware may rewrite them.
    const { ip, method, host, path, version } = req;
    req.onComplete((metrics) => {
      if (skip?.(metrics, req)) return;
      const duration = Math.round(metrics.duration * 100) / 100;
      const fields = { ip, method, host, path, version, ...metrics, duration };
      const message = metrics.aborted ? 'request aborted' : 'request completed';
      (logger ?? loggerOf(req)).info(fields, message);
    });
  };
}

function loggerOf({ log }: Req): Pick<Logger, 'info'> {
  // Only a listener without a logger has one function, which does nothing, for both levels.
  return log.info === log.debug ? stdoutLogger : log;
}
