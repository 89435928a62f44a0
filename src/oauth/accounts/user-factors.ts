import { DroverError } from '../../errors.js';
import { randomToken } from '../../random.js';
import type { Core } from '../core/settings.js';
import type { AccountFeature } from './account-feature.js';
import type { FactorLabel, KnownUser, UserRecord } from './account-records.js';
import { unknownAccount } from './account-table.js';
import type { Who } from './change-user.js';
import { changeUser, nameOf } from './change-user.js';
import type { Factor } from './factor.js';
import { type OtpCheck, wrongOtp } from './otp-check.js';
import { hashRecoveryCode, makeRecoveryCodes } from './recovery-codes.js';
import type { StoredFactors } from './stored-factors.js';
import type { UserAccounts } from './user-accounts.js';
import type { UserTable } from './user-table.js';

export const MAX_FACTORS = 16;

/** The options of `users.addFactor`. */
export interface AddFactorOptions {
  /** The factor is added only if this code passes, which shows that the user has set it up. */
  otp?: string;
  /** What the account page calls it, such as `'Work phone'`. */
  name?: string;
}

/** For a sign-in that has given no second factor, and so may add only the user's first. */
export interface FirstFactorOption {
  readonly isFirst?: boolean;
}

/** The user has got a factor since the sign-in that was to add their first began. */
export class HasFactor extends Error {}

/** Why users cannot remove a factor of their own. */
export type Need = 'lastFactor' | 'lastWayIn';

/** A factor without its secret. */
export interface FactorSummary extends Partial<FactorLabel> {
  readonly id: string;
  readonly type: Factor['type'];
}

interface FactorParts extends Pick<Core, 'storage' | 'emit'> {
  readonly userTable: UserTable;
  readonly storedFactors: StoredFactors;
  readonly otps: OtpCheck;
  readonly users: UserAccounts;
  readonly features: readonly AccountFeature[];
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
  async add(
    who: Who,
    given: Factor,
    options: AddFactorOptions & FirstFactorOption,
    context: unknown,
  ): Promise<string> {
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
      this.checkFirst(user, options);
      const factors = [...this.#without(user, id).factors, stored];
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

  /** Call it inside the change that adds a factor. */
  checkFirst(user: UserRecord, { isFirst }: FirstFactorOption): void {
    if (isFirst && this.idsOf(user).length > 0) throw new HasFactor();
  }

  /** For the program, which may remove any factor. Returns false if the user had no such factor. */
  async remove(username: string, id: string, context: unknown): Promise<boolean> {
    return this.#remove(username, id, () => true, context);
  }

  /** For users themselves. Returns why the factor stays, if it does. */
  async removeOwn(user: KnownUser, id: string, context: unknown): Promise<Need | undefined> {
    const needsFactor = await this.#needsFactor(user, context);
    let need: Need | undefined;
    const mayGo = (current: UserRecord) => {
      need = this.#needFor(current, id, needsFactor);
      return need === undefined;
    };
    await this.#remove(user, id, mayGo, context);
    return need;
  }

  /** What `removeOwn` would answer now. */
  async needFor(user: KnownUser, id: string, context: unknown): Promise<Need | undefined> {
    return this.#needFor(user as UserRecord, id, await this.#needsFactor(user, context));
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
    for await (const { username, factors: held } of userTable.all()) {
      if (held.length === 0) continue;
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

  async #remove(who: Who, id: string, mayGo: (user: UserRecord) => boolean, context: unknown) {
    let isRemoved = false;
    await changeUser(this.#parts.userTable, who, (user) => {
      isRemoved = mayGo(user) && this.idsOf(user).includes(id);
      if (!isRemoved) return user;
      const next = this.#without(user, id);
      // Codes that outlived the last factor would get round whichever is added next.
      return this.idsOf(next).length > 0 ? next : { ...next, recoveryCodes: undefined };
    });
    if (isRemoved) this.#parts.emit('factor_removed', { user: nameOf(who) }, context);
    return isRemoved;
  }

  async #needsFactor(user: KnownUser, context: unknown): Promise<boolean> {
    const answers = this.#parts.features.map((feature) => feature.needsFactor?.(user, context));
    return (await Promise.all(answers)).some(Boolean);
  }

  #needFor(user: UserRecord, id: string, needsFactor: boolean): Need | undefined {
    const { users } = this.#parts;
    if (!this.idsOf(user).includes(id)) return undefined;
    const next = this.#without(user, id);
    if (users.hasWayIn(user) && !users.hasWayIn(next)) return 'lastWayIn';
    return needsFactor && this.idsOf(next).length === 0 ? 'lastFactor' : undefined;
  }

  #without(user: UserRecord, id: string): UserRecord {
    const { [id]: _label, ...factorLabels } = user.factorLabels ?? {};
    const factors = user.factors.filter((factor) => this.#parts.storedFactors.idOf(factor) !== id);
    return { ...user, factors, factorLabels };
  }
}
