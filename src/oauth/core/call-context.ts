import type { Logger, Req } from '../../index.js';

// An engine method's `context` is anything that the application likes. From an endpoint, it is the Req.

type MaybeReq =
  { readonly ip?: unknown; readonly signal?: unknown; readonly log?: Partial<Logger> } | undefined;

/** Who is asking, if the context says. */
export function sourceOf(context: unknown): string | undefined {
  const ip = (context as MaybeReq)?.ip;
  return typeof ip === 'string' ? ip : undefined;
}

/** Aborts when the client disconnects. */
export function signalOf(context: unknown): AbortSignal | undefined {
  const signal = (context as MaybeReq)?.signal;
  return signal instanceof AbortSignal ? signal : undefined;
}

/** Writes to the request's log, or without one to the console. */
export function log(
  context: unknown,
  level: 'warn' | 'error',
  message: string,
  fields: { err?: unknown; [name: string]: unknown } = {},
): void {
  const logger = (context as MaybeReq)?.log;
  if (typeof logger?.[level] === 'function') logger[level](fields, message);
  else console[level](`Drover: ${message}`, fields.err ?? fields);
}

/** The Req of a route with any bindings. */
export type AnyReq = Req<unknown>;
