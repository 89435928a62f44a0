import { hkdfSync } from 'node:crypto';
import { encodeBase32 } from '../core/secrets/base32.js';
import { digest } from '../core/secrets/digest.js';
import { plainCode } from '../core/typed-codes.js';

const CODES_PER_USER = 10;
/** 120 bits. From 112, a fast hash is enough (OWASP ASVS 6.5.2). */
const CODE_BYTES = 15;

/** Codes such as `k7qm-2xfa-w4zt-hb6d-p3ne-5cvu`. The same random `seed` gives the same codes. */
export function makeRecoveryCodes(seed: string): string[] {
  return Array.from({ length: CODES_PER_USER }, (_, index) => {
    const bytes = hkdfSync('sha256', seed, '', `recovery code ${index}`, CODE_BYTES);
    return encodeBase32(new Uint8Array(bytes))
      .toLowerCase()
      .replace(/.{4}(?=.)/g, '$&-');
  });
}

/** Letter case, spaces and dashes do not count. */
export function hashRecoveryCode(username: string, typed: string): string {
  return digest(`recovery:${plainCode(typed)}:${username}`);
}
