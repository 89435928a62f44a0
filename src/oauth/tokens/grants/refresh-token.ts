import { OAuthError, required } from '../../core/oauth-error.js';
import type { Engine } from '../../engine/engine.js';
import {
  authenticateAnyClient,
  type ClientCredentials,
  invalidClient,
  requireGrant,
} from '../client-auth.js';
import { invalidGrant, refuseReuse, spend } from '../families.js';
import { type IssuedPair, issuePair, type Signer } from '../issue.js';
import { findRecord } from '../records.js';
import { type Asked, narrowAccess } from '../scope-policy.js';
import { liveAccounts } from '../verify.js';
import { askedIn, keepClient, type TokenGrant } from './token-grant.js';

// RFC 6749 6, with rotation (RFC 9700 4.14).

/** `scope` and `resource` narrow the new access token. The new refresh token keeps them whole. */
export interface RefreshRequest extends ClientCredentials, Asked {
  refreshToken: string;
  /** Needed if the token was issued to a device. */
  deviceId?: string;
}

export async function exchangeRefreshToken(
  engine: Engine,
  request: RefreshRequest,
  signer: Signer,
  context: unknown,
): Promise<IssuedPair> {
  const client = await authenticateAnyClient(engine, request, context);
  if (client) requireGrant(client, 'refresh_token');
  const token = required('refresh_token', request.refreshToken);
  const record = await findRecord(engine, 'refresh_token', token);
  if (!client && record?.grant.client !== undefined) throw invalidClient();
  if (!record || record.grant.client !== client?.id) throw invalidGrant('refresh_token');

  const { grant, lifetime } = record;
  if (grant.deviceId !== undefined && grant.deviceId !== request.deviceId) {
    throw new OAuthError('invalid_grant', 'The refresh_token was issued to another device');
  }
  await refuseReuse(engine, 'refresh_token', record, context);
  const accounts = await liveAccounts(engine, grant, context);
  if (!accounts) throw invalidGrant('refresh_token');

  const access = narrowAccess(engine, grant, accounts, request);
  const issued = await issuePair(engine, { grant, access, lifetime }, signer, context);
  await keepClient(engine, client, issued);
  // The old token is spent last, so the client can try again if the store fails on the way.
  await spend(engine, 'refresh_token', token, record, context);
  return { ...issued, isNarrowed: access.scope !== grant.scope };
}

export const refreshTokenGrant: TokenGrant = (engine, { credentials, params, context }) => {
  const request = {
    ...credentials,
    ...askedIn(engine, params),
    refreshToken: params.get('refresh_token') ?? '',
    deviceId: params.get('device_id'),
  };
  return exchangeRefreshToken(engine, request, engine.jwt, context);
};
