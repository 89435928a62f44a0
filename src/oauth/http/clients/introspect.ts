import type { Handler } from '../../../index.js';
import { clientSubject } from '../../accounts/subjects.js';
import { required } from '../../core/oauth-error.js';
import type { Engine } from '../../engine/engine.js';
import { authenticateClient, invalidClient } from '../../tokens/client-auth.js';
import { findRecord } from '../../tokens/records.js';
import { type Auth, resolveAccessToken, resolveRecord } from '../../tokens/verify.js';
import { credentialsOf, serveClient } from '../client-endpoint.js';

const INACTIVE = { active: false };

/** RFC 7662. A confidential client may ask about any access token, since an API is such a client. */
export function introspectHandler(engine: Engine): Handler<unknown, unknown> {
  return {
    init: (req) =>
      serveClient(engine, req, async (params) => {
        const client = await authenticateClient(engine, credentialsOf(req, params), req);
        if (client.public === true) throw invalidClient();
        const token = required('token', params.get('token'));

        const access = await resolveAccessToken(engine, token, req);
        // Anyone can register a client, so that proves no right to hear of another's token.
        if (access && client.selfRegistered && access.client !== client.id) return INACTIVE;
        if (access) return { ...(await describe(engine, access, req)), token_type: 'bearer' };

        // Only its own client hears of a refresh token, so no API can take one for an access token.
        const record = await findRecord(engine, 'refresh_token', token);
        const isOwn = record?.grant.client === client.id && record.spentAt === undefined;
        const refresh = isOwn && (await resolveRecord(engine, record, req));
        return refresh ? describe(engine, refresh, req) : INACTIVE;
      }),
  };
}

async function describe(engine: Engine, auth: Auth, context: unknown) {
  return {
    active: true,
    scope: auth.scope.join(' ') || undefined,
    client_id: auth.client,
    username: auth.user,
    sub: auth.subject ?? auth.user ?? (await clientSubject(engine, `${auth.client}`, context)),
    aud: auth.resources?.length === 1 ? auth.resources[0] : auth.resources,
    iss: engine.issuer,
    iat: Math.floor(auth.issuedAt / 1000),
    exp: auth.expiresAt === Infinity ? undefined : Math.floor(auth.expiresAt / 1000),
  };
}
