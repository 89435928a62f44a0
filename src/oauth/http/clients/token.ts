import type { Handler } from '../../../index.js';
import { checkOptions, is } from '../../../options.js';
import { andThen } from '../../../promises.js';
import { DEVICE_GRANT } from '../../accounts/directory.js';
import { OAuthError, required } from '../../core/oauth-error.js';
import type { Engine } from '../../engine/engine.js';
import { grantTable } from '../../tokens/grants/grant-table.js';
import type { TokenGrant } from '../../tokens/grants/token-grant.js';
import { announce, type Issued } from '../../tokens/issue.js';
import { credentialsOf, serveClient } from '../client-endpoint.js';

/** The opts of a route to `oauth.tokenHandler`. */
export interface TokenHandlerOptions {
  /** The only grants that this path serves, checked at start-up. Default: all. */
  grants?: readonly string[];
}

export function tokenHandler(engine: Engine): Handler<TokenHandlerOptions | undefined, unknown> {
  const table = grantTable(engine);

  function findGrant(type: string, served: readonly string[] | undefined): TokenGrant {
    const grant = table.get(type);
    if (grant && (served?.some((name) => wireName(name) === type) ?? true)) return grant;
    throw new OAuthError('unsupported_grant_type', 'This grant_type is not served here');
  }

  return {
    init: (req, opts) =>
      serveClient(engine, req, (params) => {
        const grant = findGrant(required('grant_type', params.get('grant_type')), opts?.grants);
        const request = { credentials: credentialsOf(req, params), params, context: req };
        return andThen(grant(engine, request), (issued) =>
          tokenFields(announce(engine, issued, req)),
        );
      }),

    checkRoute({ pattern }, opts = {}) {
      const names = [...table.keys(), ...(engine.device ? ['device_code'] : [])];
      checkOptions(`tokenHandler at ${pattern}`, opts, { grants: is.listOf(is.oneOf(...names)) });
    },
  };
}

function wireName(grant: string): string {
  return grant === 'device_code' ? DEVICE_GRANT : grant;
}

/** RFC 6749 5.1. */
export function tokenFields(issued: Issued) {
  return {
    access_token: issued.accessToken,
    token_type: 'bearer',
    expires_in: issued.expiresIn === Infinity ? undefined : issued.expiresIn,
    refresh_token: issued.refreshToken,
    refresh_token_expires_in: issued.refreshExpiresIn,
    // To a client, a reply without `scope` means that the scope is unchanged.
    scope: issued.scope || (issued.isNarrowed ? '' : undefined),
    id_token: issued.idToken,
  };
}
