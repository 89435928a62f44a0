import { generateKeyPair } from 'node:crypto';
import { promisify } from 'node:util';
import { updateRecord } from '../../../stores/update.js';
import type { Vault } from '../../core/secrets/vault.js';
import type { Storage } from '../../core/storage.js';
import { type JwtKey, RSA_BITS, readKeys, type SigningKey } from './signing-keys.js';

/** ID tokens have a key of their own only where the access tokens have no RSA key. */
const NAMES = ['jwt', 'id_token'] as const;
type KeyName = (typeof NAMES)[number];

/** The sealed form is format 2. */
type KeyRecord = { readonly keys: JwtKey[] } | { readonly sealed: string };

const placeOf = (name: KeyName) => `signing key ${name}`;

/** The key in the store, made on first use. Processes that race all end up with the same key. */
export async function storedKeys(storage: Storage, name: KeyName): Promise<SigningKey[]> {
  const { store, vault } = storage;
  if ((await store.get('key', name)) === undefined) {
    const { privateKey } = await promisify(generateKeyPair)('rsa', { modulusLength: RSA_BITS });
    const keys = [privateKey.export({ format: 'jwk' })];
    if (vault.isOn) await storage.useFormat(2);
    await store.add('key', name, vault.isOn ? seal(vault, name, keys) : { keys });
  }
  return readKeys(open(vault, name, (await store.get('key', name)) as KeyRecord));
}

/** Puts the stored keys under the first encryption key. Returns how many records changed. */
export async function reencryptKeys({ store, vault }: Storage): Promise<number> {
  let total = 0;
  for (const name of NAMES) {
    let changed = false;
    await updateRecord<KeyRecord>(store, 'key', name, (record) => {
      changed = !('sealed' in record && vault.isCurrent(record.sealed));
      return changed ? seal(vault, name, open(vault, name, record)) : record;
    });
    if (changed) total++;
  }
  return total;
}

function seal(vault: Vault, name: KeyName, keys: JwtKey[]): KeyRecord {
  return { sealed: vault.seal(placeOf(name), keys) };
}

function open(vault: Vault, name: KeyName, record: KeyRecord): JwtKey[] {
  return 'sealed' in record ? vault.open(placeOf(name), record.sealed) : record.keys;
}
