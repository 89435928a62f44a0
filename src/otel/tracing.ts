import { subscribe } from 'node:diagnostics_channel';
import { context, diag } from '@opentelemetry/api';
import { around, type Middleware, type Req, type RequestMessage } from '../index.js';
import { checkOptions, is } from '../options.js';
import { knownMethods } from './attributes.js';
import { openSpan, type RequestSpan } from './request-spans.js';

/** What `tracing` leaves out. */
export interface TracingOptions {
  /** Return true to give a request no span and no metric, such as a health check. */
  skip?: (req: Req) => boolean;
  /** The query fields whose values `url.query` shows. All other values are redacted. */
  keepQuery?: readonly string[];
}

const RULES = { skip: is.function, keepQuery: is.listOf(is.string) };

const spans = new WeakMap<Req, RequestSpan>();
let subscribed = false;

/**
 * Gives each request an OpenTelemetry server span, named by its route, and records its duration.
 * The span is active in the middlewares that follow, and in the handler and its callbacks.
 *
 * @example
 * const middlewares = [tracing(), router, handler];
 */
export function tracing(options: TracingOptions = {}): Middleware {
  checkOptions('tracing', options, RULES);
  const { skip } = options;
  const reportable = { methods: knownMethods(), queryFields: new Set(options.keepQuery) };
  subscribeOnce();

  const traced = around((req, next) => {
    const span = openSpan(req, reportable);
    spans.set(req, span);
    if (req.route !== undefined) span.routed(req.route);
    req.onComplete(({ status, aborted }) => span.end(status, aborted));
    if (req.upgrade === undefined) return context.with(span.context, next);
    return traceHandshake(req, span, next);
  });
  return (req, env) => (spans.has(req) || skip?.(req) === true ? undefined : traced(req, env));
}

/** A WebSocket may stay open for days, so its span covers only the handshake. */
async function traceHandshake(req: Req, span: RequestSpan, next: () => unknown): Promise<void> {
  let response: { status: number } | undefined;
  req.onResponse((outgoing) => {
    response = outgoing;
  });
  await context.with(span.context, next);
  if (response?.status === 101) span.end(101, false);
}

/** The channels tell of the route as soon as it is known, and of errors outside the chain too. */
function subscribeOnce(): void {
  if (subscribed) return;
  subscribed = true;
  listen('drover:request:start', (span, { route }) => route !== undefined && span.routed(route));
  listen('drover:request:error', (span, { error }) => span.failed(error));
}

function listen(name: string, react: (span: RequestSpan, message: RequestMessage) => void): void {
  subscribe(name, (published) => {
    const message = published as RequestMessage;
    const span = spans.get(message.req);
    try {
      if (span) react(span, message);
    } catch (error) {
      // Node would turn a subscriber's throw into an uncaught exception.
      diag.error('drover: could not update a span', error);
    }
  });
}
