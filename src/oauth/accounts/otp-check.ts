import { OAuthError } from '../core/oauth-error.js';
import type { Core } from '../core/settings.js';
import { plainCode } from '../core/typed-codes.js';
import type { KnownUser, UserRecord } from './account-records.js';
import type { Factor } from './factor.js';
import type { Asker } from './password-check.js';
import { hashRecoveryCode } from './recovery-codes.js';
import type { StoredFactors } from './stored-factors.js';
import type { UserTable } from './user-table.js';

interface OtpParts extends Pick<Core, 'storage' | 'throttle' | 'emit' | 'hasDirectory'> {
  readonly userTable: UserTable;
  readonly storedFactors: StoredFactors;
}

export function wrongOtp(): OAuthError {
  return new OAuthError('invalid_grant', 'The one-time password is wrong or has been used');
}

export function otpRequired(): OAuthError {
  return new OAuthError('mfa_required', 'A one-time password is needed, in the otp parameter');
}

/** Checks one-time passwords and recovery codes within the throttle. Each passes at most once. */
export class OtpCheck {
  readonly #parts: OtpParts;

  constructor(parts: OtpParts) {
    this.#parts = parts;
  }

  /** The hashes of the user's recovery codes. A directory's user has none. */
  recoveryCodesOf(user: KnownUser): readonly string[] {
    return this.#parts.hasDirectory ? [] : ((user as UserRecord).recoveryCodes ?? []);
  }

  /** For a sign-in: takes an OTP of any of the user's factors, or a recovery code. */
  async passes(user: KnownUser, otp: string, asker: Asker, context: unknown): Promise<boolean> {
    if (await this.#spend(user, otp, this.recoveryCodesOf(user), context)) return true;
    this.#parts.emit('sign_in_failed', { ...asker, user: user.username }, context);
    return false;
  }

  /** Whether the OTP comes from a factor that is about to be added. */
  confirms(user: KnownUser, factor: Factor, otp: string, context: unknown): Promise<boolean> {
    return this.#spend({ ...user, factors: [factor] }, otp, [], context);
  }

  async #spend(user: KnownUser, otp: string, recoveryCodes: readonly string[], context: unknown) {
    if (typeof otp !== 'string' || otp === '') throw otpRequired();
    const { storage, throttle } = this.#parts;
    const hash = hashRecoveryCode(user.username, otp);
    const proof = await throttle.otp(user, context, async () =>
      recoveryCodes.includes(hash) ? 'recovery' : this.#prove(user, plainCode(otp)),
    );

    let isFresh = proof === 'spent';
    if (proof === 'recovery') isFresh = await this.#spendRecoveryCode(user.username, hash, context);
    if (typeof proof === 'object') {
      isFresh = await storage.store.advance('otp', proof.counter, proof.position);
    }
    if (isFresh) await throttle.forgetOtpFailures(user);
    return isFresh;
  }

  async #prove({ username, factors }: KnownUser, otp: string) {
    const { storedFactors } = this.#parts;
    for (const factor of (factors ?? []).map((stored) => storedFactors.open(username, stored))) {
      // A directory's factors have been through no check yet.
      const type = storedFactors.checkedType('directory.findUser', factor);
      const proof = await type.prove(factor, username, otp);
      if (proof) return proof;
    }
    return undefined;
  }

  /** Of all who try one code at once, in any process, one finds it still in the record. */
  async #spendRecoveryCode(username: string, hash: string, context: unknown): Promise<boolean> {
    let wasThere = false;
    const record = await this.#parts.userTable.updateIfThere(username, (user) => {
      wasThere = user.recoveryCodes?.includes(hash) === true;
      const recoveryCodes = user.recoveryCodes?.filter((other) => other !== hash);
      return wasThere ? { ...user, recoveryCodes } : user;
    });
    if (record === undefined || !wasThere) return false;
    this.#parts.emit('recovery_code_used', { user: username }, context);
    return true;
  }
}
