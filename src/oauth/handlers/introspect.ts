import type { Handler } from '../../index.js';
import { authenticateClient, invalidClient } from '../engine/authenticate.js';
import type { Engine } from '../engine/engine.js';
import { findRecord } from '../engine/records.js';
import { type Auth, resolveAccessToken, resolveRecord } from '../engine/verify.js';
import { required } from '../oauth-error.js';
import { credentialsOf, serveClient } from './client-endpoint.js';

/** RFC 7662. Any confidential client may ask of an access token, since an API is such a client. */
export function introspectHandler(engine: Engine): Handler<unknown, unknown> {
  return {
    init: (req) =>
      serveClient(engine, req, async (params) => {
        const client = await authenticateClient(engine, credentialsOf(req, params), req);
        if (client.public === true) throw invalidClient();
        const token = required('token', params.get('token'));

        const access = await resolveAccessToken(engine, token, req);
        if (access) return { ...describe(engine, access), token_type: 'bearer' };

        // Only its own client hears of a refresh token, so no API can take one for an access token.
        const record = await findRecord(engine, 'refresh_token', token);
        const isOwn = record?.grant.client === client.id && record.spentAt === undefined;
        const refresh = isOwn && (await resolveRecord(engine, record, req));
        return refresh ? describe(engine, refresh) : { active: false };
      }),
  };
}

function describe({ issuer }: Engine, auth: Auth) {
  return {
    active: true,
    scope: auth.scope.join(' ') || undefined,
    client_id: auth.client,
    username: auth.user,
    sub: auth.user ?? auth.client,
    iss: issuer,
    iat: Math.floor(auth.issuedAt / 1000),
    exp: Math.floor(auth.expiresAt / 1000),
  };
}
