import { type Handler, methods } from '../../../index.js';
import { checkOptions, is } from '../../../options.js';
import { DEVICE_GRANT, GRANT_TYPES } from '../../accounts/directory.js';
import type { PageSettings } from '../../browser/site.js';
import { isBaseUrl, withoutLastSlash } from '../../core/urls.js';
import type { Engine } from '../../engine/engine.js';
import { CLAIMS_BY_SCOPE } from '../../features/openid/openid.js';
import { replyError } from '../client-endpoint.js';

export interface MetadataOptions {
  /** The public URL under which `/token`, `/auth` and the others are served. */
  baseUrl: string;
}

const WITH_SECRET = ['client_secret_basic', 'client_secret_post'];
const ID_TOKEN_CLAIMS = ['sub', 'iss', 'aud', 'exp', 'iat', 'auth_time', 'nonce', 'amr', 'sid'];

export function jwksHandler(engine: Engine): Handler<unknown, unknown> {
  const rings = [...new Set([engine.jwt?.ring, engine.openid?.ring])];
  return methods<unknown, unknown>({
    async GET(req) {
      try {
        const keys = await Promise.all(rings.map((ring) => ring?.publicKeys() ?? []));
        req.replyJson(200, { keys: keys.flat() });
      } catch (error) {
        replyError(engine, req, error);
      }
    },
  });
}

/** Nothing in the document comes from the request, whose Host anyone can choose. */
export function metadataHandler(
  engine: Engine,
  site: PageSettings,
): Handler<MetadataOptions, unknown> {
  return {
    ...methods<MetadataOptions, unknown>({
      GET(req, { baseUrl }) {
        const base = withoutLastSlash(baseUrl);
        const openid = engine.openid && openidMetadata(engine, site, base);
        req.replyJson(200, { ...oauthMetadata(engine, site, base), ...openid });
      },
    }),
    checkRoute({ pattern }, opts) {
      checkOptions(`metadataHandler at ${pattern}`, opts, { baseUrl: is.required(isBaseUrl) });
    },
  };
}

/** RFC 8414 2. A member that is undefined is left out. */
function oauthMetadata(engine: Engine, { sessions }: PageSettings, base: string) {
  const { issuer, jwt, openid, device, registration, resources, customGrants } = engine;
  return {
    issuer,
    authorization_endpoint: `${base}/auth`,
    token_endpoint: `${base}/token`,
    revocation_endpoint: `${base}/revoke`,
    introspection_endpoint: `${base}/introspect`,
    jwks_uri: (jwt ?? openid) && `${base}/jwks`,
    registration_endpoint: registration && `${base}/register`,
    device_authorization_endpoint: device ? `${base}/device/code` : undefined,
    end_session_endpoint: sessions && `${base}/logout`,
    response_types_supported: ['code', 'token'],
    response_modes_supported: ['query', 'fragment'],
    grant_types_supported: [
      ...GRANT_TYPES,
      ...(device ? [DEVICE_GRANT] : []),
      ...customGrants.keys(),
    ],
    code_challenge_methods_supported: ['S256'],
    token_endpoint_auth_methods_supported: [...WITH_SECRET, 'none'],
    revocation_endpoint_auth_methods_supported: [...WITH_SECRET, 'none'],
    introspection_endpoint_auth_methods_supported: WITH_SECRET,
    authorization_response_iss_parameter_supported: true,
    client_id_metadata_document_supported: engine.hasClientDocuments || undefined,
    protected_resources: resources.all.length > 0 ? resources.all.map(({ id }) => id) : undefined,
  };
}

/** OpenID Connect Discovery 3. */
function openidMetadata({ resources, registration }: Engine, site: PageSettings, base: string) {
  const scopes = new Set([
    ...Object.keys(CLAIMS_BY_SCOPE),
    ...site.scopeDescriptions.keys(),
    ...resources.all.flatMap(({ scope }) => scope),
    ...(registration?.scope ?? []),
  ]);
  return {
    userinfo_endpoint: `${base}/userinfo`,
    scopes_supported: [...scopes],
    subject_types_supported: ['public'],
    id_token_signing_alg_values_supported: ['RS256'],
    claims_supported: [...ID_TOKEN_CLAIMS, ...Object.values(CLAIMS_BY_SCOPE).flat()],
    prompt_values_supported: ['none', 'login', 'consent', 'select_account'],
    claims_parameter_supported: false,
    request_parameter_supported: false,
    request_uri_parameter_supported: false,
  };
}
