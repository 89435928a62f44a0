import { randomToken } from '../../random.js';
import { hashPassword } from '../core/secrets/passwords.js';
import type { Core } from '../core/settings.js';
import type { AccountFeature } from './account-feature.js';
import type { UserRecord } from './account-records.js';
import type { UserTable } from './account-table.js';
import type { Who } from './change-user.js';
import { changeUser } from './change-user.js';
import type { Claims } from './directory.js';
import type { Subjects } from './subjects.js';

/** What can be set on a user. */
export interface UserFields {
  /** Required in `add`, unless users have another way to sign in. */
  password?: string;
  scope?: readonly string[];
  /** What OpenID Connect may tell a client, such as `{ name, email }`. Replaced as a whole. */
  claims?: Claims;
  /** A disabled user cannot sign in. Enabling the user again revives no token. */
  disabled?: boolean;
}

interface UserParts extends Pick<Core, 'storage' | 'emit'> {
  readonly userTable: UserTable;
  readonly subjects: Subjects;
  readonly features: readonly AccountFeature[];
}

/** Adds, changes and removes the users in the store. The fields have been checked. */
export class UserAccounts {
  readonly #parts: UserParts;

  constructor(parts: UserParts) {
    this.#parts = parts;
  }

  async add(username: string, fields: UserFields, context: unknown): Promise<UserRecord> {
    const { userTable, subjects, emit } = this.#parts;
    const blank = { username, scope: [], factors: [], ...newStamp(), ...subjects.forNewUser() };
    const record = await userTable.add(username, (await this.#prepare(fields))(blank));
    emit('user_added', { user: username }, context);
    return record;
  }

  async update(who: Who, fields: UserFields, context: unknown): Promise<UserRecord> {
    const { userTable, emit } = this.#parts;
    const { password, disabled, scope, claims } = fields;
    // Raising the store's format cannot be undone, so a mistyped name must fail first.
    if (disabled) await changeUser(userTable, who, (user) => user);
    const record = await changeUser(userTable, who, await this.#prepare(fields));

    const parties = { user: record.username };
    if (password !== undefined) emit('password_changed', parties, context);
    if (disabled !== undefined) emit(disabled ? 'user_disabled' : 'user_enabled', parties, context);
    if (scope || claims) emit('user_updated', parties, context);
    if (password !== undefined || disabled) await this.#tell('onSignedOut', record, context);
    return record;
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
  async #prepare({ password, scope, claims, disabled }: UserFields) {
    if (disabled) await this.#parts.storage.useFormat(2);
    const renewed = { ...newStamp(), passwordStamp: undefined };
    const changes: Partial<UserRecord> = {
      ...(scope && { scope: [...scope] }),
      ...(claims && { claims: JSON.parse(JSON.stringify(claims)) }),
      ...(password !== undefined && { password: await hashPassword(password), ...renewed }),
      ...(disabled && { disabled, ...renewed, keyStamp: undefined }),
      ...(disabled === false && { disabled: undefined }),
    };
    return (user: UserRecord): UserRecord => ({ ...user, ...changes });
  }

  async #tell(hook: 'onSignedOut' | 'onUserRemoved', user: UserRecord, context: unknown) {
    for (const feature of this.#parts.features) await feature[hook]?.(user, context);
  }
}

/** Every token and session names the stamp that it was made under, so a new stamp ends them all. */
function newStamp(): { stamp: string } {
  return { stamp: randomToken(16) };
}
