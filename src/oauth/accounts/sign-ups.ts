import type { Rule } from '../../options.js';
import { is } from '../../options.js';
import type { Awaitable } from '../../promises.js';
import { randomToken } from '../../random.js';
import type { AnyReq } from '../core/call-context.js';
import type { UserRecord } from './account-records.js';
import type { User } from './describe-user.js';
import { describeUser } from './describe-user.js';
import type { Claims } from './directory.js';
import type { UserAccounts, UserFields } from './user-accounts.js';
import type { UserFactors } from './user-factors.js';

/** Lets people make their own accounts. */
export interface SignUpOptions {
  /** What a new user gets. Default: none. */
  scope?: readonly string[];
  /** The claims that a user may give, such as `name`. */
  claims?: readonly string[];
  /** Whether this address may sign up. With it, nobody signs up without an address. */
  allow?: (email: string, req: AnyReq) => Awaitable<boolean>;
  /** Awaited before the account exists. If it throws, there is none. */
  onSignUp?: (user: User, req: AnyReq) => unknown;
}

/** Only the server may say these, since clients trust them. */
const RESERVED_CLAIM = /^(?:sub|email|groups|.*_verified)$/;

const isOwnClaim = is.rule(
  'the name of a claim other than sub, email, groups and those that end in _verified',
  (value) => typeof value === 'string' && /^[a-z]\w*$/i.test(value) && !RESERVED_CLAIM.test(value),
);

export function isSignUp(scope: Rule): Rule {
  const rules = { scope, claims: is.listOf(isOwnClaim), allow: is.function, onSignUp: is.function };
  return is.either(is.boolean, is.shape(rules));
}

/** Someone who is about to get an account. Their `email` has been proved. */
export interface Newcomer extends Pick<UserFields, 'password' | 'claims' | 'scope'> {
  /** From `randomUsername`. Keep it with the request, so that a second try gives `onSignUp` the same one. */
  readonly username: string;
  readonly email?: string;
  /** What else the record starts with, such as a passkey. */
  readonly members?: Partial<UserRecord>;
}

export function randomUsername(): string {
  return randomToken(24).toLowerCase();
}

/** Makes the accounts of people who sign up or are invited, whichever feature they came through. */
export class SignUps {
  /** Whether people can sign up without an invitation. */
  readonly isOpen: boolean;
  readonly claimNames: readonly string[];
  readonly #options: SignUpOptions;
  readonly #parts: { users: UserAccounts; factors: UserFactors };

  constructor(
    parts: { users: UserAccounts; factors: UserFactors },
    given: boolean | SignUpOptions = false,
  ) {
    this.#parts = parts;
    this.#options = typeof given === 'object' ? given : {};
    this.isOpen = given !== false;
    this.claimNames = this.#options.claims ?? [];
  }

  async allows(email: string | undefined, req: AnyReq): Promise<boolean> {
    const { allow } = this.#options;
    if (!this.isOpen || !allow) return this.isOpen;
    return email !== undefined && (await allow(email, req)) === true;
  }

  /** It does not ask `allows`. Throws `KeyTaken` if the address has an account by now. */
  async add({ username, members, claims, ...given }: Newcomer, req: AnyReq): Promise<UserRecord> {
    const { users, factors } = this.#parts;
    const fields = {
      ...given,
      scope: given.scope ?? this.#options.scope,
      claims: this.#listed(claims),
    };
    const record: UserRecord = {
      ...(await users.newRecord(username, fields)),
      ...members,
      hasRandomName: true,
    };
    return users.addRecord(record, req, async () =>
      this.#options.onSignUp?.(describeUser(factors, record), req),
    );
  }

  #listed(claims: Claims = {}): Claims | undefined {
    const listed = Object.entries(claims).filter(([name]) => this.claimNames.includes(name));
    return listed.length > 0 ? Object.fromEntries(listed) : undefined;
  }
}
