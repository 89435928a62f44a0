import { andThen } from '../../promises.js';
import type { Core } from '../core/settings.js';
import type { Pages } from '../http/create-pages.js';
import type { Auth } from '../tokens/auth.js';
import type { Tokens } from '../tokens/create-tokens.js';
import { normalUrl } from '../tokens/resources.js';
import type { Verifier } from './bearer.js';

type Parts = Pick<
  Core & Tokens & Pages,
  'issuer' | 'separator' | 'resources' | 'jwt' | 'policy' | 'verify' | 'settings'
>;

/** Checks tokens against this instance's own store. */
export function localVerifier(parts: Parts): Verifier {
  const { issuer, separator, resources, policy, verify } = parts;
  const defaultAudience = new Set(parts.jwt?.audience.map(normalUrl));

  /** A token without resources is for `jwt.audience`, and so is a guard without one. */
  function authAt(resource: string | undefined, auth: Auth): Auth | undefined {
    if (auth.resources === undefined) {
      return resource === undefined || defaultAudience.has(normalUrl(resource)) ? auth : undefined;
    }
    const here = auth.resources.filter((id) =>
      resource === undefined ? defaultAudience.has(normalUrl(id)) : id === resource,
    );
    // A token for several resources may carry a scope that only another of them allows.
    return here.length > 0 ? { ...auth, scope: policy.scopeAt(here, auth.scope) } : undefined;
  }

  return {
    issuer,
    separator,
    resourceFor: (owner, named) => named && resources.require(owner, named).id,
    resolve: (token, resource, req) =>
      andThen(verify.resolve(token, req), (auth) => auth && authAt(resource, auth)),

    scheme(names) {
      const { baseUrl, scopeDescriptions } = parts.settings;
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
