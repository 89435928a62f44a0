import { OAuthError, required } from '../../core/oauth-error.js';
import { digest } from '../../core/secrets/digest.js';
import { type ClientCredentials, requireGrant } from '../client-auth.js';
import type { Tokens } from '../create-tokens.js';
import type { CodeBinding } from '../record-shapes.js';
import type { Asked } from '../resources.js';
import { invalidGrant } from '../single-use.js';
import { askedIn, type TokenGrant } from './token-grant.js';

// RFC 6749 4.1, with PKCE (RFC 7636).

export interface CodeGrantRequest extends ClientCredentials, Pick<Asked, 'resource'> {
  code: string;
  redirectUri?: string;
  codeVerifier?: string;
}

/** RFC 7636 4.1. */
const VERIFIER = /^[\w.~-]{43,128}$/;

type Parts = Pick<
  Tokens,
  'clientAuth' | 'records' | 'singleUse' | 'verify' | 'policy' | 'issue' | 'resources'
>;

/** Every check on a code. The caller must then call `commit`, which succeeds for only one caller. */
export async function checkCode(parts: Parts, request: CodeGrantRequest, context: unknown) {
  const client = await parts.clientAuth.authenticate(request, context);
  requireGrant(client, 'authorization_code');
  const code = required('code', request.code);
  const record = await parts.records.find('code', code);
  if (record?.grant.client !== client.id) throw invalidGrant('code');
  checkBinding(record.binding, request);
  await parts.singleUse.refuseReuse('code', record, context);
  const accounts = await parts.verify.liveAccounts(record.grant, context);
  if (!accounts) throw invalidGrant('code');

  const scope = parts.policy.remainingScope(record.grant, accounts).toString();
  const grant = { ...record.grant, scope };
  const access = parts.policy.narrowAccess(grant, accounts, { resource: request.resource });
  const decision = { grant, access, lifetime: record.lifetime, nonce: record.binding.nonce };
  const commit = () => parts.singleUse.spend('code', code, record, context);
  return { client, decision, commit, isNarrowed: access.scope !== record.grant.scope };
}

function checkBinding(binding: CodeBinding, { redirectUri, codeVerifier }: CodeGrantRequest): void {
  if (redirectUri ? redirectUri !== binding.redirectUri : binding.redirectUriGiven) {
    throw new OAuthError('invalid_grant', 'The redirect_uri is not that of the code');
  }
  // A verifier for a code without a challenge shows a downgrade (RFC 9700 4.8).
  if (!binding.codeChallenge && !codeVerifier) return;
  const isWellFormed = typeof codeVerifier === 'string' && VERIFIER.test(codeVerifier);
  if (isWellFormed && digest(codeVerifier) === binding.codeChallenge) return;
  throw new OAuthError('invalid_grant', 'The code_verifier does not match the code');
}

export function authorizationCodeGrant(parts: Parts): TokenGrant {
  return async (sent) => {
    const { credentials, params, context } = sent;
    const request = {
      ...credentials,
      code: params.get('code') ?? '',
      redirectUri: params.get('redirect_uri'),
      codeVerifier: params.get('code_verifier'),
      resource: askedIn(params, parts.resources).resource,
    };
    const { client, decision, commit, isNarrowed } = await checkCode(parts, request, context);
    const issued = await parts.issue.forLogin(client, decision, context);
    // The code is spent last, so the client can try again if the store fails on the way.
    await commit();
    return { ...issued, isNarrowed };
  };
}
