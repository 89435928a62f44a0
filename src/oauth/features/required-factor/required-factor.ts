import { is } from '../../../options.js';
import type { Awaitable } from '../../../promises.js';
import { andThen } from '../../../promises.js';
import type { KnownUser, UserRecord } from '../../accounts/account-records.js';
import type { User } from '../../accounts/describe-user.js';
import { describeListedUser, describeUser } from '../../accounts/describe-user.js';
import { OAuthError } from '../../core/oauth-error.js';
import { ADD_FACTOR_PAGE } from '../../http/flow/first-factor.js';
import { RECENT } from '../../http/pages/account-section.js';
import { hasTwoFactors } from '../../sign-in/proof.js';
import type { Requirement } from '../../sign-in/requirements.js';
import type { FeatureEntry } from '../feature.js';
import type { AddFactorView } from './add-factor-page.js';
import { addFactorPage } from './add-factor-page.js';
import { REQUIRED_MESSAGES } from './required-messages.js';

export interface RequiredFactorOptions {
  /**
   * Who must have a second factor. A user who has none adds one while signing in. `context` is the
   * `Req`, or what was passed to the engine's method.
   */
  requireSecondFactor?: boolean | ((user: User, context: unknown) => Awaitable<boolean>);
}

export interface RequiredFactorViews {
  addFactor: AddFactorView;
}

export const requiredFactor: FeatureEntry<RequiredFactorOptions> = {
  rules: () => ({ requireSecondFactor: is.either(is.boolean, is.function) }),
  messages: REQUIRED_MESSAGES,
  views: [ADD_FACTOR_PAGE],

  create({ requireSecondFactor: policy }, parts) {
    if (!policy) return undefined;
    const { factors, hasDirectory } = parts;
    const hasFactor = (user: KnownUser) => factors.idsOf(user).length > 0;

    const needsFactor = (user: KnownUser, context: unknown): Awaitable<boolean> => {
      if (policy === true) return true;
      const described = hasDirectory
        ? describeListedUser(factors, user)
        : describeUser(factors, user as UserRecord);
      return policy(described, context);
    };

    const enrolled: Requirement = {
      isMet({ user, proof }, _demands, context) {
        // The requirement before this one has asked for any factor that the user has. A proof that
        // lists none was given elsewhere, such as in the application's own `login`.
        if (hasFactor(user) || proof.factors?.length === 0) return true;
        return andThen(needsFactor(user, context), (isNeeded) => !isNeeded);
      },
      page: ADD_FACTOR_PAGE,
      maxAge: hasDirectory ? undefined : RECENT,
      refusal: () => new OAuthError('mfa_required', 'The user must add a second factor first'),
    };

    return {
      needsFactor,
      requirements: [enrolled],
      flowPages: { [ADD_FACTOR_PAGE]: addFactorPage(parts) },

      // Otherwise a login that began with one factor would last for good.
      async checkRefresh({ signIn }, user, context) {
        const hadTwo = signIn ? hasTwoFactors(signIn.amr) : hasFactor(user);
        if (hadTwo || !(await needsFactor(user, context))) return;
        throw new OAuthError('invalid_grant', 'The user must sign in again, with a second factor');
      },
    };
  },
};
