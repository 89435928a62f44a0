import { DroverError } from '../../errors.js';
import type { Store } from '../../stores/store.js';
import { upsertRecord } from '../../stores/update.js';
import type { Renew } from '../core/lock.js';
import { withLock } from '../core/lock.js';
import type { UserRecord } from './account-records.js';

/** Something that at most one user may have, and by which that user can be found. */
export interface UniqueKey {
  /** Its index is the kind `user-` and this name. */
  readonly name: 'email';
  readonly key: string;
}

export function uniqueKeysOf({ provedEmail }: UserRecord): UniqueKey[] {
  return provedEmail === undefined ? [] : [{ name: 'email', key: provedEmail }];
}

export function withoutKeys(keys: readonly UniqueKey[], others: readonly UniqueKey[]): UniqueKey[] {
  return keys.filter(
    ({ name, key }) => !others.some((other) => other.name === name && other.key === key),
  );
}

export class KeyTaken extends DroverError {
  readonly taken: UniqueKey['name'];

  constructor(taken: UniqueKey['name']) {
    super('DROVER_ALREADY_EXISTS', `Another user already has that ${taken}`);
    this.taken = taken;
  }
}

/**
 * Maps each unique key to a username. The user's record is the truth, and an entry is a hint. The entry
 * is written first and deleted last, under a lock, so a crash leaves at most an entry that counts for nothing.
 */
export class UniqueIndex {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  async find(unique: UniqueKey): Promise<UserRecord | undefined> {
    const username = await this.#read(unique);
    return username === undefined ? undefined : this.#userWith(username, unique);
  }

  /** Runs `write` while no other user can get these keys. Throws `KeyTaken` if one has any of them. */
  claim<T>(
    username: string,
    keys: readonly UniqueKey[],
    write: (renew: Renew) => Promise<T>,
  ): Promise<T> {
    // In one order, so that two claims never wait for each other.
    const [first, ...rest] = [...keys].sort((a, b) => (lockOf(a) < lockOf(b) ? -1 : 1));
    if (!first) return write(async () => {});

    return withLock(this.#store, lockOf(first), async (renew) => {
      const owner = await this.find(first);
      if (owner && owner.username !== username) throw new KeyTaken(first.name);
      await upsertRecord(this.#store, [kindOf(first), first.key], () => username);
      try {
        const renewWith = (inner: Renew) => () => renew().then(inner);
        return await this.claim(username, withoutKeys(rest, [first]), (inner) =>
          write(renewWith(inner)),
        );
      } catch (error) {
        await Promise.allSettled([renew().then(() => this.#dropIfStale(username, first))]);
        throw error;
      }
    });
  }

  /** Call it once the user's record no longer has the keys. An entry that it fails to delete is harmless. */
  async release(username: string, keys: readonly UniqueKey[]): Promise<void> {
    const drop = (unique: UniqueKey) =>
      withLock(this.#store, lockOf(unique), () => this.#dropIfStale(username, unique));
    await Promise.allSettled(keys.map(drop));
  }

  async #dropIfStale(username: string, unique: UniqueKey): Promise<void> {
    if ((await this.#read(unique)) !== username || (await this.#userWith(username, unique))) return;
    await this.#store.delete(kindOf(unique), unique.key);
  }

  async #read(unique: UniqueKey): Promise<string | undefined> {
    return (await this.#store.get(kindOf(unique), unique.key)) as string | undefined;
  }

  async #userWith(username: string, unique: UniqueKey): Promise<UserRecord | undefined> {
    const user = (await this.#store.get('user', username)) as UserRecord | undefined;
    return user && withoutKeys([unique], uniqueKeysOf(user)).length === 0 ? user : undefined;
  }
}

function kindOf({ name }: UniqueKey): string {
  return `user-${name}`;
}

function lockOf(unique: UniqueKey): string {
  return `${kindOf(unique)} ${unique.key}`;
}
