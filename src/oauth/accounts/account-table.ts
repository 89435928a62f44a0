import { DroverError } from '../../errors.js';
import type { Awaitable } from '../../promises.js';
import { compareKeys, inKeyOrder } from '../../stores/key-order.js';
import type { ScanOptions, Store } from '../../stores/store.js';
import { updateRecord } from '../../stores/update.js';
import { scanAll } from '../core/scan-all.js';
import type { Separator } from '../core/scope-set.js';
import type { Core } from '../core/settings.js';
import type { Storage } from '../core/storage.js';
import type { ClientRecord } from './account-records.js';

type Kind = 'user' | 'client';

const NAMED_BY = { user: 'username', client: 'id' };

export function unknownAccount(kind: Kind, name: string): DroverError {
  return new DroverError('DROVER_UNKNOWN_ACCOUNT', `There is no ${kind} ${JSON.stringify(name)}`);
}

export function nameTaken(kind: Kind, name: string): DroverError {
  return new DroverError(
    'DROVER_ALREADY_EXISTS',
    `There is already a ${kind} ${JSON.stringify(name)}`,
  );
}

export function checkName(kind: Kind, name: string): string {
  if (typeof name === 'string') return name;
  throw new DroverError('DROVER_INVALID_ARGUMENT', `The name of a ${kind} must be a string`);
}

/** For a method that works only on the accounts in the store. */
export function refuseDirectory(kind: Kind, hasDirectory: boolean): void {
  if (!hasDirectory) return;
  const message = `oauth.${kind}s is not in use: the "directory" option replaces it`;
  throw new DroverError('DROVER_INVALID_ARGUMENT', message);
}

/** The records of users or of clients. Each is permanent, under a unique name. */
export class AccountTable<T> {
  readonly #kind: Kind;
  readonly #storage: Storage;
  readonly #separator: Separator;

  constructor(kind: Kind, { storage, separator }: Pick<Core, 'storage' | 'separator'>) {
    this.#kind = kind;
    this.#storage = storage;
    this.#separator = separator;
  }

  get(name: string): Awaitable<T | undefined> {
    const found = this.#storage.store.get(this.#kind, checkName(this.#kind, name));
    return found as Awaitable<T | undefined>;
  }

  async add(name: string, record: T): Promise<T> {
    if (await (await this.#storeToWrite()).add(this.#kind, name, record)) return record;
    throw nameTaken(this.#kind, name);
  }

  /** Throws if there is no such account. `change` runs again if another writer comes first. */
  async update(name: string, change: (current: T) => T): Promise<T> {
    await this.#storeToWrite();
    const record = await this.updateIfThere(name, change);
    if (record) return record;
    throw unknownAccount(this.#kind, name);
  }

  /** For the server's own changes, none of which touches a scope. */
  async updateIfThere(name: string, change: (current: T) => T): Promise<T | undefined> {
    return updateRecord(this.#storage.store, this.#kind, checkName(this.#kind, name), change);
  }

  /** Returns the record that this call removed. */
  async remove(name: string): Promise<T | undefined> {
    const record = await this.get(name);
    return record && (await this.#storage.store.delete(this.#kind, name)) ? record : undefined;
  }

  /** In order of name. Only a store without `scan` is read whole. `limit` is how many the caller expects to need. */
  async *all({ after, limit }: Omit<ScanOptions, 'prefix'> = {}): AsyncGenerator<T> {
    const { store } = this.#storage;
    if (store.scan) {
      for await (const { value } of scanAll<T>(store, this.#kind, { after, limit })) yield value;
      return;
    }
    const listed = (await store.list(this.#kind)) as Record<string, string>[];
    const keyed = listed.map((value) => ({ key: `${value[NAMED_BY[this.#kind]]}`, value }));
    for (const { key, value } of inKeyOrder(keyed)) {
      if (after === undefined || compareKeys(key, after) > 0) yield value as T;
    }
  }

  async list(): Promise<T[]> {
    const records: T[] = [];
    for await (const record of this.all()) records.push(record);
    return records;
  }

  async #storeToWrite(): Promise<Store> {
    // Format 1 knows only dotted scopes.
    if (this.#separator !== '.') await this.#storage.useFormat(2);
    return this.#storage.store;
  }
}

export type ClientTable = AccountTable<ClientRecord>;
