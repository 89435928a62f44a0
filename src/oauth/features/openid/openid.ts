import { is } from '../../../options.js';
import { openidConfiguration } from '../../core/urls.js';
import { forAnyOrigin } from '../../http/any-origin.js';
import type { FeatureEntry, ServerParts } from '../feature.js';
import type { OpenIdOptions } from './id-tokens.js';
import { CLAIMS_BY_SCOPE, IdTokens } from './id-tokens.js';
import { userinfoHandler } from './userinfo.js';

export interface OpenIdOption {
  /** OpenID Connect: discovery, ID tokens and userinfo. It switches `session` on too. */
  openid?: boolean | OpenIdOptions;
}

const ID_TOKEN_CLAIMS = ['sub', 'iss', 'aud', 'exp', 'iat', 'auth_time', 'nonce', 'amr', 'sid'];

export const openid: FeatureEntry<OpenIdOption> = {
  rules: () => ({ openid: is.either(is.boolean, is.shape({ claims: is.function })) }),
  create({ openid: options }, parts) {
    if (!options) return undefined;
    const idTokens = new IdTokens(parts, options === true ? {} : options);
    return {
      needsSubjects: true,
      needsSessions: true,
      identity: idTokens,
      keyRings: [idTokens.ring],
      routes: () => ({ '/userinfo': forAnyOrigin('GET, POST', userinfoHandler(parts, idTokens)) }),
      metadataUrls: [openidConfiguration(parts.issuer)],
      metadata: (baseUrl) => metadataOf(parts, baseUrl),
    };
  },
};

/** OpenID Connect Discovery 3. */
function metadataOf(
  { settings, resources }: Pick<ServerParts, 'settings' | 'resources'>,
  base: string,
) {
  const scopes = new Set([
    ...Object.keys(CLAIMS_BY_SCOPE),
    ...settings.scopeDescriptions.keys(),
    ...resources.all.flatMap(({ scope }) => scope),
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
