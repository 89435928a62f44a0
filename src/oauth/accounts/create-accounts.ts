import { withMethods } from '../core/option-rules.js';
import type { Core } from '../core/settings.js';
import type { AccountFeature } from './account-feature.js';
import type { ClientTable, UserTable } from './account-table.js';
import { AccountTable } from './account-table.js';
import type { Directory } from './directory.js';
import { DIRECTORY_METHODS } from './directory.js';
import { OtpCheck } from './otp-check.js';
import { PasswordCheck } from './password-check.js';
import { Registry } from './registry.js';
import { StoredFactors } from './stored-factors.js';
import { Subjects } from './subjects.js';
import { UserAccounts } from './user-accounts.js';
import { UserFactors } from './user-factors.js';

export interface AccountOptions {
  /** The application's own users and clients, in place of `oauth.users` and `oauth.clients`. */
  directory?: Directory;
}

export const ACCOUNT_RULES = { directory: withMethods(DIRECTORY_METHODS) };

/** The only code that touches the records of users and clients. */
export interface Accounts {
  readonly userTable: UserTable;
  readonly clientTable: ClientTable;
  readonly registry: Registry;
  readonly subjects: Subjects;
  readonly users: UserAccounts;
  readonly passwords: PasswordCheck;
  readonly otps: OtpCheck;
  readonly factors: UserFactors;
}

export function createAccounts(
  core: Core,
  { directory }: AccountOptions,
  features: readonly AccountFeature[],
): Accounts {
  const userTable: UserTable = new AccountTable('user', core);
  const clientTable: ClientTable = new AccountTable('client', core);
  const storedFactors = new StoredFactors(core.storage.vault, features);
  const shared = { ...core, directory, features, userTable, clientTable, storedFactors };
  const registry = new Registry(shared);
  const subjects = new Subjects({ ...shared, registry });
  const otps = new OtpCheck(shared);
  return {
    userTable,
    clientTable,
    registry,
    subjects,
    otps,
    users: new UserAccounts({ ...shared, subjects }),
    passwords: new PasswordCheck({ ...shared, registry }),
    factors: new UserFactors({ ...shared, otps }),
  };
}
