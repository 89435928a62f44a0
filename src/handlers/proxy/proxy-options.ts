import type { ConnectionOptions } from 'node:tls';
import { checkOptions, is, withDefaults } from '../../options.js';
import type { MaybePromise } from '../../promises.js';
import type { HeaderValue } from '../../req/reply/reply-headers.js';
import type { AnyBindings, Req } from '../../req/req.js';

/** Headers to set, by a name in any case. `undefined` or `null` removes one. */
export type HeaderChanges = Readonly<Record<string, HeaderValue | undefined | null>>;

export interface ReverseProxyOptions<Bindings = AnyBindings, Promised = unknown> {
  /** The path to ask for, below the target's own. Without a `?`, it keeps the request's query. */
  path?: (req: Req<Bindings, Promised>) => MaybePromise<string>;
  /** Changes to the request's headers. A function also gets the headers that would be sent. */
  headers?:
    | HeaderChanges
    | ((
        req: Req<Bindings, Promised>,
        headers: Readonly<Record<string, string>>,
      ) => MaybePromise<HeaderChanges | undefined>);
  /** The longest wait for the upstream. Default: 60,000. */
  timeout?: number;
  /** The longest silence in a WebSocket, or in a reply without a length. Default: one hour. */
  idleTimeout?: number;
  /** For an https target, as `tls.connect` takes them: `ca`, `cert`, `key`, `servername`, …. */
  tls?: ConnectionOptions;
}

const DEFAULTS = { timeout: 60_000, idleTimeout: 3_600_000 };

export type ProxySettings = ReverseProxyOptions & typeof DEFAULTS;

export function checkProxyOptions(options: object): ProxySettings {
  checkOptions('reverseProxy', options, {
    path: is.function,
    headers: is.either(is.object, is.function),
    timeout: is.duration,
    idleTimeout: is.duration,
    tls: is.object,
  });
  return withDefaults(DEFAULTS, options);
}
