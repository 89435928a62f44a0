import { DroverError } from '../../errors.js';
import { type Awaitable, andThen } from '../../promises.js';
import type { Store } from '../../stores/store.js';
import { updateRecord } from '../../stores/update.js';
import { log, signalOf } from '../core/call-context.js';
import { matchesSecret } from '../core/secrets/digest.js';
import { hashPassword, isWeak, matchesPassword } from '../core/secrets/passwords.js';
import {
  type ClientRecord,
  hasExpired,
  type KnownClient,
  type KnownUser,
  type UserRecord,
} from './account-records.js';
import type { Directory, DirectoryUser } from './directory.js';

/** `'retired'` is one of the client's earlier secrets: it is refused, but it is not a guess. */
export type SecretVerdict = boolean | 'retired';

/** Where the engine looks up accounts, wherever they are kept. */
export interface Registry {
  /** A disabled user is not found. */
  findUser(username: string, context: unknown): Awaitable<KnownUser | undefined>;
  /** Whether a user has this name, disabled or not. */
  hasUser(username: string, context: unknown): Awaitable<boolean>;
  isDisabled?(username: string): Awaitable<boolean>;
  findClient(id: string, context: unknown): Awaitable<KnownClient | undefined>;
  /** Like `findClient`, for checking a token. It asks no other server, and may omit URIs. */
  findTokenClient(id: string, context: unknown): Awaitable<KnownClient | undefined>;
  verifyPassword(user: KnownUser | undefined, typed: string, context: unknown): Awaitable<boolean>;
  /** Stores a password that has just passed under today's hash, if its own is weaker. It ends nothing. */
  rehash?(user: KnownUser, typed: string, context: unknown): Promise<void>;
  verifySecret(client: KnownClient, secret: string, context: unknown): Awaitable<SecretVerdict>;
}

const unlessDisabled = (user?: UserRecord) => (user?.disabled ? undefined : user);
const unlessExpired = (client?: ClientRecord) =>
  client && hasExpired(client) ? undefined : client;
const isTrue = (verdict: unknown) => verdict === true;

/** The accounts that `oauth.users` and `oauth.clients` keep in the store. */
export function storeRegistry(store: Store): Registry {
  const readUser = (name: string) => store.get('user', name) as Awaitable<UserRecord | undefined>;
  const findClient = (id: string) =>
    andThen(store.get('client', id) as Awaitable<ClientRecord | undefined>, unlessExpired);

  return {
    findUser: (username) => andThen(readUser(username), unlessDisabled),
    hasUser: (username) => andThen(readUser(username), Boolean),
    isDisabled: (username) => andThen(readUser(username), (user) => user?.disabled === true),
    findClient,
    findTokenClient: findClient,
    verifyPassword: (user: UserRecord | undefined, typed, context) =>
      matchesPassword(user?.password, typed, signalOf(context)),
    async rehash({ username, password: old }: UserRecord, typed, context) {
      if (old === undefined || !isWeak(old)) return;
      try {
        const password = await hashPassword(typed, signalOf(context));
        await updateRecord<UserRecord>(store, 'user', username, (user) =>
          user.password?.hash === old.hash ? { ...user, password } : user,
        );
      } catch (err) {
        log(context, 'warn', 'A password keeps its older hash until the next sign-in', { err });
      }
    },
    verifySecret({ secret, previous, retired = [] }: ClientRecord, given) {
      if (secret !== undefined && matchesSecret(secret, given)) return true;
      if (previous !== undefined && matchesSecret(previous.secret, given)) {
        return Date.now() < previous.until || 'retired';
      }
      return retired.some((earlier) => matchesSecret(earlier, given)) && 'retired';
    },
  };
}

export function directoryRegistry(directory: Directory): Registry {
  const findUser = (username: string, context: unknown) =>
    andThen(directory.findUser(username, context), (user) => named(user, 'username', 'findUser'));
  const findClient = (id: string, context: unknown) =>
    andThen(directory.findClient(id, context), (client) => named(client, 'id', 'findClient'));

  return {
    findUser,
    hasUser: (username, context) => andThen(findUser(username, context), Boolean),
    findClient,
    findTokenClient: findClient,
    verifyPassword: (user: DirectoryUser | undefined, typed, context) =>
      andThen(directory.verifyPassword(user, typed, context), isTrue),
    verifySecret: (client, secret, context) =>
      andThen(directory.verifySecret(client, secret, context), isTrue),
  };
}

/** A grant to an account without a name would be read as a grant that has no such account. */
function named<T>(account: T | undefined, key: keyof T & string, method: string): T | undefined {
  if (!account) return undefined;
  if (account[key] !== undefined && account[key] !== null && account[key] !== '') return account;
  throw new DroverError('DROVER_INVALID_OPTION', `directory.${method} gave no "${key}"`);
}

/** Beside a directory, the clients that register themselves are still kept in the store. */
export function withRegistered(own: Registry, store: Store, issuer: string): Registry {
  const stored = storeRegistry(store);

  async function findClient(id: string, context: unknown): Promise<KnownClient | undefined> {
    const listed = await own.findClient(id, context);
    if (listed) return listed;
    const record = (await stored.findClient(id, context)) as ClientRecord | undefined;
    return record?.registration?.issuer === issuer ? record : undefined;
  }

  return {
    ...own,
    findClient,
    findTokenClient: findClient,
    verifySecret: (client, secret, context) =>
      (client.selfRegistered ? stored : own).verifySecret(client, secret, context),
  };
}
