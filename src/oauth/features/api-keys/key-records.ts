import { createHmac } from 'node:crypto';
import type { Awaitable } from '../../../promises.js';
import { andThen } from '../../../promises.js';
import { randomToken } from '../../../random.js';
import type { Store } from '../../../stores/store.js';
import type { KnownUser, UserRecord } from '../../accounts/account-records.js';
import { changeUser } from '../../accounts/change-user.js';
import { refTo } from '../../accounts/user-ref.js';
import { log } from '../../core/call-context.js';
import type { Listed, OwnerIndex } from '../../core/owner-index.js';
import { newestFirstKey, ownerIndex } from '../../core/owner-index.js';
import { scopeSetOf } from '../../core/scopes.js';
import { digest } from '../../core/secrets/digest.js';
import { NEVER, ttlUntil, userKey } from '../../core/storage.js';
import type { Auth } from '../../tokens/auth.js';
import type { Credential } from '../../tokens/token-feature.js';
import type { ServerParts } from '../feature.js';

/** An API key, without the key itself. Times are milliseconds since 1970. */
export interface ApiKey {
  id: string;
  name: string;
  scope: string[];
  createdAt: number;
  /** To the minute. */
  lastUsedAt?: number;
  expiresAt?: number;
}

/** Under the hash of the key. */
export interface KeyRecord extends Readonly<ApiKey> {
  readonly user: string;
  /** The key holds while its owner has this stamp: see `stampOf`. */
  readonly stamp: string;
}

interface KeyEntry extends Listed {
  readonly hash: string;
}

export interface NewKey {
  readonly name: string;
  readonly scope: readonly string[];
  /** Seconds. */
  readonly lifetime: number;
}

type Parts = Pick<
  ServerParts,
  | 'issuer'
  | 'separator'
  | 'hasDirectory'
  | 'storage'
  | 'emit'
  | 'registry'
  | 'userTable'
  | 'subjects'
>;

const KIND = 'api-key';
export const MAX_KEYS = 100;
const SECRET_LENGTH = 40;
const ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789';
/** A use is written down only this often, so that most requests write nothing. */
const USE_INTERVAL = 60_000;

/** The records of API keys. */
export class ApiKeyRecords implements Credential {
  readonly #parts: Parts;
  readonly #store: Store;
  readonly #prefix: string;
  readonly #index: OwnerIndex<KeyEntry>;
  /** The hashes of the keys whose use is being written. */
  readonly #noting = new Set<string>();

  constructor(parts: Parts, prefix: string) {
    this.#parts = parts;
    this.#store = parts.storage.store;
    this.#prefix = prefix;
    this.#index = ownerIndex(this.#store, 'user-api-key');
  }

  /** Whatever the prefix, since keys outlive a change of it. */
  fits(token: string): boolean {
    return token[token.length - SECRET_LENGTH - 1] === '_';
  }

  resolve(key: string, context: unknown): Awaitable<Auth | undefined> {
    const { registry, subjects } = this.#parts;
    const hash = digest(key);
    return andThen(this.#read(hash), (record) => {
      if (!record) return undefined;
      return andThen(registry.findUser(record.user, context), (found) => {
        if (!found || !this.#holds(record, found)) return undefined;
        this.#noteUse(hash, record, context);
        return andThen(subjects.ensure(found), (user) => this.#authOf(record, user));
      });
    });
  }

  async revoke(key: string): Promise<boolean> {
    const hash = digest(key);
    const record = await this.#read(hash);
    return record !== undefined && this.#end(record.user, { key: record.id, hash }, undefined);
  }

  /** The same seed gives the same key. */
  keyFrom(seed: string): string {
    const bytes = createHmac('sha512', seed).update('API key').digest();
    let number = BigInt(`0x${bytes.toString('hex')}`);
    let secret = '';
    for (; secret.length < SECRET_LENGTH; number /= 62n) secret += ALPHABET[Number(number % 62n)];
    return `${this.#prefix}_${secret}`;
  }

  async isLive(key: string): Promise<boolean> {
    return (await this.#read(digest(key))) !== undefined;
  }

  /** The scope has been checked. Returns the key's id. */
  async add(
    who: KnownUser,
    key: string,
    { name, scope, lifetime }: NewKey,
    context: unknown,
  ): Promise<string> {
    const { storage, hasDirectory, userTable, emit } = this.#parts;
    // An older release would leave a user's keys alive when it signs the user out.
    await storage.useFormat(3);
    const withStamp = (user: UserRecord) =>
      user.keyStamp ? user : { ...user, keyStamp: randomToken(16) };
    const owner = hasDirectory ? who : await changeUser(userTable, who, withStamp);

    const [id, createdAt] = [newestFirstKey(), Date.now()];
    const expiresAt = lifetime === Infinity ? undefined : createdAt + lifetime * 1000;
    const stamp = `${this.#stampOf(owner)}`;
    await this.put(digest(key), {
      id,
      name,
      scope: [...scope],
      createdAt,
      expiresAt,
      user: who.username,
      stamp,
    });
    emit('api_key_created', { user: who.username }, context);
    return id;
  }

  /** The entry comes first, so that no key is ever unlisted. */
  async put(hash: string, record: KeyRecord): Promise<void> {
    const until = record.expiresAt ?? NEVER;
    await this.#index.keep(userKey(this.#parts.storage, record.user), {
      key: record.id,
      until,
      hash,
    });
    await this.#store.add(KIND, hash, record, ttlUntil(until));
  }

