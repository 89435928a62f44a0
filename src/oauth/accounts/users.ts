import { DroverError } from '../../errors.js';
import { checkOptions, is, isRecord } from '../../options.js';
import { randomToken } from '../../random.js';
import { isName } from '../core/names.js';
import { hashPassword, MAX_PASSWORD_LENGTH } from '../core/secrets/passwords.js';
import type { Engine } from '../engine/engine.js';
import { forgetConsents } from '../sign-in/consents.js';
import { deleteEntries } from '../tokens/login-index.js';
import { deleteLastingTokens, endLogins, findLogins, type Login } from '../tokens/logins.js';
import type { KnownUser, UserRecord } from './account-records.js';
import { accountTable, checkName, isScopeList, unknownAccount } from './account-table.js';
import type { Claims } from './directory.js';
import type { Factor } from './factor.js';
import { factorId } from './stored-factors.js';
import { newSubject, withSubject } from './subjects.js';
import { addFactor, newRecoveryCodes, removeFactor } from './user-factors.js';

/** A registered user, without any secret. */
export interface User {
  username: string;
  scope: string[];
  /** A YubiKey's id is its public id. */
  factors: { id: string; type: Factor['type'] }[];
  /** With `openid`, the user's `sub`. */
  subject?: string;
  claims?: Claims;
  disabled?: boolean;
  /** How many recovery codes are left. */
  recoveryCodes?: number;
}

interface UserFields {
  /** Required in `add`, unless the `login` option is set. */
  password?: string;
  scope?: readonly string[];
  /** What OpenID Connect may tell a client, such as `{ name, email }`. Replaced as a whole. */
  claims?: Claims;
  /** A disabled user cannot sign in. Enabling the user again revives no token. */
  disabled?: boolean;
}

/** The users kept in the store. A method that changes one throws if there is no such user. */
export interface Users {
  /** Throws `DROVER_ALREADY_EXISTS` if the name is taken. */
  add(user: UserFields & { username: string }): Promise<User>;
  get(username: string): Promise<User | undefined>;
  /** A new password, or `disabled: true`, ends the user's tokens and sessions. */
  update(username: string, changes: UserFields): Promise<User>;
  /** Ends the user's tokens too. Returns false if there was no such user. */
  remove(username: string): Promise<boolean>;
  /** In order of name. */
  list(): Promise<User[]>;
  /**
   * Returns the factor's id. Adding it again changes nothing. With `otp`, it is added only if that
   * code passes, which shows that the user has set it up.
   */
  addFactor(username: string, factor: Factor, confirm?: { otp: string }): Promise<string>;
  /** Returns false if the user had no such factor. */
  removeFactor(username: string, id: string): Promise<boolean>;
  /** Replaces the user's recovery codes. Only their hashes are kept, so show them at once. */
  newRecoveryCodes(username: string): Promise<string[]>;
  /** Lifts a lock-out that wrong passwords or one-time codes have caused. */
  unlock(username: string): Promise<void>;
  /** Ends every token and session of the user. */
  signOut(username: string): Promise<void>;
  /** The user's live logins, newest first. */
  logins(username: string): Promise<Login[]>;
  /** Revokes the tokens of one login. Returns false if the user has no such login. */
  endLogin(username: string, id: string): Promise<boolean>;
}

const MAX_CLAIMS_LENGTH = 65_536;

const isPassword = is.rule(
  `text of 1 to ${MAX_PASSWORD_LENGTH} characters`,
  (value) => typeof value === 'string' && value !== '' && value.length <= MAX_PASSWORD_LENGTH,
);
const isClaims = is.rule(
  `an object of at most ${MAX_CLAIMS_LENGTH} characters as JSON`,
  (value) => isRecord(value) && JSON.stringify(value).length <= MAX_CLAIMS_LENGTH,
);

