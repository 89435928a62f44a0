import type { Handler } from '../../../index.js';
import { OAuthError, required } from '../../core/oauth-error.js';
import type { Core } from '../../core/settings.js';
import { invalidClient } from '../../tokens/client-auth.js';
import type { Tokens } from '../../tokens/create-tokens.js';
import { credentialsOf, serveClient } from '../client-endpoint.js';

type Parts = Pick<Core & Tokens, 'issuer' | 'clientAuth' | 'takesNoClient' | 'verify'>;

/** RFC 7009. The hint is not needed: both kinds are looked up. */
export function revokeHandler({
  issuer,
  clientAuth,
  takesNoClient,
  verify,
}: Parts): Handler<unknown, unknown> {
  return {
    init: (req) =>
      serveClient(issuer, req, async (params) => {
        const client = await clientAuth.authenticateAny(credentialsOf(req, params), req);
        if (!client && !takesNoClient) throw invalidClient();

        const found = await verify.findRevocable(required('token', params.get('token')));
        // A token of no client is its holder's to revoke.
        const owner = found?.grant.client;
        if (owner !== undefined && !client) throw invalidClient();
        if (owner !== undefined && owner !== client?.id) {
          throw new OAuthError('invalid_grant', 'The token was issued to another client');
        }
        await found?.revoke(req);
        return {};
      }),
  };
}
