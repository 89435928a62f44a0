import { DroverError } from '../../errors.js';
import { checkOptions, is, isRecord } from '../../options.js';
import { isAddress } from '../core/addresses.js';
import { isName } from '../core/names.js';
import { isScopeList } from '../core/option-rules.js';
import { MAX_PASSWORD_LENGTH } from '../core/secrets/passwords.js';
import type { Core } from '../core/settings.js';
import type { UserRecord } from './account-records.js';
import { checkName, refuseDirectory } from './account-table.js';
import type { Accounts } from './create-accounts.js';
import type { User } from './describe-user.js';
import { describeUser } from './describe-user.js';
import type { Factor } from './factor.js';
import type { UserFields } from './user-accounts.js';
import type { AddFactorOptions } from './user-factors.js';
import type { UserPageOptions } from './user-search.js';
import { pageOfUsers, USER_PAGE_RULES } from './user-search.js';

/** The methods of `oauth.users` for the accounts themselves. */
export interface UserMethods {
  /** Throws `DROVER_ALREADY_EXISTS` if the name or the address is taken. */
  add(user: UserFields & { username: string }): Promise<User>;
  get(username: string): Promise<User | undefined>;
  /** By the user's `email`, whatever its case. An address that is only in `claims` finds nobody. */
  findByEmail(address: string): Promise<User | undefined>;
  /** A new password, or `disabled: true`, ends the user's tokens and sessions. */
  update(username: string, changes: UserFields): Promise<User>;
  /** Ends the user's tokens too. Returns false if there was no such user. */
  remove(username: string): Promise<boolean>;
  /** All users at once, in order of name. */
  list(): Promise<User[]>;
  /** One page of users, which takes no longer among many. The last page has no `next`. */
  page(options?: UserPageOptions): Promise<{ users: User[]; next?: string }>;
  /** Returns the factor's id. Adding it again changes nothing but its name. */
  addFactor(username: string, factor: Factor, options?: AddFactorOptions): Promise<string>;
  /** Returns false if the user had no such factor. */
  removeFactor(username: string, id: string): Promise<boolean>;
  /** Replaces the user's recovery codes. Only their hashes are kept, so show them at once. */
  newRecoveryCodes(username: string): Promise<string[]>;
  /** For a sign-in of your own. The name must be exact. Throws `slow_down` after too many wrong guesses. */
  verifyPassword(
    username: string,
    password: string,
    options?: { source?: string },
  ): Promise<boolean>;
  /** Likewise for a one-time password or a recovery code, which it spends. */
  verifyOtp(username: string, otp: string): Promise<boolean>;
  /** Lifts a lock-out that wrong passwords or one-time codes have caused. */
  unlock(username: string): Promise<void>;
  /** Ends every token and session of the user. */
  signOut(username: string): Promise<void>;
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

type Parts = Pick<Core, 'separator' | 'hasDirectory' | 'storage' | 'throttle' | 'emit'> &
  Pick<
    Accounts,
    'userTable' | 'users' | 'factors' | 'registry' | 'subjects' | 'passwords' | 'otps'
  >;

export function userMethods(parts: Parts, hasOwnLogin: boolean): UserMethods {
  const { userTable, users, factors, registry, subjects, throttle, emit } = parts;
  const scope = isScopeList(parts.separator);
  const email = is.rule(isAddress.expected, (value) => value === null || isAddress.test(value));
  const rules = { password: isPassword, email, scope, claims: isClaims, disabled: is.boolean };
  const inStore = () => refuseDirectory('user', parts.hasDirectory);
  const describe = (record: UserRecord) => describeUser(factors, record);

  /** Only a name passes, since the parts below would take an object for a user. */
  function stored(username: string): string {
    inStore();
    return checkName('user', username);
  }

  return {
    async add(user) {
      const password = users.needPasswords && !hasOwnLogin ? is.required(isPassword) : isPassword;
      checkOptions('users.add', user, { username: is.required(isName), ...rules, password });
      return describe(await users.add(stored(user.username), user, undefined));
    },

    async get(username) {
      const record = await userTable.get(stored(username));
      return record && describe(await subjects.ensure(record));
    },

    async findByEmail(address) {
      inStore();
      const record =
        typeof address === 'string' ? await registry.findByAddress(address) : undefined;
      return record && describe(await subjects.ensure(record));
    },

    async update(username, changes) {
      checkOptions('users.update', changes, rules);
      return describe(await users.update(stored(username), changes, undefined));
    },

    remove: async (username) => users.remove(stored(username), undefined),

    async list() {
      inStore();
      const all = (await userTable.list()).map(describe);
      return all.sort((a, b) => (a.username < b.username ? -1 : 1));
    },

    async page(options = {}) {
      inStore();
      checkOptions('users.page', options, USER_PAGE_RULES);
      const found = await pageOfUsers(parts, { ...options, after: options.after || undefined });
      return { ...found, users: found.users.map(describe) };
    },

    async addFactor(username, factor, options) {
      const { name } = options ?? {};
      checkOptions('users.addFactor', { name }, { name: isName });
      // A code that is missing by accident must not skip the check, so only a name may stand alone.
      const isConfirmed = options && ('otp' in options || !('name' in options));
      const checked = isConfirmed ? { name, otp: options.otp } : { name };
      return factors.add(stored(username), factor, checked, undefined);
    },

    removeFactor: async (username, id) => factors.remove(stored(username), id, undefined),
    newRecoveryCodes: async (username) => factors.newRecoveryCodes(stored(username), undefined),

    async verifyPassword(username, password, options = {}) {
      checkOptions('users.verifyPassword', options, {
        source: is.rule('a string', (text) => typeof text === 'string'),
      });
      if (!is.string.test(username) || !is.string.test(password)) return false;
      const user = await registry.findUser(username, undefined);
      return parts.passwords.matches(user ?? username, password, options, undefined);
    },

    async verifyOtp(username, otp) {
      const user = is.string.test(username) && (await registry.findUser(username, undefined));
      // Recovery codes stand in for a factor, and are none by themselves.
      if (!user || !is.string.test(otp) || factors.idsOf(user).length === 0) return false;
      return parts.otps.passes(user, otp, {}, undefined);
    },

    async unlock(username) {
      const user = await registry.requireUser(username);
      await throttle.unlock(user);
      emit('user_unlocked', { user: user.username });
    },

    async signOut(username) {
      if (!parts.hasDirectory) return users.signOut(username, undefined);
      const message = 'users.signOut: with a "directory", change the user\'s "stamp" there instead';
      throw new DroverError('DROVER_INVALID_ARGUMENT', message);
    },
  };
}