export function createUsers(engine: Engine): Users {
  const table = accountTable<UserRecord>(engine, 'user');
  const scope = isScopeList(engine.separator);
  const rules = { password: isPassword, scope, claims: isClaims, disabled: is.boolean };

  /** These also work for the users of a directory. */
  async function existing(username: string): Promise<KnownUser> {
    const user = engine.hasOwnDirectory
      ? await engine.registry.findUser(checkName('user', username), undefined)
      : await table.get(username);
    if (user) return user;
    throw unknownAccount('user', username);
  }

  return {
    async add(user) {
      const password = engine.hasOwnLogin ? isPassword : is.required(isPassword);
      checkOptions('users.add', user, { username: is.required(isName), ...rules, password });
      const { username } = user;
      const subject = engine.openid && { subject: newSubject() };
      const blank = { username, scope: [], factors: [], ...newStamp(), ...subject };
      const record = await table.add(username, (await prepare(engine, user))(blank));
      engine.emit('user_added', { user: username });
      return describe(record);
    },

    async get(username) {
      const record = await table.get(username);
      return record && describe(await withSubject(engine, record));
    },

    async update(username, changes) {
      checkOptions('users.update', changes, rules);
      // Raising the store's format cannot be undone, so a mistyped name must fail first.
      if (changes.disabled) await table.update(username, (user) => user);
      const record = await table.update(username, await prepare(engine, changes));
      announce(engine, username, changes);
      if (changes.password !== undefined || changes.disabled) {
        await deleteLastingTokens(engine, username, record.stamp);
      }
      return describe(record);
    },

    async remove(username) {
      if (!(await table.remove(username))) return false;
      engine.emit('user_removed', { user: username });
      await deleteLastingTokens(engine, username);
      await Promise.all([deleteEntries(engine, username), forgetConsents(engine, username)]);
      return true;
    },

    async list() {
      return (await table.list()).map(describe).sort((a, b) => (a.username < b.username ? -1 : 1));
    },

    addFactor: (username, factor, confirm) => addFactor(engine, username, factor, confirm),
    removeFactor: (username, id) => removeFactor(engine, username, id),
    newRecoveryCodes: (username) => newRecoveryCodes(engine, username),

    async unlock(username) {
      const user = await existing(username);
      await engine.throttle.unlock(user);
      engine.emit('user_unlocked', { user: user.username });
    },

    async signOut(username) {
      if (engine.hasOwnDirectory) {
        const message =
          'users.signOut: with a "directory", change the user\'s "stamp" there instead';
        throw new DroverError('DROVER_INVALID_ARGUMENT', message);
      }
      const { stamp } = await table.update(username, (user) => ({
        ...user,
        passwordStamp: user.passwordStamp ?? user.stamp,
        ...newStamp(),
      }));
      engine.emit('user_signed_out', { user: username });
      await deleteLastingTokens(engine, username, stamp);
    },

    logins: async (username) => findLogins(engine, await existing(username), undefined),

    async endLogin(username, id) {
      const user = await existing(username);
      return endLogins(engine, user.username, (entry) => entry.id === id, undefined);
    },
  };
}

/** Every token and session names the stamp that it was made under, so a new stamp ends them all. */
function newStamp(): { stamp: string } {
  return { stamp: randomToken(16) };
}

/** Does the slow work once, and returns the change, which may have to be applied several times. */
async function prepare(engine: Engine, { password, scope, claims, disabled }: UserFields) {
  if (disabled) await engine.useFormat2();
  const changes: Partial<UserRecord> = {
    ...(scope && { scope: [...scope] }),
    ...(claims && { claims: JSON.parse(JSON.stringify(claims)) }),
    ...(password !== undefined && { password: await hashPassword(password), ...newStamp() }),
    ...(disabled && { disabled, ...newStamp() }),
  };
  return (user: UserRecord): UserRecord => {
    const { disabled: _disabled, ...enabled } = user;
    const next = { ...(disabled === false ? enabled : user), ...changes };
    return changes.stamp ? { ...next, passwordStamp: undefined } : next;
  };
}

function announce({ emit }: Engine, user: string, changes: UserFields): void {
  const { password, disabled, scope, claims } = changes;
  if (password !== undefined) emit('password_changed', { user });
  if (disabled !== undefined) emit(disabled ? 'user_disabled' : 'user_enabled', { user });
  if (scope || claims) emit('user_updated', { user });
}

function describe(record: UserRecord): User {
  const { username, scope, factors, subject, claims, disabled, recoveryCodes } = record;
  return {
    username,
    scope: [...scope],
    factors: factors.map((factor) => ({ id: factorId(factor), type: factor.type })),
    ...(subject !== undefined && { subject }),
    ...(claims && { claims: structuredClone(claims) }),
    ...(disabled && { disabled }),
    ...(recoveryCodes && { recoveryCodes: recoveryCodes.length }),
  };
}
