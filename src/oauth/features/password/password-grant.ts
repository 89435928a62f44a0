import type { Engine } from '../../engine/engine.js';
import { signInAtOnce } from '../../engine/sign-in.js';
import {
  authenticateAnyClient,
  type ClientCredentials,
  invalidClient,
  requireGrant,
  type UserCredentials,
} from '../../tokens/client-auth.js';
import type { Decision } from '../../tokens/decision.js';
import { askedIn, type TokenGrant } from '../../tokens/grants/token-grant.js';
import { issueAccess } from '../../tokens/issue.js';
import { secondsOf } from '../../tokens/lifetimes.js';
import type { Asked } from '../../tokens/scope-policy.js';

// RFC 6749 4.3, with a second factor in the `otp` parameter.

export interface PasswordRequest extends ClientCredentials, UserCredentials, Asked {}

export async function authorizePassword(
  engine: Engine,
  request: PasswordRequest,
  context: unknown,
): Promise<Decision> {
  const client = await authenticateAnyClient(engine, request, context);
  if (client) requireGrant(client, 'password');
  else if (!engine.passwordGrantWithoutClient) throw invalidClient();

  const grant = await signInAtOnce(engine, client, request, context);
  return { grant, lifetime: await secondsOf(engine.expiry.password, grant, context) };
}

export const passwordGrant: TokenGrant = async (engine, { credentials, params, context }) => {
  const request = {
    ...credentials,
    ...askedIn(engine, params),
    username: params.get('username') ?? '',
    password: params.get('password') ?? '',
    otp: params.get('otp'),
  };
  const decision = await authorizePassword(engine, request, context);
  return issueAccess(engine, decision, engine.jwt, context);
};
