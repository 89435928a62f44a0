import { batched } from '../../stores/batched.js';
import type { Store } from '../../stores/store.js';
import { digest } from './secrets/digest.js';
import type { Vault } from './secrets/vault.js';

/** Where one server keeps its records. */
export interface Storage {
  readonly store: Store;
  readonly vault: Vault;
  /** Goes before each key that is made from an account's name. Empty without a `directory`. */
  readonly namespace: string;
  /** Await it before writing a record that a release which knows only older formats would misread. */
  useFormat(format: 2 | 3): Promise<void>;
}

export function createStorage(given: Store, vault: Vault, namespace: string): Storage {
  const store = batched(given);
  let raised = 1;

  async function useFormat(format: number): Promise<void> {
    if (format <= raised) return;
    await store.raiseFormat?.(format);
    raised = Math.max(raised, format);
  }
  return { store, vault, namespace, useFormat };
}

/** The key of a record that belongs to a user. */
export function userKey({ namespace }: Pick<Storage, 'namespace'>, username: string): string {
  return namespace + digest(username);
}

/** The expiry time of a record that is permanent: the last time that a Date can hold. */
export const NEVER = 8.64e15;

export function ttlUntil(time: number): number | undefined {
  return time === NEVER ? undefined : Math.max(time - Date.now(), 1);
}
