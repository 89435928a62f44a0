import { DroverError, refusal } from '../../errors.js';
import { checkOptions, is } from '../../options.js';
import type { Description } from '../../pipeline/description.js';
import type { Middleware } from '../../pipeline/middleware.js';
import { logLine } from '../../pipeline/report.js';
import { isPromise, type MaybePromise } from '../../promises.js';
import type { Req } from '../../req/req.js';
import { batched } from '../../stores/batched.js';
import { hasMethods, STORE_METHODS, type Store } from '../../stores/store.js';
import { clientKey } from './client-key.js';
import { LocalWindows, SharedWindows, type Usage } from './windows.js';

type Key = string | number | null | undefined;

/**
 * How many requests a client may make, and where they are counted.
 *
 * @example
 * const perUser: RateLimitOptions = { limit: 5, window: 1000, key: (req) => req.meta.auth?.user };
 */
export interface RateLimitOptions {
  /** The most requests that one client may make in one window. */
  limit: number;
  /** The window's length in milliseconds. It starts with the client's first request. */
  window: number;
  /** Names the client. Without this option, or if it returns undefined or null, `req.ip` does. */
  key?: (req: Req) => MaybePromise<Key>;
  /** Return true to let a request through uncounted, such as a health check. */
  skip?: (req: Req) => boolean;
  /** Shares the counts between processes. Default: this process's memory. */
  store?: Store;
  /** Limits with one name on one store share their counts. Default: such as `100-per-60s`. */
  name?: string;
  /**
   * While the store fails: count in this process (`local`, the default), let every request through
   * (`allow`), or answer 503 (`refuse`).
   */
  whenStoreDown?: 'local' | 'allow' | 'refuse';
  /** The most clients that this process keeps in memory. Default: 200,000. */
  maxKeys?: number;
}

const DEFAULT_MAX_KEYS = 200_000;
/** The largest integer in a structured header (RFC 9651 3.3.1). */
const MAX_HEADER_INTEGER = 999_999_999_999_999;

const inHeader = (count: number) => Math.min(Math.max(count, 0), MAX_HEADER_INTEGER);

const DESCRIPTION: Description = {
  replies: {
    429: {
      description: 'The client has made too many requests',
      headers: { 'retry-after': { description: 'Seconds to wait', schema: { type: 'integer' } } },
    },
  },
  replyHeaders: {
    ratelimit: { description: 'The requests left (r), and the seconds until the count resets (t)' },
    'ratelimit-policy': { description: 'The limit (q), and its window in seconds (w)' },
  },
};

const RULES = {
  limit: is.required(is.integer(1)),
  window: is.required(is.milliseconds),
  key: is.function,
  skip: is.function,
  store: is.rule('a Store', (value) => hasMethods(value, STORE_METHODS)),
  name: is.rule(
    'up to 64 letters, digits, spaces or any of _.:/-',
    (value) => typeof value === 'string' && /^[\w .:/-]{1,64}$/.test(value),
  ),
  whenStoreDown: is.oneOf('local', 'allow', 'refuse'),
  maxKeys: is.integer(2, 16_000_000),
};

/**
 * Answers 429 to a client that makes more than `limit` requests in `window` milliseconds.
 *
 * @example
 * const middlewares = [rateLimit({ limit: 100, window: 60_000, store }), router, handler];
 */
export function rateLimit(options: RateLimitOptions): Middleware {
  checkOptions('rateLimit', options ?? {}, RULES);
  const { limit, window, key, skip, store, whenStoreDown, maxKeys = DEFAULT_MAX_KEYS } = options;
  const name = options.name ?? `${limit}-per-${window / 1000}s`;
  const policy = `"${name}";q=${inHeader(limit)};w=${Math.ceil(window / 1000)}`;
  const local = new LocalWindows(window, maxKeys);
  const shared = store && new SharedWindows(batched(store), limit, window, maxKeys);
  let storeIsDown = false;

  function judge(req: Req, { count, endsAt }: Usage): void {
    const seconds = Math.max(Math.ceil(Math.min(endsAt - Date.now(), window) / 1000), 1);
    // Appended, since a request may pass several limits.
    req.appendRespHeader('ratelimit-policy', policy);
    req.appendRespHeader('ratelimit', `"${name}";r=${inHeader(limit - count)};t=${seconds}`);
    if (count <= limit) return;
    const detail = `Too many requests; try again in ${seconds} s`;
    throw refusal('DROVER_RATE_LIMITED', detail, { headers: { 'retry-after': seconds } });
  }

  function storeAnswered(req: Req, usage: Usage): void {
    // A refusal may have been decided without asking the store.
    if (usage.count <= limit) storeIsDown = false;
    judge(req, usage);
  }

  function storeFailed(req: Req, here: Usage, cause: unknown): void {
    if (whenStoreDown === 'refuse') {
      // Kept as it is, since refusals for overload share one error so as to be logged once.
      if (cause instanceof DroverError && cause.code === 'DROVER_UNAVAILABLE') throw cause;
      throw new DroverError('DROVER_UNAVAILABLE', 'rateLimit: the store failed', { cause });
    }
    if (!storeIsDown) {
      const effect = whenStoreDown === 'allow' ? 'nothing is limited' : 'each process counts alone';
      const fields = { warning: 'rate-limit-store-down', limit: name, err: cause };
      logLine(req, 'warn', fields, `The store of rateLimit failed; ${effect} until it is back`);
    }
    storeIsDown = true;
    if (whenStoreDown !== 'allow') judge(req, here);
  }

  function count(req: Req, client: string): MaybePromise<void> {
    if (!shared) return judge(req, local.count(client));
    // Counted here too, so that a failure of the store gives no client a fresh allowance.
    const here = { ...local.count(client) };
    let usage: MaybePromise<Usage>;
    try {
      usage = shared.count(`${name}|${client}`);
    } catch (error) {
      return storeFailed(req, here, error);
    }
    if (!isPromise(usage)) return storeAnswered(req, usage);
    return usage.then(
      (settled) => storeAnswered(req, settled),
      (error) => storeFailed(req, here, error),
    );
  }

  const middleware: Middleware = (req) => {
    if (skip?.(req) === true) return;
    if (!key) return count(req, clientKey(req.ip));
    const given = key(req);
    if (isPromise(given)) return given.then((settled) => count(req, clientOf(req, settled)));
    return count(req, clientOf(req, given));
  };
  middleware.describe = DESCRIPTION;
  return middleware;
}

function clientOf(req: Req, key: Key): string {
  // Marked, so that a client who chooses its key cannot use up the count of another's address.
  if (key === undefined || key === null) return `~${clientKey(req.ip)}`;
  if (typeof key === 'string' || typeof key === 'number') return clientKey(String(key));
  const message = 'rateLimit: option "key" must return a string, a number or undefined';
  throw new DroverError('DROVER_INVALID_OPTION', message);
}
