import { OAuthError, required } from '../../core/oauth-error.js';
import { digest } from '../../core/secrets/digest.js';
import type { Engine } from '../../engine/engine.js';
import { signInAtOnce } from '../../engine/sign-in.js';
import {
  authenticateClient,
  type ClientCredentials,
  requireGrant,
  type UserCredentials,
} from '../client-auth.js';
import { bindCode, type CodeRequest, findRedirect } from '../code-request.js';
import type { Decision } from '../decision.js';
import { invalidGrant, refuseReuse, spend } from '../families.js';
import type { CodeBinding } from '../record-shapes.js';
import { findRecord } from '../records.js';
import { type Asked, askedAccess, narrowAccess, remainingScope } from '../scope-policy.js';
import { liveAccounts } from '../verify.js';
import { askedIn, issueLogin, type TokenGrant } from './token-grant.js';

// RFC 6749 4.1, with PKCE (RFC 7636).

export interface CodeGrantRequest extends ClientCredentials, Pick<Asked, 'resource'> {
  code: string;
  redirectUri?: string;
  codeVerifier?: string;
}

/** RFC 7636 4.1. */
const VERIFIER = /^[\w.~-]{43,128}$/;

/** The first half, for an application that has a sign-in form of its own. */
export async function authorizeCodeRequest(
  engine: Engine,
  request: CodeRequest & UserCredentials,
  context: unknown,
): Promise<Decision> {
  const target = await findRedirect(engine, request, context);
  const binding = bindCode(target, request);
  // Throws for a scope that no user could grant, before a password is hashed.
  askedAccess(engine, target.client, request);
  return { grant: await signInAtOnce(engine, target.client, request, context), binding };
}

/** Every check on a code. The caller must then call `commit`, which succeeds for only one caller. */
export async function checkCode(engine: Engine, request: CodeGrantRequest, context: unknown) {
  const client = await authenticateClient(engine, request, context);
  requireGrant(client, 'authorization_code');
  const code = required('code', request.code);
  const record = await findRecord(engine, 'code', code);
  if (record?.grant.client !== client.id) throw invalidGrant('code');
  checkBinding(record.binding, request);
  await refuseReuse(engine, 'code', record, context);
  const accounts = await liveAccounts(engine, record.grant, context);
  if (!accounts) throw invalidGrant('code');

  const scope = remainingScope(engine, record.grant, accounts).toString();
  const grant = { ...record.grant, scope };
  const access = narrowAccess(engine, grant, accounts, { resource: request.resource });
  const decision = { grant, access, lifetime: record.lifetime, nonce: record.binding.nonce };
  const commit = () => spend(engine, 'code', code, record, context);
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

export const authorizationCodeGrant: TokenGrant = async (engine, sent) => {
  const { credentials, params, context } = sent;
  const request = {
    ...credentials,
    code: params.get('code') ?? '',
    redirectUri: params.get('redirect_uri'),
    codeVerifier: params.get('code_verifier'),
    resource: askedIn(engine, params).resource,
  };
  const { client, decision, commit, isNarrowed } = await checkCode(engine, request, context);
  const issued = await issueLogin(engine, client, decision, context);
  // The code is spent last, so the client can try again if the store fails on the way.
  await commit();
  return { ...issued, isNarrowed };
};
