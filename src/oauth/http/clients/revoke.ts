import type { Handler } from '../../../index.js';
import { OAuthError, required } from '../../core/oauth-error.js';
import type { Engine } from '../../engine/engine.js';
import { authenticateAnyClient, invalidClient } from '../../tokens/client-auth.js';
import { findRevocable } from '../../tokens/revocation.js';
import { credentialsOf, serveClient } from '../client-endpoint.js';

/** RFC 7009. The hint is not needed: both kinds are looked up. */
export function revokeHandler(engine: Engine): Handler<unknown, unknown> {
  return {
    init: (req) =>
      serveClient(engine, req, async (params) => {
        const client = await authenticateAnyClient(engine, credentialsOf(req, params), req);
        if (!client && !engine.passwordGrantWithoutClient) throw invalidClient();

        const found = await findRevocable(engine, required('token', params.get('token')));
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
