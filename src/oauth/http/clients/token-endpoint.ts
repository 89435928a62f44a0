import type { Handler } from '../../../index.js';
import { checkOptions, is } from '../../../options.js';
import { andThen } from '../../../promises.js';
import { DEVICE_GRANT } from '../../accounts/directory.js';
import { OAuthError, required } from '../../core/oauth-error.js';
import type { Core } from '../../core/settings.js';
import type { Tokens } from '../../tokens/create-tokens.js';
import { authorizationCodeGrant } from '../../tokens/grants/authorization-code.js';
import { clientCredentialsGrant } from '../../tokens/grants/client-credentials.js';
import { refreshTokenGrant } from '../../tokens/grants/refresh-token.js';
import type { TokenGrant } from '../../tokens/grants/token-grant.js';
import { tokenFields } from '../../tokens/issued.js';
import type { TokenFeature } from '../../tokens/token-feature.js';
import { serveClient, tokenRequestOf } from '../client-endpoint.js';

/** The opts of a route to `oauth.tokenHandler`. */
export interface TokenHandlerOptions {
  /** The only grants that this path serves, checked at start-up. Default: all. */
  grants?: readonly string[];
}

/** The grants that the token endpoint serves, by `grant_type`. */
export function grantTable(tokens: Tokens, features: readonly TokenFeature[]) {
  return new Map<string, TokenGrant>([
    ['authorization_code', authorizationCodeGrant(tokens)],
    ['refresh_token', refreshTokenGrant(tokens)],
    ['client_credentials', clientCredentialsGrant(tokens)],
    ...features.flatMap((feature) => Object.entries(feature.grants ?? {})),
  ]);
}

export function tokenHandler(
  { issuer, issue }: Pick<Core & Tokens, 'issuer' | 'issue'>,
  table: ReadonlyMap<string, TokenGrant>,
): Handler<TokenHandlerOptions | undefined, unknown> {
  function findGrant(type: string, served: readonly string[] | undefined): TokenGrant {
    const grant = table.get(type);
    if (grant && (served?.some((name) => wireName(name) === type) ?? true)) return grant;
    throw new OAuthError('unsupported_grant_type', 'This grant_type is not served here');
  }

  return {
    init: (req, opts) =>
      serveClient(issuer, req, (params) => {
        const grant = findGrant(required('grant_type', params.get('grant_type')), opts?.grants);
        const issued = grant(tokenRequestOf(req, params));
        return andThen(issued, (tokens) => tokenFields(issue.announce(tokens, req)));
      }),

    checkRoute({ pattern }, opts = {}) {
      const names = [...table.keys(), ...(table.has(DEVICE_GRANT) ? ['device_code'] : [])];
      checkOptions(`tokenHandler at ${pattern}`, opts, { grants: is.listOf(is.oneOf(...names)) });
    },
  };
}

function wireName(grant: string): string {
  return grant === 'device_code' ? DEVICE_GRANT : grant;
}
