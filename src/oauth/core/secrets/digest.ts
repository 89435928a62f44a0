import crypto from 'node:crypto';
import { randomToken } from '../../../random.js';

/** SHA-256 in base64url. The one-shot form, new in Node 20.12, is several times as fast. */
export const digest: (text: string) => string =
  typeof crypto.hash === 'function'
    ? (text) => crypto.hash('sha256', text, 'base64url')
    : (text) => crypto.createHash('sha256').update(text).digest('base64url');

/** Compares in a time that does not tell where two texts differ. */
export function safeEqual(left: string, right: string): boolean {
  return crypto.timingSafeEqual(Buffer.from(digest(left)), Buffer.from(digest(right)));
}

export interface SecretHash {
  readonly algorithm: 'sha256';
  readonly salt: string;
  readonly hash: string;
}

/** A fast hash, since a client's secret is checked on every token request. */
export function hashSecret(secret: string): SecretHash {
  const salt = randomToken(16);
  return { algorithm: 'sha256', salt, hash: digest(salt + secret) };
}

export function matchesSecret({ salt, hash }: SecretHash, secret: string): boolean {
  // Without the salt a guesser cannot steer the digest, so the time this takes tells nothing.
  return digest(salt + secret) === hash;
}
