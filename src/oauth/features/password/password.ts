import type { SignInOptions } from '../../sign-in/create-sign-in.js';
import type { FeatureEntry } from '../feature.js';
import { passwordForm } from './password-form.js';
import { passwordGrant } from './password-grant.js';
import { PASSWORD_MESSAGES } from './password-messages.js';

/** Signing in with a password: on the page, and in the password grant. */
export const password: FeatureEntry<SignInOptions> = {
  messages: PASSWORD_MESSAGES,
  create({ login }, parts) {
    if (!parts.hasPasswords) return undefined;
    return {
      grants: { password: passwordGrant(parts) },
      signInMethods: login ? [] : [passwordForm(parts)],
    };
  },
};
