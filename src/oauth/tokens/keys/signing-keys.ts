import {
  createPrivateKey,
  createPublicKey,
  type JsonWebKey,
  KeyObject,
  webcrypto,
} from 'node:crypto';
import { isCryptoKey, isKeyObject } from 'node:util/types';
import { DroverError } from '../../../errors.js';

/** An RSA key of at least 2048 bits or a P-256 key: PEM, a JWK, a KeyObject or a CryptoKey. */
export type JwtKey = string | Buffer | KeyObject | webcrypto.CryptoKey | webcrypto.JsonWebKey;

export interface SigningKey {
  readonly key: KeyObject | webcrypto.CryptoKey;
  readonly alg: 'RS256' | 'ES256';
  /** A JWK's own id. Other keys go by their thumbprint. */
  readonly kid: string | undefined;
}

export const RSA_BITS = 2048;

/** Node has `getPublicKey` from 24.7. */
const subtle: webcrypto.SubtleCrypto & {
  getPublicKey?(key: webcrypto.CryptoKey, usages: string[]): Promise<webcrypto.CryptoKey>;
} = webcrypto.subtle;

/** The first key signs, so it must be private. The rest only verify. */
export function readKeys(given: readonly JwtKey[]): SigningKey[] {
  const ids = new Set<unknown>();
  return given.map((material, index) => {
    const fail = (expected: string) => {
      const message = `createOAuth: option "jwt.keys[${index}]" must be ${expected}`;
      return new DroverError('DROVER_INVALID_OPTION', message);
    };
    const found = readLockedKey(material) ?? readOpenKey(material);
    if (!found) throw fail(`an RSA key of at least ${RSA_BITS} bits or a P-256 key`);
    const { key, kid } = found;
    if (index === 0 && key.type !== 'private') throw fail('a private key, since it signs');

    // A verifier refuses every token whose key id matches two keys.
    const id = kid ?? (isCryptoKey(key) ? key : JSON.stringify(exportPublic(key)));
    if (ids.has(id)) throw fail('a key not listed before, with a "kid" of its own if it has one');
    ids.add(id);
    return found;
  });
}

export async function publicJwk({ key }: SigningKey): Promise<webcrypto.JsonWebKey> {
  if (!isCryptoKey(key)) return exportPublic(key);
  const publicKey = (await subtle.getPublicKey?.(key, ['verify'])) as webcrypto.CryptoKey;
  return exportPublic(KeyObject.from(publicKey));
}

function exportPublic(key: KeyObject): webcrypto.JsonWebKey {
  return (key.type === 'public' ? key : createPublicKey(key)).export({ format: 'jwk' });
}

/** Newer Nodes deprecate turning a key that is not extractable into a KeyObject, so it stays one. */
function readLockedKey(key: JwtKey): SigningKey | undefined {
  if (!isCryptoKey(key) || key.extractable || key.type !== 'private') return undefined;
  if (subtle.getPublicKey === undefined || !key.usages.includes('sign')) return undefined;
  const algorithm: Partial<webcrypto.RsaHashedKeyAlgorithm & webcrypto.EcKeyAlgorithm> =
    key.algorithm;
  const { name, namedCurve, hash, modulusLength = 0 } = algorithm;
  if (name === 'ECDSA' && namedCurve === 'P-256') return { key, alg: 'ES256', kid: undefined };
  const isRs256 = name === 'RSASSA-PKCS1-v1_5' && hash?.name === 'SHA-256';
  return isRs256 && modulusLength >= RSA_BITS ? { key, alg: 'RS256', kid: undefined } : undefined;
}

function readOpenKey(material: JwtKey): SigningKey | undefined {
  const key = toKeyObject(material);
  const alg = key && algorithmOf(key);
  const named = typeof material === 'object' && 'kid' in material ? material.kid : undefined;
  return alg && { key, alg, kid: typeof named === 'string' ? named : undefined };
}

function toKeyObject(material: JwtKey): KeyObject | undefined {
  if (isKeyObject(material)) return material;
  if (isCryptoKey(material)) return KeyObject.from(material);
  const isPem = typeof material === 'string' || Buffer.isBuffer(material);
  const input = isPem ? material : { key: material as JsonWebKey, format: 'jwk' as const };
  for (const create of [createPrivateKey, createPublicKey]) {
    try {
      return create(input);
    } catch {
      // It is not a key of this type.
    }
  }
  return undefined;
}

function algorithmOf(key: KeyObject): SigningKey['alg'] | undefined {
  const { modulusLength = 0, namedCurve } = key.asymmetricKeyDetails ?? {};
  if (key.asymmetricKeyType === 'rsa' && modulusLength >= RSA_BITS) return 'RS256';
  return namedCurve === 'prime256v1' ? 'ES256' : undefined;
}
