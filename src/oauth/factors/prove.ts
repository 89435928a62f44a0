import { DroverError } from '../../errors.js';
import { checkFactor, type Factor, type Proof } from '../accounts/factor.js';
import { plainCode } from '../core/typed-codes.js';
import { proveTotp } from '../features/totp/totp.js';
import { askYubico, type YubicoOptions } from '../features/yubikey/yubico.js';
import { isFromKey, proveYubikey } from '../features/yubikey/yubikey.js';

/** A proof for the caller to spend, or `'spent'` when a validation server has done that. */
type Verdict = Proof | 'spent' | undefined;

/** Tries the typed OTP on each factor. Any one of them will do. */
export async function proveOtp(
  username: string,
  factors: readonly Factor[],
  typed: string,
  yubico: YubicoOptions | undefined,
): Promise<Verdict> {
  const otp = plainCode(typed);
  for (const factor of factors) {
    // A directory's factors have been through no check yet.
    checkFactor('directory.findUser', factor);
    const verdict = await proveWith(factor, username, otp, yubico);
    if (verdict) return verdict;
  }
  return undefined;
}

async function proveWith(
  factor: Factor,
  username: string,
  otp: string,
  yubico: YubicoOptions | undefined,
): Promise<Verdict> {
  if (factor.type === 'totp') return proveTotp(factor, username, otp);
  if (!isFromKey(factor, otp)) return undefined;
  if (factor.privateId && factor.aesKey) return proveYubikey(factor.privateId, factor.aesKey, otp);
  if (!yubico) throw needsYubico();
  return (await askYubico(yubico, otp)) ? 'spent' : undefined;
}

export function needsYubico(): DroverError {
  const message = 'A YubiKey known by "publicId" alone needs the "yubico" option of createOAuth';
  return new DroverError('DROVER_INVALID_OPTION', message);
}
