import { DroverError } from '../../errors.js';
import { randomToken } from '../../random.js';
import type { Core } from '../core/settings.js';
import type { FactorLabel, KnownUser, UserRecord } from './account-records.js';
import { unknownAccount } from './account-table.js';
import type { Who } from './change-user.js';
import { changeUser, nameOf } from './change-user.js';
import type { Factor, StoredFactor } from './factor.js';
import { type OtpCheck, wrongOtp } from './otp-check.js';
import { hashRecoveryCode, makeRecoveryCodes } from './recovery-codes.js';
import type { StoredFactors } from './stored-factors.js';
import type { UserTable } from './user-table.js';

export const MAX_FACTORS = 16;

/** The options of `users.addFactor`. */
export interface AddFactorOptions {
  /** The factor is added only if this code passes, which shows that the user has set it up. */
  otp?: string;
  /** What the account page calls it, such as `'Work phone'`. */
  name?: string;
}

/** A factor without its secret. */
export interface FactorSummary extends Partial<FactorLabel> {
  readonly id: string;
  readonly type: Factor['type'];
}

interface FactorParts extends Pick<Core, 'storage' | 'emit'> {
  readonly userTable: UserTable;
  readonly storedFactors: StoredFactors;
  readonly otps: OtpCheck;
}

/** Lists and changes users' second factors and recovery codes. */
export class UserFactors {
  readonly #parts: FactorParts;

  constructor(parts: FactorParts) {
    this.#parts = parts;
  }

  /** The ids of all that can serve as the user's second factor. */
  idsOf(user: KnownUser): string[] {
    return (user.factors ?? []).map((factor) => this.#parts.storedFactors.idOf(factor));
  }

  list(user: KnownUser): FactorSummary[] {
    return (user.factors ?? []).map((factor) => {
      const id = this.#parts.storedFactors.idOf(factor);
      return { id, type: factor.type, ...(user as UserRecord).factorLabels?.[id] };
    });
  }

  /** Returns the factor's id. */
  async add(who: Who, given: Factor, options: AddFactorOptions, context: unknown): Promise<string> {
    const { storage, userTable, storedFactors, otps, emit } = this.#parts;
    const type = storedFactors.checkedType('users.addFactor', given);
    const factor = { ...given };
    type.checkUsable?.(factor);
    const username = nameOf(who);
    if ('otp' in options) {
      const user = await userTable.get(username);
      if (!user) throw unknownAccount('user', username);
      if (!(await otps.confirms(user, factor, options.otp ?? '', context))) throw wrongOtp();
    }

    const id = type.idOf(factor);
    if (storage.vault.isOn) await storage.useFormat(2);
    const stored = storedFactors.seal(username, factor);
    await changeUser(userTable, who, (user) => {
      const factors = [...this.#without(user, id), stored];
      if (factors.length > MAX_FACTORS) {
        const message = `users.addFactor: a user can have at most ${MAX_FACTORS} factors`;
        throw new DroverError('DROVER_INVALID_ARGUMENT', message);
      }
      const { name, createdAt = Date.now() } = user.factorLabels?.[id] ?? {};
      const label = { name: options.name ?? name, createdAt };
      return { ...user, factors, factorLabels: { ...user.factorLabels, [id]: label } };
    });
    emit('factor_added', { user: username }, context);
    return id;
  }

  /** Returns false if the user had no such factor. */
  async remove(who: Who, id: string, context: unknown): Promise<boolean> {
    let found = false;
    await changeUser(this.#parts.userTable, who, (user) => {
      found = this.idsOf(user).includes(id);
      if (!found) return user;
      const { [id]: _label, ...factorLabels } = user.factorLabels ?? {};
      const next = { ...user, factors: this.#without(user, id), factorLabels };
      // Codes that outlived the last factor would get round whichever is added next.
      return this.idsOf(next).length > 0 ? next : { ...next, recoveryCodes: undefined };
    });
    if (found) this.#parts.emit('factor_removed', { user: nameOf(who) }, context);
    return found;
  }

  async newRecoveryCodes(who: Who, context: unknown, seed = randomToken()): Promise<string[]> {
    const codes = makeRecoveryCodes(seed);
    const recoveryCodes = codes.map((code) => hashRecoveryCode(nameOf(who), code));
    await changeUser(this.#parts.userTable, who, (user) => ({ ...user, recoveryCodes }));
    this.#parts.emit('recovery_codes_made', { user: nameOf(who) }, context);
    return codes;
  }

  /** Those of the codes made from this seed that still work. */
  liveRecoveryCodes(user: KnownUser, seed: string): string[] {
    const hashes = this.#parts.otps.recoveryCodesOf(user);
    const isLive = (code: string) => hashes.includes(hashRecoveryCode(user.username, code));
    return makeRecoveryCodes(seed).filter(isLive);
  }

  /** Puts every user's factors under the first encryption key. Returns how many users changed. */
  async reencrypt(): Promise<number> {
    const { userTable, storedFactors } = this.#parts;
    let total = 0;
    for (const { username } of await userTable.list()) {
      let changed = false;
      await userTable.updateIfThere(username, (user) => {
        const factors = user.factors.map((factor) => storedFactors.seal(username, factor));
        changed = factors.some((factor, index) => factor !== user.factors[index]);
        return changed ? { ...user, factors } : user;
      });
      if (changed) total++;
    }
    return total;
  }

  #without({ factors }: UserRecord, id: string): StoredFactor[] {
    return factors.filter((factor) => this.#parts.storedFactors.idOf(factor) !== id);
  }
}
