import { decodeBase32 } from '../core/secrets/base32.js';
import { digest } from '../core/secrets/digest.js';
import type { Vault } from '../core/secrets/vault.js';
import type { Factor } from './factor.js';

/** It keeps its place in the user's list, so a missing key never leaves a user without a factor. */
interface SealedFactor {
  readonly type: Factor['type'];
  readonly id: string;
  readonly sealed: string;
}

export type StoredFactor = Factor | SealedFactor;

export function factorId(factor: StoredFactor): string {
  if ('sealed' in factor) return factor.id;
  if (factor.type === 'yubikey') return factor.publicId.toLowerCase();
  return digest(`id:${decodeBase32(factor.secret)?.toString('hex')}`).slice(0, 12);
}

/** The factor as it is to be stored: under the first encryption key, if there is one. */
export function sealFactor(vault: Vault, username: string, factor: StoredFactor): StoredFactor {
  if ('sealed' in factor ? vault.isCurrent(factor.sealed) : !vault.isOn) return factor;
  const id = factorId(factor);
  const sealed = vault.seal(placeOf(username, id), openFactor(vault, username, factor));
  return { type: factor.type, id, sealed };
}

export function openFactor(vault: Vault, username: string, factor: StoredFactor): Factor {
  return 'sealed' in factor ? vault.open(placeOf(username, factor.id), factor.sealed) : factor;
}

/** Part of the stored format, since it is authenticated with the factor. */
function placeOf(username: string, id: string): string {
  return `factor ${id} of user ${JSON.stringify(username)}`;
}
