import { generateKeyPair } from 'node:crypto';
import { promisify } from 'node:util';
import { updateRecord } from '../../../stores/update.js';
import type { Vault } from '../../core/secrets/vault.js';
import type { Storage } from '../../core/storage.js';
import { type KeySet, type NamedKey, toKeySet } from './key-ring.js';
import { type JwtKey, RSA_BITS, readKeys } from './signing-keys.js';

/** ID tokens have keys of their own only where the access tokens have no RSA key. */
const NAMES = ['jwt', 'id_token'] as const;
export type KeyName = (typeof NAMES)[number];

/**
 * The keys, newest first, and the time from which each signs. The sealed form is format 2. A record
 * whose first key has been replaced is format 3: version 0.1.0 would go on trusting what it first read.
 */
export type KeyRecord = ({ readonly keys: JwtKey[] } | { readonly sealed: string }) & {
  readonly signsFrom?: readonly number[];
};

export interface ScheduledKey extends NamedKey {
  /** What the record holds of it. */
  readonly stored: JwtKey;
  /** 0 for a first key that no schedule has dated. */
  readonly signsFrom: number;
}

export interface OpenedRecord extends KeySet {
  readonly record: KeyRecord;
  readonly keys: readonly [ScheduledKey, ...ScheduledKey[]];
}

const placeOf = (name: KeyName) => `signing key ${name}`;

export async function makeKey(signsFrom: number): Promise<ScheduledKey> {
  const { privateKey } = await promisify(generateKeyPair)('rsa', { modulusLength: RSA_BITS });
  const stored = privateKey.export({ format: 'jwk' });
  const [key] = (await toKeySet(readKeys([stored]))).keys;
  return { ...(key as NamedKey), stored, signsFrom };
}

export async function openRecord(vault: Vault, name: KeyName, record: KeyRecord) {
  const stored = unseal(vault, name, record);
  const { keys, findKey } = await toKeySet(readKeys(stored));
  const scheduled = keys.map((key, index) => ({
    ...key,
    stored: stored[index],
    signsFrom: record.signsFrom?.[index] ?? 0,
  }));
  return { record, findKey, keys: scheduled as [ScheduledKey] } as OpenedRecord;
}

export async function toRecord(storage: Storage, name: KeyName, keys: readonly ScheduledKey[]) {
  const { vault } = storage;
  if (vault.isOn) await storage.useFormat(2);
  const stored = keys.map((key) => key.stored);
  const signsFrom = keys.map((key) => key.signsFrom);
  const record: KeyRecord = vault.isOn ? seal(vault, name, stored) : { keys: stored };
  return signsFrom.some(Boolean) ? { ...record, signsFrom } : record;
}

/** Puts the stored keys under the first encryption key. Returns how many records changed. */
export async function reencryptKeys({ store, vault }: Storage): Promise<number> {
  let total = 0;
  for (const name of NAMES) {
    let changed = false;
    await updateRecord<KeyRecord>(store, 'key', name, (record) => {
      changed = !('sealed' in record && vault.isCurrent(record.sealed));
      if (!changed) return record;
      return { ...seal(vault, name, unseal(vault, name, record)), signsFrom: record.signsFrom };
    });
    if (changed) total++;
  }
  return total;
}

function seal(vault: Vault, name: KeyName, keys: JwtKey[]): KeyRecord {
  return { sealed: vault.seal(placeOf(name), keys) };
}

function unseal(vault: Vault, name: KeyName, record: KeyRecord): JwtKey[] {
  return 'sealed' in record ? vault.open(placeOf(name), record.sealed) : record.keys;
}
