import { OAuthError, required } from '../../core/oauth-error.js';
import { type ClientCredentials, invalidClient, requireGrant } from '../client-auth.js';
import type { Tokens } from '../create-tokens.js';
import type { Signer } from '../issue.js';
import type { IssuedPair } from '../issued.js';
import type { Asked } from '../resources.js';
import { invalidGrant } from '../single-use.js';
import { askedIn, type TokenGrant } from './token-grant.js';

// RFC 6749 6, with rotation (RFC 9700 4.14).

/** `scope` and `resource` narrow the new access token. The new refresh token keeps them whole. */
export interface RefreshRequest extends ClientCredentials, Asked {
  refreshToken: string;
  /** Needed if the token was issued to a device. */
  deviceId?: string;
}

type Parts = Pick<
  Tokens,
  | 'clientAuth'
  | 'records'
  | 'singleUse'
  | 'verify'
  | 'policy'
  | 'issue'
  | 'resources'
  | 'jwt'
  | 'expiry'
>;

export async function exchangeRefreshToken(
  parts: Parts,
  request: RefreshRequest,
  signer: Signer,
  context: unknown,
): Promise<IssuedPair> {
  const client = await parts.clientAuth.authenticateAny(request, context);
  if (client) requireGrant(client, 'refresh_token');
  const token = required('refresh_token', request.refreshToken);
  const record = await parts.records.find('refresh_token', token);
  if (!client && record?.grant.client !== undefined) throw invalidClient();
  if (!record || record.grant.client !== client?.id) throw invalidGrant('refresh_token');

  const { grant, lifetime } = record;
  if (grant.deviceId !== undefined && grant.deviceId !== request.deviceId) {
    throw new OAuthError('invalid_grant', 'The refresh_token was issued to another device');
  }
  await parts.singleUse.refuseReuse('refresh_token', record, context);
  const accounts = await parts.verify.liveAccounts(grant, context);
  if (!accounts) throw invalidGrant('refresh_token');
  if (accounts.user) await parts.verify.checkRefresh(grant, accounts.user, context);

  const access = parts.policy.narrowAccess(grant, accounts, request);
  // A login from before `expiry.login` was set counts from its latest refresh.
  const loginAt =
    parts.expiry.login === Infinity ? grant.loginAt : (grant.loginAt ?? record.issuedAt);
  const issued = await parts.issue.pair(
    { grant: { ...grant, loginAt }, access, lifetime },
    signer,
    context,
  );
  if (client) await parts.issue.noteUse(client, issued);
  // The old token is spent last, so the client can try again if the store fails on the way.
  await parts.singleUse.spend('refresh_token', token, record, context);
  return { ...issued, isNarrowed: access.scope !== grant.scope };
}

export function refreshTokenGrant(parts: Parts): TokenGrant {
  return ({ credentials, params, context }) => {
    const request = {
      ...credentials,
      ...askedIn(params, parts.resources),
      refreshToken: params.get('refresh_token') ?? '',
      deviceId: params.get('device_id'),
    };
    return exchangeRefreshToken(parts, request, parts.jwt, context);
  };
}
