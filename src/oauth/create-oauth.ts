import type { Routes } from '../index.js';
import { type Clients, createClients } from './accounts/clients.js';
import { createUsers, type Users } from './accounts/users.js';
import { createSite } from './browser/site.js';
import { createEngine } from './create-engine.js';
import { type BearerHelpers, bearerHelpers } from './guards/bearer.js';
import { type Advertised, localVerifier } from './guards/local-verifier.js';
import { resourceMetadataRoutes } from './guards/resource-metadata.js';
import { type Endpoints, endpoints } from './http/endpoints.js';
import { checkSettings, type OAuthOptions } from './settings.js';
import { type EngineMethods, engineMethods } from './tokens/token-methods.js';

/** An authorization server. Its functions need no `this`, so they can be passed around. */
export interface OAuth extends EngineMethods, Endpoints, BearerHelpers {
  readonly issuer: string;
  readonly clients: Clients;
  readonly users: Users;
  /** The metadata of one of the `resources` (RFC 9728), at its well-known path. */
  resourceRoutes(resource: string): Routes;
}

/**
 * Builds an authorization server. Two of them share nothing but what is in a shared store.
 *
 * @example
 * const oauth = createOAuth({ issuer: 'https://example.com', store: memoryStore(), openid: true });
 * const routes = [oauth.routes('/oauth'), group('/api', [oauth.requireBearer('api.read')], api)];
 */
export function createOAuth(options: OAuthOptions): OAuth {
  checkSettings(options);
  const engine = createEngine(options);
  const site = createSite(engine, options);
  const advertised: Advertised = { scopeDescriptions: site.scopeDescriptions };

  return {
    issuer: engine.issuer,
    clients: createClients(engine),
    users: createUsers(engine),
    ...engineMethods(engine),
    ...endpoints(engine, site, (baseUrl) => {
      advertised.baseUrl ??= baseUrl;
    }),
    ...bearerHelpers(localVerifier(engine, advertised)),
    resourceRoutes: (resource) =>
      resourceMetadataRoutes(engine.issuer, engine.resources.require('resourceRoutes', resource)),
  };
}