  /** Newest first. */
  async list(user: KnownUser): Promise<ApiKey[]> {
    const all = await this.#find(user.username);
    const live = all.flatMap(({ record }) => (record && this.#holds(record, user) ? [record] : []));
    return live.map(({ id, name, scope, createdAt, lastUsedAt, expiresAt }) => ({
      id,
      name,
      scope: [...scope],
      createdAt,
      ...(lastUsedAt && { lastUsedAt }),
      ...(expiresAt && { expiresAt }),
    }));
  }

  /** Returns false if the user has no such key. */
  async remove(username: string, id: string, context: unknown): Promise<boolean> {
    const found = (await this.#find(username)).find(({ entry }) => entry.key === id);
    return found !== undefined && this.#end(username, found.entry, context);
  }

  /** Deletes the keys that a sign-out has made invalid. With no `user`, their owner is gone. */
  async sweep(username: string, user: KnownUser | undefined): Promise<void> {
    for (const { entry, record } of await this.#find(username)) {
      if (record && user && this.#holds(record, user)) continue;
      if (record || !user) await this.#delete(username, entry);
    }
  }

  async #find(username: string) {
    const found: { entry: KeyEntry; record: KeyRecord | undefined }[] = [];
    for await (const entries of this.#index.pages(userKey(this.#parts.storage, username))) {
      const read = entries.map(async (entry) => ({ entry, record: await this.#read(entry.hash) }));
      found.push(...(await Promise.all(read)));
    }
    return found;
  }

  async #end(username: string, entry: Omit<KeyEntry, 'until'>, context: unknown): Promise<boolean> {
    const wasLive = await this.#delete(username, entry);
    if (wasLive) this.#parts.emit('api_key_revoked', { user: username }, context);
    return wasLive;
  }

  async #delete(username: string, { key, hash }: Omit<KeyEntry, 'until'>): Promise<boolean> {
    const wasThere = await this.#store.delete(KIND, hash);
    await this.#index.remove(userKey(this.#parts.storage, username), key);
    return wasThere;
  }

  #read(hash: string): Awaitable<KeyRecord | undefined> {
    return this.#store.get(KIND, hash) as Awaitable<KeyRecord | undefined>;
  }

  #holds({ stamp, expiresAt = NEVER }: KeyRecord, user: KnownUser): boolean {
    return stamp === this.#stampOf(user) && expiresAt > Date.now();
  }

  /** A directory has only one stamp, so there a key ends with every change of it. */
  #stampOf(user: KnownUser): string | undefined {
    if (!this.#parts.hasDirectory) return (user as UserRecord).keyStamp;
    const { userStamp, userSubject } = refTo(user);
    return JSON.stringify([this.#parts.issuer, userStamp, userSubject]);
  }

  /** It replaces only the record that was read, so it cannot undo a revocation. Nobody waits for it. */
  #noteUse(hash: string, record: KeyRecord, context: unknown): void {
    const lastUsedAt = Date.now();
    if (lastUsedAt - (record.lastUsedAt ?? 0) < USE_INTERVAL) return;
    if (this.#noting.has(hash)) return;
    this.#noting.add(hash);
    const write = async () => this.#store.replace(KIND, hash, record, { ...record, lastUsedAt });
    write()
      .catch((err: unknown) =>
        log(context, 'warn', "An API key's last use was not recorded", { err }),
      )
      .finally(() => this.#noting.delete(hash));
  }

  #authOf({ id, scope, createdAt, expiresAt = Infinity }: KeyRecord, user: KnownUser): Auth {
    const { separator, subjects } = this.#parts;
    const left = scopeSetOf(scope, separator).intersection(scopeSetOf(user.scope ?? '', separator));
    const auth: Auth = {
      user: user.username,
      scope: left.toArray(),
      issuedAt: createdAt,
      expiresAt,
      apiKey: id,
    };
    if (subjects.areOn) auth.subject = user.subject;
    return auth;
  }
}
