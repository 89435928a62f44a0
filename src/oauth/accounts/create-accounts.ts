import type { Rule, Rules } from '../../options.js';
import { is } from '../../options.js';
import { invalidOption, withMethods } from '../core/option-rules.js';
import type { Core } from '../core/settings.js';
import type { AccountFeature } from './account-feature.js';
import type { ClientTable } from './account-table.js';
import { AccountTable } from './account-table.js';
import type { Directory } from './directory.js';
import { DIRECTORY_METHODS } from './directory.js';
import { OtpCheck } from './otp-check.js';
import { PasswordCheck } from './password-check.js';
import type { PasswordOptions } from './password-rules.js';
import { PASSWORD_RULES, PasswordRules } from './password-rules.js';
import { Registry } from './registry.js';
import type { SignUpOptions } from './sign-ups.js';
import { isSignUp, SignUps } from './sign-ups.js';
import { StoredFactors } from './stored-factors.js';
import { Subjects } from './subjects.js';
import { UserAccounts } from './user-accounts.js';
import { UserFactors } from './user-factors.js';
import { UserTable } from './user-table.js';

export interface AccountOptions {
  /** The application's own users and clients, in place of `oauth.users` and `oauth.clients`. */
  directory?: Directory;
  /** The rules for passwords that users choose. With `false`, there are no passwords and no password grant. */
  passwords?: boolean | PasswordOptions;
  /** Lets people make their own accounts. It needs `mail` or `providers`. */
  signUp?: boolean | SignUpOptions;
}

export function accountRules(scope: Rule): Rules {
  return {
    directory: withMethods(DIRECTORY_METHODS),
    passwords: is.either(is.boolean, is.shape(PASSWORD_RULES)),
    signUp: isSignUp(scope),
  };
}

/** The only code that touches the records of users and clients. */
export interface Accounts {
  readonly userTable: UserTable;
  readonly clientTable: ClientTable;
  readonly registry: Registry;
  readonly subjects: Subjects;
  readonly users: UserAccounts;
  readonly passwords: PasswordCheck;
  readonly passwordRules: PasswordRules;
  readonly otps: OtpCheck;
  readonly factors: UserFactors;
  readonly signUps: SignUps;
  readonly hasPasswords: boolean;
}

export function createAccounts(
  core: Core,
  { directory, passwords, signUp }: AccountOptions,
  features: readonly AccountFeature[],
): Accounts {
  const hasPasswords = passwords !== false;
  const userTable = new UserTable(core);
  const clientTable: ClientTable = new AccountTable('client', core);
  const storedFactors = new StoredFactors(core.storage.vault, features);
  const shared = { ...core, directory, features, userTable, clientTable, storedFactors };
  const registry = new Registry(shared);
  const subjects = new Subjects({ ...shared, registry });
  const otps = new OtpCheck(shared);
  const users = new UserAccounts({ ...shared, subjects, hasPasswords });
  const factors = new UserFactors({ ...shared, otps, users });
  return {
    hasPasswords,
    userTable,
    clientTable,
    registry,
    subjects,
    otps,
    users,
    factors,
    passwords: new PasswordCheck({ ...shared, registry, hasPasswords }),
    passwordRules: new PasswordRules(typeof passwords === 'object' ? passwords : {}),
    signUps: new SignUps({ users, factors }, signUp),
  };
}

/** Throws for options that the features which are on cannot serve. */
export function checkWaysIn(
  { hasPasswords, signUps }: Accounts,
  features: readonly AccountFeature[],
  hasOwnLogin: boolean,
): void {
  if (signUps.isOpen && !features.some((feature) => feature.offersSignUp)) {
    throw invalidOption('createOAuth: "signUp" needs "mail" or "providers"');
  }
  if (!hasPasswords && !hasOwnLogin && !features.some((feature) => feature.isWayIn)) {
    throw invalidOption(
      'createOAuth: with "passwords: false", users need "providers", "passkeys", "emailSignIn" or "login"',
    );
  }
}
