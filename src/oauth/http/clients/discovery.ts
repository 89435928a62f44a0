import type { Handler } from '../../../index.js';
import { methods } from '../../../index.js';
import { checkOptions, is } from '../../../options.js';
import { GRANT_TYPES } from '../../accounts/directory.js';
import type { Core } from '../../core/settings.js';
import { isBaseUrl, withoutLastSlash } from '../../core/urls.js';
import type { SignIns } from '../../sign-in/create-sign-in.js';
import type { Tokens } from '../../tokens/create-tokens.js';
import type { KeyRing } from '../../tokens/keys/key-ring.js';
import type { TokenFeature } from '../../tokens/token-feature.js';
import { replyError } from '../client-endpoint.js';
import type { Pages } from '../create-pages.js';
import { RESPONSE_MODES } from '../flow/auth-response.js';
import type { HttpFeature } from '../http-feature.js';
import { mergeMembers } from '../http-feature.js';

export interface MetadataOptions {
  /** The public URL under which `/token`, `/auth` and the others are served. */
  baseUrl: string;
}

type Parts = Pick<
  Core & Tokens & SignIns & Pages,
  'settings' | 'issuer' | 'jwt' | 'resources' | 'hasSessions'
>;
type Features = readonly (TokenFeature & HttpFeature)[];

const WITH_SECRET = ['client_secret_basic', 'client_secret_post'];

function keyRingsOf({ jwt }: Parts, features: Features): KeyRing[] {
  const rings = features.flatMap((feature) => feature.keyRings ?? []);
  return [...new Set(jwt ? [jwt.ring, ...rings] : rings)];
}

export function jwksHandler(parts: Parts, features: Features): Handler<unknown, unknown> {
  const rings = keyRingsOf(parts, features);
  return methods<unknown, unknown>({
    async GET(req) {
      try {
        const keys = await Promise.all(rings.map((ring) => ring.publicKeys()));
        req.replyJson(200, { keys: keys.flat() });
      } catch (error) {
        replyError(parts.issuer, req, error);
      }
    },
  });
}

/** Nothing in the document comes from the request, whose Host anyone can choose. */
export function metadataHandler(
  parts: Parts,
  features: Features,
  grants: readonly string[],
): Handler<MetadataOptions, unknown> {
  /** RFC 8414 2. A member that is undefined is left out. */
  function metadata(base: string) {
    const { issuer, resources } = parts;
    const languages = parts.settings.languages.all;
    const builtIn = GRANT_TYPES.filter((type) => type === 'implicit' || grants.includes(type));
    const own = {
      issuer,
      authorization_endpoint: `${base}/auth`,
      token_endpoint: `${base}/token`,
      revocation_endpoint: `${base}/revoke`,
      introspection_endpoint: `${base}/introspect`,
      jwks_uri: keyRingsOf(parts, features).length > 0 ? `${base}/jwks` : undefined,
      end_session_endpoint: parts.hasSessions() ? `${base}/logout` : undefined,
      response_types_supported: ['code', 'token'],
      response_modes_supported: RESPONSE_MODES,
      grant_types_supported: [...new Set([...builtIn, ...grants])],
      code_challenge_methods_supported: ['S256'],
      token_endpoint_auth_methods_supported: [...WITH_SECRET, 'none'],
      revocation_endpoint_auth_methods_supported: [...WITH_SECRET, 'none'],
      introspection_endpoint_auth_methods_supported: WITH_SECRET,
      authorization_response_iss_parameter_supported: true,
      protected_resources: resources.all.length > 0 ? resources.all.map(({ id }) => id) : undefined,
      ui_locales_supported: languages.length > 1 ? languages : undefined,
    };
    return mergeMembers([own, ...features.map((feature) => feature.metadata?.(base) ?? {})]);
  }

  return {
    ...methods<MetadataOptions, unknown>({
      GET: (req, { baseUrl }) => req.replyJson(200, metadata(withoutLastSlash(baseUrl))),
    }),
    checkRoute({ pattern }, opts) {
      checkOptions(`metadataHandler at ${pattern}`, opts, { baseUrl: is.required(isBaseUrl) });
    },
  };
}
