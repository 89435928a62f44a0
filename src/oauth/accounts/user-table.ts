import type { Renew } from '../core/lock.js';
import type { Core } from '../core/settings.js';
import type { Storage } from '../core/storage.js';
import type { UserRecord } from './account-records.js';
import { AccountTable, nameTaken } from './account-table.js';
import type { UniqueKey } from './unique-keys.js';
import { KeyTaken, UniqueIndex, uniqueKeysOf, withoutKeys } from './unique-keys.js';

/** The records of users. Each write claims the unique keys that it adds, and frees those that it drops. */
export class UserTable extends AccountTable<UserRecord> {
  readonly #storage: Storage;
  readonly #index: UniqueIndex;

  constructor(core: Pick<Core, 'storage' | 'separator'>) {
    super('user', core);
    this.#storage = core.storage;
    this.#index = new UniqueIndex(core.storage.store);
  }

  /** It finds a disabled user too. */
  findBy(unique: UniqueKey): Promise<UserRecord | undefined> {
    return this.#index.find(unique);
  }

  /** `before` runs once the user's keys are reserved. If it throws, no user is added. */
  override async add(
    name: string,
    record: UserRecord,
    before?: () => Promise<unknown>,
  ): Promise<UserRecord> {
    // Either would be typed into the same field.
    if (name.includes('@') && (await this.findBy({ name: 'email', key: name })))
      throw nameTaken('user', name);
    return this.#claim(name, uniqueKeysOf(record), async (renew) => {
      await before?.().then(renew);
      return super.add(name, record);
    });
  }

  override async updateIfThere(name: string, change: (current: UserRecord) => UserRecord) {
    const { record, dropped } = await this.#updateHolding(name, change, []);
    if (record) await this.#index.release(name, dropped);
    return record;
  }

  override async remove(name: string): Promise<UserRecord | undefined> {
    const record = await super.remove(name);
    if (record) await this.#index.release(name, uniqueKeysOf(record));
    return record;
  }

  /** A change that adds a key is not written at first, but run again once that key is claimed. */
  async #updateHolding(
    name: string,
    change: (current: UserRecord) => UserRecord,
    held: readonly UniqueKey[],
  ): Promise<{ record: UserRecord | undefined; dropped: UniqueKey[] }> {
    let wanted: UniqueKey[] = [];
    let dropped: UniqueKey[] = [];
    const record = await super.updateIfThere(name, (current) => {
      const next = change(current);
      const [had, has] = [uniqueKeysOf(current), uniqueKeysOf(next)];
      wanted = withoutKeys(has, [...had, ...held]);
      dropped = withoutKeys(had, has);
      return wanted.length > 0 ? current : next;
    });
    if (!record || wanted.length === 0) return { record, dropped };
    return this.#claim(name, wanted, () => this.#updateHolding(name, change, [...held, ...wanted]));
  }

  async #claim<T>(
    name: string,
    keys: readonly UniqueKey[],
    write: (renew: Renew) => Promise<T>,
  ): Promise<T> {
    const address = keys.find((unique) => unique.name === 'email')?.key;
    if (address !== undefined && address !== name && (await this.get(address)))
      throw new KeyTaken('email');
    // An older release would skip these keys, and so sign the user in with less or not at all.
    if (keys.length > 0) await this.#storage.useFormat(3);
    return this.#index.claim(name, keys, write);
  }
}
