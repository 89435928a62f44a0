import { DroverError } from '../../errors.js';
import { type Handler, type Routes, route } from '../../index.js';
import { checkOptions } from '../../options.js';
import { type AuthHandlerOptions, authHandler } from '../browser/auth.js';
import { logoutHandler } from '../browser/logout.js';
import type { PageSettings } from '../browser/site.js';
import { twoFactorHandler } from '../browser/two-factor.js';
import { isBaseUrl, openidConfiguration, wellKnown, withoutLastSlash } from '../core/urls.js';
import type { Engine } from '../engine/engine.js';
import { accountHandler } from '../features/account-page/account.js';
import { deviceAuthorizationHandler } from '../features/device/device-authorization.js';
import { deviceHandler } from '../features/device/device-page.js';
import { userinfoHandler } from '../features/openid/userinfo.js';
import { registerHandler } from '../features/registration/register.js';
import { forAnyOrigin } from './any-origin.js';
import { jwksHandler, type MetadataOptions, metadataHandler } from './clients/discovery.js';
import { introspectHandler } from './clients/introspect.js';
import { revokeHandler } from './clients/revoke.js';
import { type TokenHandlerOptions, tokenHandler } from './clients/token.js';

/** The handlers, one by one or all at once. */
export interface Endpoints {
  readonly tokenHandler: Handler<TokenHandlerOptions | undefined, unknown>;
  readonly authHandler: Handler<AuthHandlerOptions | undefined, unknown>;
  readonly twoFactorHandler: Handler<unknown, unknown>;
  readonly revokeHandler: Handler<unknown, unknown>;
  readonly introspectHandler: Handler<unknown, unknown>;
  readonly jwksHandler: Handler<unknown, unknown>;
  readonly metadataHandler: Handler<MetadataOptions, unknown>;
  /**
   * `/token`, `/auth`, `/2fa`, `/revoke`, `/introspect`, `/jwks` and whatever else is switched on,
   * under the prefix, and the metadata at its well-known paths. `baseUrl` defaults to the issuer's
   * origin and the prefix.
   */
  routes(prefix?: string, options?: Partial<MetadataOptions>): Routes;
}

/** An OpenAPI document names these endpoints in its security scheme, and not as operations. */
function unlisted<Opts>(handler: Handler<Opts, unknown>): Handler<Opts, unknown> {
  return { ...handler, describe: { hidden: true }, checksOrigin: true };
}

function open<Opts>(allow: string, handler: Handler<Opts, unknown>): Handler<Opts, unknown> {
  return unlisted(forAnyOrigin(allow, handler));
}

/** `onMount` hears the base URL each time that `routes` is called. */
export function endpoints(
  engine: Engine,
  site: PageSettings,
  onMount: (url: string) => void,
): Endpoints {
  const { issuer, openid, registration } = engine;
  const handlers = {
    tokenHandler: open('POST', tokenHandler(engine)),
    authHandler: unlisted(authHandler(engine, site)),
    twoFactorHandler: unlisted(twoFactorHandler(engine, site)),
    revokeHandler: open('POST', revokeHandler(engine)),
    introspectHandler: unlisted(introspectHandler(engine)),
    jwksHandler: open('GET', jwksHandler(engine)),
    metadataHandler: open('GET', metadataHandler(engine, site)),
  };

  /** By path. A feature that is switched off has no handler. */
  function handlersFor(mounted: PageSettings, baseUrl: string) {
    const devicePage = `${withoutLastSlash(baseUrl)}/device`;
    return {
      '/token': handlers.tokenHandler,
      '/auth': unlisted(authHandler(engine, mounted)),
      '/2fa': unlisted(twoFactorHandler(engine, mounted)),
      '/revoke': handlers.revokeHandler,
      '/introspect': handlers.introspectHandler,
      '/jwks': handlers.jwksHandler,
      '/userinfo': openid && open('GET, POST', userinfoHandler(engine, openid)),
      '/logout': site.sessions && unlisted(logoutHandler(engine, mounted)),
      '/account': site.sessions && unlisted(accountHandler(engine, mounted)),
      '/register': registration && open('POST', registerHandler(engine, registration)),
      '/device': engine.device && unlisted(deviceHandler(engine, mounted)),
      '/device/code': engine.device && open('POST', deviceAuthorizationHandler(engine, devicePage)),
    } satisfies Record<string, Handler<undefined, unknown> | undefined | false>;
  }

  function routes(prefix = '/oauth', options: Partial<MetadataOptions> = {}): Routes {
    checkOptions('routes', options, { baseUrl: isBaseUrl });
    if (typeof prefix !== 'string' || !/^(\/|$)/.test(prefix)) {
      throw new DroverError('DROVER_INVALID_ROUTE', 'routes: the prefix must start with a slash');
    }
    const base = withoutLastSlash(prefix);
    const baseUrl = options.baseUrl ?? defaultBaseUrl(issuer, base);
    onMount(withoutLastSlash(baseUrl));
    // Behind a proxy that strips a prefix, only `baseUrl` knows the path that browsers use.
    const isFixed = options.baseUrl !== undefined && !isPattern(base);
    const publicBase = isFixed ? withoutLastSlash(new URL(baseUrl).pathname) : undefined;

    const mounted = Object.entries(handlersFor({ ...site, mount: { publicBase } }, baseUrl));
    const documents = [wellKnown('oauth-authorization-server', issuer)];
    if (openid) documents.push(openidConfiguration(issuer));
    return [
      ...mounted.flatMap(([path, handler]) =>
        handler ? route<string, undefined>(base + path, handler, undefined) : [],
      ),
      ...documents.map(({ pathname }) => route(pathname, handlers.metadataHandler, { baseUrl })),
    ];
  }

  return { ...handlers, routes };
}

/** Where clients find routes that are mounted at `prefix`. */
function defaultBaseUrl(issuer: string, prefix: string): string {
  if (!isPattern(prefix)) return new URL(issuer).origin + prefix;
  if (new URL(issuer).pathname !== '/') return issuer;
  const message = `routes: the prefix ${prefix} is a pattern, so the metadata needs the "baseUrl" option`;
  throw new DroverError('DROVER_INVALID_OPTION', message);
}

function isPattern(prefix: string): boolean {
  return /\/:|\[/.test(prefix);
}
