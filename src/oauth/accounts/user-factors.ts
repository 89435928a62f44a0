import { DroverError } from '../../errors.js';
import { updateRecord } from '../../stores/update.js';
import type { Engine } from '../engine/engine.js';
import { needsYubico } from '../factors/prove.js';
import type { UserRecord } from './account-records.js';
import { accountTable, unknownAccount } from './account-table.js';
import { checkFactor, type Factor } from './factor.js';
import { hashRecoveryCode, makeRecoveryCodes } from './recovery-codes.js';
import { spendOtp, wrongOtp } from './second-factor.js';
import { factorId, type StoredFactor, sealFactor } from './stored-factors.js';

export const MAX_FACTORS = 16;

const usersOf = (engine: Engine) => accountTable<UserRecord>(engine, 'user');

export async function addFactor(
  engine: Engine,
  username: string,
  given: Factor,
  confirm: { otp: string } | undefined,
  context?: unknown,
): Promise<string> {
  checkFactor('users.addFactor', given);
  const factor = { ...given };
  if (factor.type === 'yubikey' && !factor.aesKey && !engine.yubico) throw needsYubico();
  if (confirm) {
    const user = await usersOf(engine).get(username);
    if (!user) throw unknownAccount('user', username);
    const holder = { ...user, factors: [factor], recoveryCodes: [] };
    if (!(await spendOtp(engine, holder, confirm.otp, context))) throw wrongOtp();
  }

  const id = factorId(factor);
  if (engine.vault.isOn) await engine.useFormat2();
  const stored = sealFactor(engine.vault, username, factor);
  await usersOf(engine).update(username, (user) => {
    const factors = [...without(user.factors, id), stored];
    if (factors.length <= MAX_FACTORS) return { ...user, factors };
    const message = `users.addFactor: a user can have at most ${MAX_FACTORS} factors`;
    throw new DroverError('DROVER_INVALID_ARGUMENT', message);
  });
  engine.emit('factor_added', { user: username }, context);
  return id;
}

export async function removeFactor(
  engine: Engine,
  username: string,
  id: string,
  context?: unknown,
): Promise<boolean> {
  let found = false;
  await usersOf(engine).update(username, (user) => {
    const factors = without(user.factors, id);
    found = factors.length < user.factors.length;
    if (!found) return user;
    // Codes that outlived the last factor would get round whichever is added next.
    const { recoveryCodes: _codes, ...withoutCodes } = user;
    return { ...(factors.length > 0 ? user : withoutCodes), factors };
  });
  if (found) engine.emit('factor_removed', { user: username }, context);
  return found;
}

export async function newRecoveryCodes(
  engine: Engine,
  username: string,
  context?: unknown,
): Promise<string[]> {
  const codes = makeRecoveryCodes();
  const recoveryCodes = codes.map((code) => hashRecoveryCode(username, code));
  await usersOf(engine).update(username, (user) => ({ ...user, recoveryCodes }));
  engine.emit('recovery_codes_made', { user: username }, context);
  return codes;
}

/** Puts every user's factors under the first encryption key. Returns how many users changed. */
export async function reencryptFactors({ store, vault }: Engine): Promise<number> {
  let total = 0;
  for (const { username } of (await store.list('user')) as UserRecord[]) {
    let changed = false;
    await updateRecord<UserRecord>(store, 'user', username, (user) => {
      const factors = user.factors.map((factor) => sealFactor(vault, username, factor));
      changed = factors.some((factor, index) => factor !== user.factors[index]);
      return changed ? { ...user, factors } : user;
    });
    if (changed) total++;
  }
  return total;
}

function without(factors: readonly StoredFactor[], id: string): StoredFactor[] {
  return factors.filter((factor) => factorId(factor) !== id);
}
