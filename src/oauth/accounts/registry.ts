import type { Awaitable } from '../../promises.js';
import { andThen } from '../../promises.js';
import { readAddress } from '../core/addresses.js';
import { spellingsOf } from '../core/names.js';
import { invalidOption } from '../core/option-rules.js';
import { matchesSecret } from '../core/secrets/digest.js';
import type { AccountFeature, ClientSource } from './account-feature.js';
import type { ClientRecord, KnownClient, KnownUser, UserRecord } from './account-records.js';
import { hasExpired } from './account-records.js';
import { type ClientTable, checkName, unknownAccount } from './account-table.js';
import type { Directory } from './directory.js';
import type { UserRef } from './user-ref.js';
import { isSameUser } from './user-ref.js';
import type { UserTable } from './user-table.js';

/** `'retired'` is one of the client's earlier secrets: it is refused, but it is not a guess. */
export type SecretVerdict = boolean | 'retired';

interface RegistryParts {
  readonly directory: Directory | undefined;
  readonly userTable: UserTable;
  readonly clientTable: ClientTable;
  readonly features: readonly AccountFeature[];
}

const unlessDisabled = (user?: UserRecord) => (user?.disabled ? undefined : user);
const unlessExpired = (client?: ClientRecord) =>
  client && hasExpired(client) ? undefined : client;

/** Looks up accounts, wherever they are kept. */
export class Registry implements ClientSource {
  readonly #parts: RegistryParts;

  constructor(parts: RegistryParts) {
    this.#parts = parts;
  }

  /** A disabled user is not found. */
  findUser(username: string, context: unknown): Awaitable<KnownUser | undefined> {
    const { directory, userTable } = this.#parts;
    if (!directory) return andThen(userTable.get(username), unlessDisabled);
    const found = directory.findUser(username, context);
    return andThen(found, (user) => named(user, 'username', 'findUser'));
  }

  /** The user that a record was made for, unless they are gone or their stamp has changed. */
  findSameUser(ref: UserRef, context: unknown): Awaitable<KnownUser | undefined> {
    if (ref.user === undefined) return undefined;
    const found = this.findUser(ref.user, context);
    return andThen(found, (user) => (user && isSameUser(ref, user) ? user : undefined));
  }

  /** For a name that the program gives. It finds a disabled user too, and throws if there is none. */
  async requireUser(username: string): Promise<KnownUser> {
    const user = await this.findAnyUser(checkName('user', username), undefined);
    if (user) return user;
    throw unknownAccount('user', username);
  }

  findAnyUser(username: string, context: unknown): Awaitable<KnownUser | undefined> {
    const { directory, userTable } = this.#parts;
    return directory ? this.findUser(username, context) : userTable.get(username);
  }

  /** For a name or address that a person typed. The first spelling that has an account decides. */
  async findTyped(typed: string, context: unknown): Promise<KnownUser | undefined> {
    const { directory, userTable } = this.#parts;
    for (const name of spellingsOf(typed)) {
      const record = directory
        ? undefined
        : ((await userTable.get(name)) ?? (name === typed && (await this.findByAddress(typed))));
      if (record) return unlessDisabled(record);
      const listed = directory && (await this.findUser(name, context));
      if (listed) return listed;
    }
    return undefined;
  }

  /** The user who has proved the address, however it is typed. It finds a disabled user too. */
  async findByAddress(typed: string): Promise<UserRecord | undefined> {
    const { address } = readAddress(typed);
    return address === undefined
      ? undefined
      : this.#parts.userTable.findBy({ name: 'email', key: address });
  }

  findClient(id: string, context: unknown): Awaitable<KnownClient | undefined> {
    const found = this.#findListed(id, context);
    return andThen(found, (client) => client ?? this.#findElsewhere('findClient', id, context));
  }

  findTokenClient(id: string, context: unknown): Awaitable<KnownClient | undefined> {
    const found = this.#findListed(id, context);
    return andThen(
      found,
      (client) => client ?? this.#findElsewhere('findTokenClient', id, context),
    );
  }

  verifySecret(client: KnownClient, secret: string, context: unknown): Awaitable<SecretVerdict> {
    const { directory } = this.#parts;
    // Beside a directory, the clients that register themselves are still kept in the store.
    if (!directory || client.selfRegistered) return matchesRecord(client as ClientRecord, secret);
    return andThen(directory.verifySecret(client, secret, context), (verdict) => verdict === true);
  }

  #findListed(id: string, context: unknown): Awaitable<KnownClient | undefined> {
    const { directory, clientTable } = this.#parts;
    if (!directory) return andThen(clientTable.get(id), unlessExpired);
    const found = directory.findClient(id, context);
    return andThen(found, (client) => named(client, 'id', 'findClient'));
  }

  async #findElsewhere(method: keyof ClientSource, id: string, context: unknown) {
    for (const source of this.#parts.features.flatMap((each) => each.clientSources ?? [])) {
      const client = await source[method](id, context);
      if (client) return client;
    }
    return undefined;
  }
}

function matchesRecord({ secret, previous, retired = [] }: ClientRecord, given: string) {
  if (secret !== undefined && matchesSecret(secret, given)) return true;
  if (previous !== undefined && matchesSecret(previous.secret, given)) {
    return Date.now() < previous.until || 'retired';
  }
  return retired.some((earlier) => matchesSecret(earlier, given)) && 'retired';
}

/** A grant to an account without a name would be read as a grant that has no such account. */
function named<T>(account: T | undefined, key: keyof T & string, method: string): T | undefined {
  if (!account) return undefined;
  if (account[key] !== undefined && account[key] !== null && account[key] !== '') return account;
  throw invalidOption(`directory.${method} gave no "${key}"`);
}
