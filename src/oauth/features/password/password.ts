import type { AccountOptions } from '../../accounts/create-accounts.js';
import { invalidOption } from '../../core/option-rules.js';
import type { SignInOptions } from '../../sign-in/create-sign-in.js';
import type { FeatureEntry } from '../feature.js';
import { passwordForm } from './password-form.js';
import { passwordGrant } from './password-grant.js';
import { PASSWORD_MESSAGES } from './password-messages.js';
import { passwordSection } from './password-section.js';

/** Signing in with a password: on the page, and in the password grant. */
export const password: FeatureEntry<AccountOptions & SignInOptions & { mail?: object }> = {
  messages: PASSWORD_MESSAGES,
  create({ login, passwords, mail }, parts) {
    if (!parts.hasPasswords) return undefined;
    const rules = typeof passwords === 'object' ? passwords : undefined;
    const canChoose = !login && !parts.hasDirectory;
    if (!canChoose && (rules?.minLength ?? rules?.check) !== undefined) {
      throw invalidOption(
        'createOAuth: with a "directory" or "login", users choose no password here, so "passwords.minLength" and "passwords.check" cannot work',
      );
    }
    return {
      grants: { password: passwordGrant(parts) },
      signInMethods: login
        ? []
        : [passwordForm(parts, mail ? 'password.usernameOrEmail' : 'password.username')],
      // A program that asks for neither may count on its users keeping the passwords that it set.
      accountSections: canChoose && (mail || rules) ? [passwordSection(parts)] : [],
    };
  },
};
