import { andThen } from '../../promises.js';
import type { Engine } from '../engine/engine.js';
import { normalUrl } from '../tokens/resources.js';
import { type Auth, resolveAccessToken } from '../tokens/verify.js';
import type { Verifier } from './bearer.js';

/** What the security scheme is made from. `baseUrl` is known once `oauth.routes` is called. */
export interface Advertised {
  baseUrl?: string;
  readonly scopeDescriptions: ReadonlyMap<string, string>;
}

/** Checks tokens against this instance's own store. */
export function localVerifier(engine: Engine, advertised: Advertised): Verifier {
  const { issuer, separator, resources } = engine;
  const defaultAudience = new Set(engine.jwt?.audience.map(normalUrl));

  /** A token without resources is for `jwt.audience`, and so is a guard without one. */
  function isFor(resource: string | undefined, auth: Auth): boolean {
    if (auth.resources === undefined) {
      return resource === undefined || defaultAudience.has(normalUrl(resource));
    }
    if (resource !== undefined) return auth.resources.includes(resource);
    return auth.resources.some((id) => defaultAudience.has(normalUrl(id)));
  }

  return {
    issuer,
    separator,
    resourceFor: (owner, named) => named && resources.require(owner, named).id,
    resolve: (token, resource, req) =>
      andThen(resolveAccessToken(engine, token, req), (auth) =>
        auth && isFor(resource, auth) ? auth : undefined,
      ),

    scheme(names) {
      const { baseUrl, scopeDescriptions } = advertised;
      if (baseUrl === undefined) return { type: 'http', scheme: 'bearer' };
      const scopes = Object.fromEntries(
        names.map((name) => [name, scopeDescriptions.get(name) ?? name]),
      );
      const tokenUrl = `${baseUrl}/token`;
      const flows = {
        authorizationCode: {
          authorizationUrl: `${baseUrl}/auth`,
          tokenUrl,
          refreshUrl: tokenUrl,
          scopes,
        },
        clientCredentials: { tokenUrl, scopes },
      };
      return { type: 'oauth2', flows };
    },
  };
}
