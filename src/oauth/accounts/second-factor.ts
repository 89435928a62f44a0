import { updateRecord } from '../../stores/update.js';
import type { Parties } from '../core/events.js';
import { OAuthError } from '../core/oauth-error.js';
import type { Engine } from '../engine/engine.js';
import { proveOtp } from '../factors/prove.js';
import type { SignIn } from '../tokens/record-shapes.js';
import type { KnownUser, UserRecord } from './account-records.js';
import { hashRecoveryCode } from './recovery-codes.js';
import { openFactor } from './stored-factors.js';

type Holder = Pick<KnownUser, 'username' | 'stamp' | 'passwordStamp' | 'factors'>;

export function hasFactors({ factors }: KnownUser): boolean {
  return (factors ?? []).length !== 0;
}

export function recoveryCodesOf({ hasOwnDirectory }: Engine, user: Holder): readonly string[] {
  return hasOwnDirectory ? [] : ((user as UserRecord).recoveryCodes ?? []);
}

export function hasOtp({ amr }: SignIn): boolean {
  return amr.includes('otp');
}

export function withOtp(signIn: SignIn): SignIn {
  return hasOtp(signIn) ? signIn : { ...signIn, amr: [...signIn.amr, 'otp', 'mfa'] };
}

/** The second step of a sign-in. `asker` goes into the event if it fails. */
export async function checkOtp(
  engine: Engine,
  user: Holder,
  otp: string | undefined,
  asker: Pick<Parties, 'client' | 'source'>,
  context: unknown,
): Promise<void> {
  if (await spendOtp(engine, user, otp, context)) return;
  engine.emit('sign_in_failed', { ...asker, user: user.username }, context);
  throw wrongOtp();
}

/** Takes an OTP of any of the user's factors, or a recovery code. Each passes at most once. */
export async function spendOtp(
  engine: Engine,
  user: Holder,
  otp: string | undefined,
  context: unknown,
): Promise<boolean> {
  if (typeof otp !== 'string' || otp === '') {
    throw new OAuthError('mfa_required', 'A one-time password is needed, in the otp parameter');
  }
  const { store, throttle, vault, yubico } = engine;
  const { username, factors } = user;
  const codeHash = hashRecoveryCode(username, otp);
  const proof = await throttle.otp(user, context, async () => {
    if (recoveryCodesOf(engine, user).includes(codeHash)) return 'recovery';
    const opened = (factors ?? []).map((factor) => openFactor(vault, username, factor));
    return proveOtp(username, opened, otp, yubico);
  });

  let isFresh = proof === 'spent';
  if (proof === 'recovery') isFresh = await spendRecoveryCode(engine, username, codeHash, context);
  if (typeof proof === 'object') {
    isFresh = await store.advance('otp', proof.counter, proof.position);
  }
  if (isFresh) await throttle.forgetOtpFailures(user);
  return isFresh;
}

export function wrongOtp(): OAuthError {
  return new OAuthError('invalid_grant', 'The one-time password is wrong or has been used');
}

/** Of all who try one code at once, in any process, one finds it still in the record. */
async function spendRecoveryCode(engine: Engine, username: string, hash: string, context: unknown) {
  let wasThere = false;
  const record = await updateRecord<UserRecord>(engine.store, 'user', username, (user) => {
    wasThere = user.recoveryCodes?.includes(hash) === true;
    const recoveryCodes = user.recoveryCodes?.filter((other) => other !== hash);
    return wasThere ? { ...user, recoveryCodes } : user;
  });
  if (record === undefined || !wasThere) return false;
  engine.emit('recovery_code_used', { user: username }, context);
  return true;
}
