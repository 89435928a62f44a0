import { DroverError } from '../../errors.js';
import { type Handler, type Routes, route } from '../../index.js';
import { checkOptions } from '../../options.js';
import type { Accounts } from '../accounts/create-accounts.js';
import { matching } from '../core/option-rules.js';
import type { Core } from '../core/settings.js';
import { isBaseUrl, wellKnown, withoutLastSlash } from '../core/urls.js';
import type { SignIns } from '../sign-in/create-sign-in.js';
import type { Tokens } from '../tokens/create-tokens.js';
import type { TokenFeature } from '../tokens/token-feature.js';
import { forAnyOrigin } from './any-origin.js';
import { jwksHandler, type MetadataOptions, metadataHandler } from './clients/discovery.js';
import { introspectHandler } from './clients/introspect.js';
import { revokeHandler } from './clients/revoke.js';
import type { TokenHandlerOptions } from './clients/token-endpoint.js';
import { grantTable, tokenHandler } from './clients/token-endpoint.js';
import type { Pages } from './create-pages.js';
import type { AuthParts } from './flow/auth-request.js';
import { logoutPage } from './flow/logout.js';
import { RETURN_DOOR } from './flow/return-door.js';
import { sessionHandler } from './flow/session-endpoint.js';
import type { AnyRoute, HttpFeature } from './http-feature.js';
import type { PageSpec } from './pages/page.js';

/** The opts of a route to `oauth.authHandler`. */
export interface AuthHandlerOptions {
  /** Where `oauth.twoFactorHandler` is served. Without it, this path shows that page itself. */
  twoFactorUrl?: string;
}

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

type Parts = Core & Accounts & Tokens & SignIns & Pages & Pick<AuthParts, 'identity'>;

/** The paths of version 0.1. Any other gives way to a route that a program has there. */
const FIRST_PATHS = new Set([
  ...['/token', '/auth', '/2fa', '/revoke', '/introspect', '/jwks', '/userinfo'],
  ...['/logout', '/account', '/register', '/device', '/device/code'],
]);

const isTwoFactorUrl = matching('a path or URL without a fragment', /^[^#\s]+$/);

/** An OpenAPI document names these endpoints in its security scheme, and not as operations. */
function unlisted<Opts>(handler: Handler<Opts, unknown>): Handler<Opts, unknown> {
  return { ...handler, describe: { hidden: true }, checksOrigin: true };
}

export function endpoints(
  parts: Parts,
  features: readonly (TokenFeature & HttpFeature)[],
): Endpoints {
  const { issuer, settings, pageServer, flows, authDoor } = parts;
  const grants = grantTable(parts, features);
  const auth: PageSpec = {
    fields: [],
    signsIn: true,
    takesForeignPost: parts.identity() !== undefined,
    answer: (page) => flows.serve(page, authDoor),
  };
  const twoFactor: PageSpec = { fields: [], signsIn: true, answer: (page) => flows.resume(page) };

  const handlers: Omit<Endpoints, 'routes'> = {
    tokenHandler: unlisted(forAnyOrigin('POST', tokenHandler(parts, grants))),
    authHandler: unlisted({
      init: (req, opts) => pageServer.serve(req, auth, { ...opts }),
      checkRoute({ pattern }, opts = {}) {
        checkOptions(`authHandler at ${pattern}`, opts, { twoFactorUrl: isTwoFactorUrl });
      },
    }),
    twoFactorHandler: unlisted({ init: (req) => pageServer.serve(req, twoFactor, {}) }),
    revokeHandler: unlisted(forAnyOrigin('POST', revokeHandler(parts))),
    introspectHandler: unlisted(introspectHandler(parts)),
    jwksHandler: unlisted(forAnyOrigin('GET', jwksHandler(parts, features))),
    metadataHandler: unlisted(
      forAnyOrigin('GET', metadataHandler(parts, features, [...grants.keys()])),
    ),
  };

  /** By path. */
  function handlersFor(baseUrl: string, publicBase: string | undefined): [string, AnyRoute][] {
    const specs: [string, PageSpec][] = [
      ['/auth', auth],
      ['/2fa', twoFactor],
      ...Object.entries(parts.hasSessions() ? sessionPages(parts) : {}),
      ...features.flatMap((feature) => Object.entries(feature.pages?.() ?? {})),
    ];
    const mounted = specs.map(([name, spec]): [string, AnyRoute] => [
      name,
      { init: (req) => pageServer.serve(req, spec, { name, publicBase }) },
    ]);
    return [
      ['/token', handlers.tokenHandler],
      ['/revoke', handlers.revokeHandler],
      ['/introspect', handlers.introspectHandler],
      ['/jwks', handlers.jwksHandler],
      ...mounted,
      ...Object.entries(parts.hasSessions() ? { '/session': sessionHandler(parts) } : {}),
      ...features.flatMap((feature) => Object.entries(feature.routes?.(baseUrl) ?? {})),
    ];
  }

  function routes(prefix = '/oauth', options: Partial<MetadataOptions> = {}): Routes {
    checkOptions('routes', options, { baseUrl: isBaseUrl });
    if (typeof prefix !== 'string' || !/^(\/|$)/.test(prefix)) {
      throw new DroverError('DROVER_INVALID_ROUTE', 'routes: the prefix must start with a slash');
    }
    const base = withoutLastSlash(prefix);
    const baseUrl = options.baseUrl ?? defaultBaseUrl(issuer, base);
    settings.baseUrl ??= withoutLastSlash(baseUrl);
    // Behind a proxy that strips a prefix, only `baseUrl` knows the path that browsers use.
    const isFixed = options.baseUrl !== undefined && !isPattern(base);
    const publicBase = isFixed ? withoutLastSlash(new URL(baseUrl).pathname) : undefined;

    const documents = features.flatMap((feature) => feature.metadataUrls ?? []);
    documents.unshift(wellKnown('oauth-authorization-server', issuer));
    return [
      ...handlersFor(withoutLastSlash(baseUrl), publicBase).map(([path, handler]) => {
        const givesWay = !FIRST_PATHS.has(path);
        return route<string, undefined>(base + path, { ...unlisted(handler), givesWay }, undefined);
      }),
      ...documents.map(({ pathname }) => route(pathname, handlers.metadataHandler, { baseUrl })),
    ];
  }

  return { ...handlers, routes };
}

function sessionPages(parts: Parts): Record<string, PageSpec> {
  return {
    '/sign-in': {
      fields: [],
      signsIn: true,
      answer: (page) => parts.flows.serve(page, RETURN_DOOR),
    },
    '/logout': logoutPage(parts),
  };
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
