import type { Awaitable } from '../../promises.js';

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

/** A one-time password that is genuine. It is fresh if `position` is past the last of `counter`. */
export interface OtpProof {
  readonly counter: string;
  readonly position: number;
}

/** What a feature says about one type of factor. */
export interface FactorType<F extends Factor = Factor> {
  readonly type: F['type'];
  /** Throws for a factor that is malformed. */
  check(owner: string, factor: F): void;
  /** Throws for a factor that this server could never check. */
  checkUsable?(factor: F): void;
  idOf(factor: F): string;
  /** `'spent'` means that a validation server has passed the OTP, and will not do so again. */
  prove(factor: F, username: string, otp: string): Awaitable<OtpProof | 'spent' | undefined>;
}

/** An encrypted factor. It keeps its place, so a missing key never leaves a user without a factor. */
export interface SealedFactor {
  readonly type: Factor['type'];
  readonly id: string;
  readonly sealed: string;
}

export type StoredFactor = Factor | SealedFactor;
