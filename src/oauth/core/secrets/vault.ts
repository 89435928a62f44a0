import { createCipheriv, createDecipheriv, createHmac, randomBytes } from 'node:crypto';
import { isUint8Array } from 'node:util/types';
import { DroverError } from '../../../errors.js';

/** 32 bytes, as they are or in hex or base64. */
export type EncryptionKey = Uint8Array | string;

const CIPHER = 'aes-256-gcm';
const KEY_BYTES = 32;
const IV_BYTES = 12;
const TAG_BYTES = 16;

/** The key's bytes, or undefined if it is not a key. */
export function keyBytes(key: unknown): Buffer | undefined {
  if (isUint8Array(key)) return key.length === KEY_BYTES ? Buffer.from(key) : undefined;
  if (typeof key !== 'string') return undefined;
  if (/^[\da-f]{64}$/i.test(key)) return Buffer.from(key, 'hex');
  return /^[\w+/-]{43}=?$/.test(key) ? Buffer.from(key, 'base64') : undefined;
}

/**
 * Encrypts values for the store, as `<key id>.<base64url of IV, ciphertext and tag>`. The `place`
 * of a value is authenticated with it, so a value copied into another record does not open.
 */
export class Vault {
  readonly #keys: { readonly id: string; readonly bytes: Buffer }[];

  /** The first key encrypts, and all of them decrypt. */
  constructor(keys: readonly EncryptionKey[] = []) {
    this.#keys = keys.map((key) => {
      const bytes = keyBytes(key) as Buffer;
      const id = createHmac('sha256', bytes).update('key id').digest('base64url').slice(0, 8);
      return { id, bytes };
    });
  }

  get isOn(): boolean {
    return this.#keys.length > 0;
  }

  /** Whether the value is encrypted under the first key. */
  isCurrent(sealed: string): boolean {
    return sealed.split('.')[0] === this.#keys[0]?.id;
  }

  seal(place: string, value: unknown): string {
    const [key] = this.#keys;
    if (key === undefined) throw keyError(`Encrypting ${place} needs the "encryptionKeys" option`);
    const iv = randomBytes(IV_BYTES);
    const cipher = createCipheriv(CIPHER, key.bytes, iv).setAAD(Buffer.from(place));
    const parts = [iv, cipher.update(JSON.stringify(value)), cipher.final(), cipher.getAuthTag()];
    return `${key.id}.${Buffer.concat(parts).toString('base64url')}`;
  }

  open<T>(place: string, sealed: string): T {
    const [id, text = ''] = sealed.split('.');
    const key = this.#keys.find((candidate) => candidate.id === id);
    if (key === undefined) {
      throw keyError(`Cannot decrypt ${place}: its key is not among the "encryptionKeys"`);
    }
    try {
      const bytes = Buffer.from(text, 'base64url');
      const iv = bytes.subarray(0, IV_BYTES);
      const decipher = createDecipheriv(CIPHER, key.bytes, iv, { authTagLength: TAG_BYTES });
      decipher.setAAD(Buffer.from(place)).setAuthTag(bytes.subarray(-TAG_BYTES));
      const plain = [decipher.update(bytes.subarray(IV_BYTES, -TAG_BYTES)), decipher.final()];
      return JSON.parse(Buffer.concat(plain).toString());
    } catch {
      throw keyError(`Cannot decrypt ${place}: it was changed, or copied from another record`);
    }
  }
}

function keyError(message: string): DroverError {
  return new DroverError('DROVER_ENCRYPTION_KEY', message);
}
