import { is } from '../../options.js';
import type { Awaitable } from '../../promises.js';
import { invalidOption } from '../core/option-rules.js';
import { isCommonPassword } from '../core/secrets/common-passwords.js';
import { MAX_PASSWORD_LENGTH } from '../core/secrets/passwords.js';
import type { User } from './describe-user.js';

/** The rules for passwords that users choose. They do not apply to `users.add` or `users.update`. */
export interface PasswordOptions {
  /** In characters. Default: 8. */
  minLength?: number;
  /** Returns the reason to refuse a password, as a sentence for the user, or undefined. */
  check?: (password: string, user: User) => Awaitable<string | undefined>;
}

/** NIST SP 800-63B lets no server take fewer than 8 characters, or refuse 64. */
const LEAST_LENGTH = 8;
const MAX_MIN_LENGTH = 64;

export const PASSWORD_RULES = {
  minLength: is.integer(LEAST_LENGTH, MAX_MIN_LENGTH),
  check: is.function,
};

export type PasswordProblem = 'tooShort' | 'tooLong' | 'common' | 'personal' | { reason: string };

/** A least length and a blocklist, and no rules of composition (NIST SP 800-63B). */
export class PasswordRules {
  readonly minLength: number;
  readonly #check: PasswordOptions['check'];

  constructor({ minLength = LEAST_LENGTH, check }: PasswordOptions) {
    this.minLength = minLength;
    this.#check = check;
  }

  /** `service` is the service's name, which a guesser would try as soon as the user's. */
  async problemWith(
    password: string,
    user: User,
    service: string,
  ): Promise<PasswordProblem | undefined> {
    if (password.length > MAX_PASSWORD_LENGTH) return 'tooLong';
    // The hash is of this form, so wide letters make no password rarer.
    const normal = password.normalize('NFKC');
    if ([...normal].length < this.minLength) return 'tooShort';
    const folded = normal.toLowerCase();
    if (await isCommonPassword(folded)) return 'common';
    const names = [service, user.username, user.email, user.email?.split('@')[0]];
    if (names.some((name) => name?.toLowerCase() === folded)) return 'personal';

    const reason = await this.#check?.(password, user);
    if (reason && typeof reason !== 'string') {
      throw invalidOption('passwords.check must return a reason as a string, or undefined');
    }
    return reason ? { reason } : undefined;
  }
}
