import { DroverError } from '../../errors.js';
import { checkOptions, is, isRecord, type Rule } from '../../options.js';
import { decodeBase32 } from '../core/secrets/base32.js';

/** An authenticator app (RFC 6238). */
export interface TotpFactor {
  type: 'totp';
  /** Base32, of at least 80 bits. */
  secret: string;
  /** Default: 6. */
  digits?: number;
  /** Seconds. Default: 30. */
  period?: number;
  /** Default: `'SHA1'`, the only one that every app knows. */
  algorithm?: 'SHA1' | 'SHA256' | 'SHA512';
}

/** A YubiKey in Yubico OTP mode. With `publicId` alone, the `yubico` server checks it. */
export interface YubikeyFactor {
  type: 'yubikey';
  /** Modhex: all of an OTP but its last 32 letters. */
  publicId: string;
  /** 12 hex digits. */
  privateId?: string;
  /** 32 hex digits. */
  aesKey?: string;
}

/** A second factor. */
export type Factor = TotpFactor | YubikeyFactor;

const MIN_SECRET_BYTES = 10;
const MAX_SECRET_LENGTH = 512;

const matching = (expected: string, pattern: RegExp): Rule =>
  is.rule(expected, (value) => typeof value === 'string' && pattern.test(value));

function isTotpSecret(value: unknown): boolean {
  if (typeof value !== 'string' || value.length > MAX_SECRET_LENGTH) return false;
  return (decodeBase32(value)?.length ?? 0) >= MIN_SECRET_BYTES;
}

const type = is.required(is.oneOf('totp', 'yubikey'));
const TOTP_RULES = {
  type,
  secret: is.required(is.rule(`base32 of 16 to ${MAX_SECRET_LENGTH} characters`, isTotpSecret)),
  digits: is.integer(6, 8),
  period: is.integer(1, 3600),
  algorithm: is.oneOf('SHA1', 'SHA256', 'SHA512'),
};
const YUBIKEY_RULES = {
  type,
  publicId: is.required(matching('2 to 32 modhex letters', /^([cbdefghijklnrtuv]{2}){1,16}$/i)),
  privateId: matching('12 hex digits', /^[\da-f]{12}$/i),
  aesKey: matching('32 hex digits', /^[\da-f]{32}$/i),
};

export function checkFactor(owner: string, factor: Factor): void {
  const isYubikey = isRecord(factor) && factor.type === 'yubikey';
  checkOptions(owner, factor, isYubikey ? YUBIKEY_RULES : TOTP_RULES);
  if (isYubikey && (factor.privateId === undefined) !== (factor.aesKey === undefined)) {
    const message = `${owner}: give both "privateId" and "aesKey", or neither`;
    throw new DroverError('DROVER_INVALID_OPTION', message);
  }
}

/** A one-time password that is genuine. It is fresh if `position` is past the last of `counter`. */
export interface Proof {
  readonly counter: string;
  readonly position: number;
}
