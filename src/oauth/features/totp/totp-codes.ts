import { createHmac, randomBytes } from 'node:crypto';
import { checkOptions, is } from '../../../options.js';
import type { OtpProof, TotpFactor } from '../../accounts/factor.js';
import { decodeBase32, encodeBase32 } from '../../core/secrets/base32.js';
import { digest, safeEqual } from '../../core/secrets/digest.js';

/** What {@link enrolTotp} gives. */
export interface TotpEnrolment {
  /** Pass it to `users.addFactor`. Its `secret` is what a user without a camera types. */
  factor: TotpFactor;
  /** The `otpauth://` URI, to show as a QR code. */
  uri: string;
}

const DEFAULT_PERIOD = 30;
const SECRET_BYTES = 20;
/** Latest first: a code that two steps share must spend both. */
const DRIFT = [1, 0, -1];

const MIN_SECRET_BYTES = 10;
const MAX_SECRET_LENGTH = 512;

const RULES = {
  type: is.required(is.oneOf('totp')),
  secret: is.required(is.rule(`base32 of 16 to ${MAX_SECRET_LENGTH} characters`, isSecret)),
  digits: is.integer(6, 8),
  period: is.integer(1, 3600),
  algorithm: is.oneOf('SHA1', 'SHA256', 'SHA512'),
};

function isSecret(value: unknown): boolean {
  if (typeof value !== 'string' || value.length > MAX_SECRET_LENGTH) return false;
  return (decodeBase32(value)?.length ?? 0) >= MIN_SECRET_BYTES;
}

export function checkTotp(owner: string, factor: TotpFactor): void {
  checkOptions(owner, factor, RULES);
}

export function totpId({ secret }: TotpFactor): string {
  return digest(`id:${decodeBase32(secret)?.toString('hex')}`).slice(0, 12);
}

/**
 * Makes a secret for an authenticator app. `issuer` and `account` are what the app shows.
 *
 * @example
 * const { factor, uri } = enrolTotp({ issuer: 'Example', account: 'admin' });
 */
export function enrolTotp(labels: { issuer: string; account: string }): TotpEnrolment {
  const label = is.required(is.string);
  checkOptions('enrolTotp', labels, { issuer: label, account: label });
  const secret = newTotpSecret();
  return { factor: { type: 'totp', secret }, uri: totpUri(labels, secret) };
}

export function newTotpSecret(): string {
  return encodeBase32(randomBytes(SECRET_BYTES));
}

export function totpUri(labels: { issuer: string; account: string }, secret: string): string {
  const issuer = encodeURIComponent(labels.issuer);
  const account = encodeURIComponent(labels.account);
  return `otpauth://totp/${issuer}:${account}?secret=${secret}&issuer=${issuer}`;
}

/** Whether the text has the form of a secret from {@link enrolTotp}. */
export function isEnrolledSecret(text: string): boolean {
  return /^[A-Z2-7]+$/.test(text) && decodeBase32(text)?.length === SECRET_BYTES;
}

/**
 * The code that an app shows at `time` (milliseconds; default: now), for tests and scripts.
 *
 * @example
 * const otp = totpCode({ type: 'totp', secret });
 */
export function totpCode(factor: TotpFactor, time = Date.now()): string {
  checkTotp('totpCode', factor);
  return codeAt(factor, stepAt(factor, time));
}

export function proveTotp(factor: TotpFactor, username: string, otp: string): OtpProof | undefined {
  const current = stepAt(factor, Date.now());
  const steps = DRIFT.map((drift) => current + drift).filter((step) => step >= 0);
  const [step] = steps.filter((candidate) => safeEqual(codeAt(factor, candidate), otp));
  if (step === undefined) return undefined;
  return {
    counter: `totp:${digest(`${keyOf(factor).toString('hex')}:${username}`)}`,
    position: step * (factor.period ?? DEFAULT_PERIOD),
  };
}

function stepAt({ period = DEFAULT_PERIOD }: TotpFactor, time: number): number {
  return Math.floor(time / 1000 / period);
}

function keyOf({ secret }: TotpFactor): Buffer {
  return decodeBase32(secret) as Buffer;
}

/** RFC 4226 5.3. */
function codeAt(factor: TotpFactor, step: number): string {
  const { digits = 6, algorithm = 'SHA1' } = factor;
  const message = Buffer.alloc(8);
  message.writeBigUInt64BE(BigInt(step));
  const mac = createHmac(algorithm, keyOf(factor)).update(message).digest();
  const offset = mac.readUInt8(mac.length - 1) & 0x0f;
  const number = mac.readUInt32BE(offset) & 0x7fff_ffff;
  return String(number % 10 ** digits).padStart(digits, '0');
}
