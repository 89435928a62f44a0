import type { KnownClient } from '../accounts/account-records.js';
import { checkOtp, hasFactors, withOtp } from '../accounts/second-factor.js';
import { checkPassword, type UserCredentials } from '../tokens/client-auth.js';
import type { Grant } from '../tokens/record-shapes.js';
import { type Asked, makeGrant } from '../tokens/scope-policy.js';
import type { Engine } from './engine.js';

/** For a request that brings the password and the second factor together. */
export async function signInAtOnce(
  engine: Engine,
  client: KnownClient | undefined,
  request: UserCredentials & Asked,
  context: unknown,
): Promise<Grant> {
  const user = await checkPassword(engine, request, context);
  // The scope comes first, so that a request which must fail does not spend an OTP.
  const grant = makeGrant(engine, { client, user }, request);
  const asker = { client: client?.id, source: request.source };
  if (hasFactors(user)) await checkOtp(engine, user, request.otp, asker, context);
  engine.emit('sign_in', { ...asker, user: user.username }, context);

  if (!engine.openid) return grant;
  const signIn = { time: Date.now(), amr: ['pwd'] };
  return { ...grant, signIn: hasFactors(user) ? withOtp(signIn) : signIn };
}
