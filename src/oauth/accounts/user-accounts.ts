import { randomToken } from '../../random.js';
import { readAddress } from '../core/addresses.js';
import type { PasswordHash } from '../core/secrets/passwords.js';
import { hashPassword } from '../core/secrets/passwords.js';
import type { Core } from '../core/settings.js';
import type { AccountFeature } from './account-feature.js';
import type { KnownUser, UserRecord } from './account-records.js';
import type { Who } from './change-user.js';
import { changeUser } from './change-user.js';
import type { Claims } from './directory.js';
import type { Subjects } from './subjects.js';
import type { UserTable } from './user-table.js';

/** What can be set on a user. */
export interface UserFields {
  /** Required in `add`, unless users have another way to sign in. */
  password?: string;
  /** An address that is known to be the user's. No two users have the same one. `null` removes it. */
  email?: string | null;
  scope?: readonly string[];
  /** What OpenID Connect may tell a client, such as `{ name, email }`. Replaced as a whole. */
  claims?: Claims;
  /** A disabled user cannot sign in. Enabling the user again revives no token. */
  disabled?: boolean;
}

interface UserParts extends Pick<Core, 'storage' | 'emit'> {
  readonly userTable: UserTable;
  readonly subjects: Subjects;
  readonly hasPasswords: boolean;
  readonly features: readonly AccountFeature[];
}

/** Adds, changes and removes the users in the store. The fields have been checked. */
export class UserAccounts {
  readonly #parts: UserParts;

  constructor(parts: UserParts) {
    this.#parts = parts;
  }

  /** Whether a user must have a password, since no feature gives another way in. */
  get needPasswords(): boolean {
    return this.#parts.hasPasswords && !this.#parts.features.some((feature) => feature.isWayIn);
  }

  /** Ask it inside a change that takes a way in away, so that two such changes cannot both pass. */
  hasWayIn(user: UserRecord): boolean {
    const { hasPasswords, features } = this.#parts;
    return (
      (hasPasswords && user.password !== undefined) ||
      features.some((feature) => feature.isWayIn?.(user))
    );
  }

  async add(username: string, fields: UserFields, context: unknown): Promise<UserRecord> {
    return this.addRecord(await this.newRecord(username, fields), context);
  }

  /** The record of a user who does not exist yet. */
  async newRecord(username: string, fields: UserFields): Promise<UserRecord> {
    const blank = {
      username,
      scope: [],
      factors: [],
      ...newStamp(),
      ...this.#parts.subjects.forNewUser(),
    };
    return (await this.#prepare(fields))(blank);
  }

  /** `before` runs once nobody else can get the user's address. If it throws, no user is added. */
  async addRecord(
    record: UserRecord,
    context: unknown,
    before?: () => Promise<unknown>,
  ): Promise<UserRecord> {
    await this.#parts.userTable.add(record.username, record, before);
    this.#parts.emit('user_added', { user: record.username }, context);
    return record;
  }

  async update(who: Who, fields: UserFields, context: unknown): Promise<UserRecord> {
    const { userTable, emit } = this.#parts;
    const { password, disabled, scope, claims } = fields;
    // Raising the store's format cannot be undone, so a mistyped name must fail first.
    if (disabled) await changeUser(userTable, who, (user) => user);
    const change = await this.#prepare(fields);
    let formerAddress: string | undefined;
    const record = await changeUser(userTable, who, (user) => {
      formerAddress = user.provedEmail;
      const next = change(user);
      return next.provedEmail === formerAddress ? next : { ...next, emailStamp: randomToken(16) };
    });

    const parties = { user: record.username };
    if (password !== undefined) emit('password_changed', parties, context);
    if (record.provedEmail !== formerAddress)
      emit('email_changed', { ...parties, formerAddress }, context);
    if (disabled !== undefined) emit(disabled ? 'user_disabled' : 'user_enabled', parties, context);
    if (scope || claims) emit('user_updated', parties, context);
    if (password !== undefined || disabled) await this.#tell('onSignedOut', record, context);
    return record;
  }

  /**
   * For a password that users choose themselves. `keep` runs before what hangs from the old stamp is
   * tidied up, so that it can move their own browser to the new one. A reset ends API keys too.
   */
  async choosePassword(
    who: KnownUser,
    { password, isReset }: { password: PasswordHash; isReset: boolean },
    keep: (changed: UserRecord) => Promise<unknown>,
    context: unknown,
  ): Promise<void> {
    const { userTable, emit } = this.#parts;
    const changes = { ...withPassword(password), ...(isReset && { keyStamp: undefined }) };
    const record = await changeUser(userTable, who, (user) => ({ ...user, ...changes }));
    emit('password_changed', { user: record.username }, context);
    if (isReset) emit('password_reset', { user: record.username }, context);
    await keep(record).finally(() => this.#tell('onSignedOut', record, context));
  }

  async signOut(username: string, context: unknown): Promise<void> {
    const record = await this.#parts.userTable.update(username, (user) => ({
      ...user,
      passwordStamp: user.passwordStamp ?? user.stamp,
      keyStamp: undefined,
      ...newStamp(),
    }));
    this.#parts.emit('user_signed_out', { user: username }, context);
    await this.#tell('onSignedOut', record, context);
  }

  async remove(username: string, context: unknown): Promise<boolean> {
    const record = await this.#parts.userTable.remove(username);
    if (!record) return false;
    this.#parts.emit('user_removed', { user: username }, context);
    await this.#tell('onUserRemoved', record, context);
    return true;
  }

  /** Does the slow work once, and returns the change, which may have to be applied several times. */
  async #prepare({ password, email, scope, claims, disabled }: UserFields) {
    if (disabled) await this.#parts.storage.useFormat(2);
    const changes: Partial<UserRecord> = {
      ...(email !== undefined && {
        provedEmail: email === null ? undefined : readAddress(email).address,
      }),
      ...(scope && { scope: [...scope] }),
      ...(claims && { claims: JSON.parse(JSON.stringify(claims)) }),
      ...(password !== undefined && withPassword(await hashPassword(password))),
      ...(disabled && { disabled, ...newStamp(), passwordStamp: undefined, keyStamp: undefined }),
      ...(disabled === false && { disabled: undefined }),
    };
    return (user: UserRecord): UserRecord => ({ ...user, ...changes });
  }

  async #tell(hook: 'onSignedOut' | 'onUserRemoved', user: UserRecord, context: unknown) {
    for (const feature of this.#parts.features) await feature[hook]?.(user, context);
  }
}

function withPassword(password: PasswordHash): Partial<UserRecord> {
  return { password, ...newStamp(), passwordStamp: undefined };
}

/** Every token and session names the stamp that it was made under, so a new stamp ends them all. */
function newStamp(): { stamp: string } {
  return { stamp: randomToken(16) };
}
