import type { Handler } from '../../../index.js';
import type { Accounts } from '../../accounts/create-accounts.js';
import { required } from '../../core/oauth-error.js';
import type { Core } from '../../core/settings.js';
import type { Auth } from '../../tokens/auth.js';
import { invalidClient } from '../../tokens/client-auth.js';
import type { Tokens } from '../../tokens/create-tokens.js';
import { credentialsOf, serveClient } from '../client-endpoint.js';

type Parts = Pick<
  Core & Accounts & Tokens,
  'issuer' | 'subjects' | 'clientAuth' | 'verify' | 'records' | 'policy'
>;

const INACTIVE = { active: false };

/** RFC 7662. A confidential client may ask about any access token, since an API is such a client. */
export function introspectHandler(parts: Parts): Handler<unknown, unknown> {
  return {
    init: (req) =>
      serveClient(parts.issuer, req, async (params) => {
        const client = await parts.clientAuth.authenticate(credentialsOf(req, params), req);
        if (client.public === true) throw invalidClient();
        const token = required('token', params.get('token'));

        const access = await parts.verify.resolve(token, req);
        // Anyone can register a client, so that proves no right to hear of another's token.
        if (access && client.selfRegistered && access.client !== client.id) return INACTIVE;
        if (access) return { ...(await describe(parts, access, req)), token_type: 'bearer' };

        // Only its own client hears of a refresh token, so no API can take one for an access token.
        const record = await parts.records.find('refresh_token', token);
        const isOwn = record?.grant.client === client.id && record.spentAt === undefined;
        const refresh = isOwn && (await parts.verify.resolveRecord(record, req));
        return refresh ? describe(parts, refresh, req) : INACTIVE;
      }),
  };
}

async function describe(parts: Parts, auth: Auth, context: unknown) {
  return {
    active: true,
    scope: auth.scope.join(' ') || undefined,
    resource_scope: parts.policy.scopeByResource(auth.resources, auth.scope),
    client_id: auth.client,
    username: auth.user,
    sub: auth.subject ?? auth.user ?? (await parts.subjects.ofClient(`${auth.client}`, context)),
    aud: auth.resources?.length === 1 ? auth.resources[0] : auth.resources,
    iss: parts.issuer,
    iat: Math.floor(auth.issuedAt / 1000),
    exp: auth.expiresAt === Infinity ? undefined : Math.floor(auth.expiresAt / 1000),
  };
}
