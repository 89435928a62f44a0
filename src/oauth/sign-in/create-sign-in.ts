import type { DroverError } from '../../errors.js';
import { is } from '../../options.js';
import type { AccountFeature } from '../accounts/account-feature.js';
import type { Accounts } from '../accounts/create-accounts.js';
import { invalidOption, isSeconds } from '../core/option-rules.js';
import type { Core } from '../core/settings.js';
import type { Tokens } from '../tokens/create-tokens.js';
import type { SessionOptions } from './browsers.js';
import { Browsers } from './browsers.js';
import { Consents } from './consents.js';
import type { LoginOptions } from './own-login.js';
import { OwnLogin } from './own-login.js';
import { RequestRecords } from './request-record.js';
import type { SignInFeature } from './requirements.js';
import { Requirements } from './requirements.js';
import { Sessions } from './sessions.js';

export interface SignInOptions {
  /**
   * Keeps users signed in, remembers their consent, and adds `/sign-in`, `/logout` and `/account`.
   * Default: on with any feature that needs it, such as `openid` or `login`.
   */
  session?: boolean | SessionOptions;
  login?: LoginOptions;
}

export const SIGN_IN_RULES = {
  session: is.either(is.boolean, is.shape({ idle: isSeconds, maxAge: isSeconds })),
  login: is.shape({
    currentUser: is.required(is.function),
    url: is.required(is.function),
    signOut: is.function,
  }),
};

/** Browser sessions, and what the flow needs to grant one. */
export interface SignIns {
  /** It depends on the features, so do not ask while they are being made. */
  readonly hasSessions: () => boolean;
  readonly browsers: Browsers;
  readonly sessions: Sessions;
  readonly requests: RequestRecords;
  readonly requirements: Requirements;
  readonly consents: Consents;
  readonly ownLogin: OwnLogin | undefined;
}

export function createSignIns(
  below: Core & Accounts & Pick<Tokens, 'logins'>,
  { session, login }: SignInOptions,
  features: readonly SignInFeature[],
): SignIns {
  if (login && session === false) throw needsSessions('login');
  const browsers = new Browsers(below, typeof session === 'object' ? session : {});
  const ownLogin = login && new OwnLogin(login, { ...below, browsers });
  return {
    hasSessions: () => Boolean(session ?? (login || features.some((each) => each.needsSessions))),
    browsers,
    ownLogin,
    sessions: new Sessions({ ...below, browsers, ownLogin }),
    requests: new RequestRecords(below),
    requirements: new Requirements(below, features),
    consents: new Consents(below),
  };
}

export function needsSessions(option: string): DroverError {
  return invalidOption(`createOAuth: "${option}" needs sessions, so "session" cannot be false`);
}

/** Ends what hangs from a user when their stamp changes or they are removed. */
export function endWithAccount({ sessions, consents }: SignIns): AccountFeature {
  return {
    onSignedOut: ({ username, stamp }, context) => sessions.endStale(username, stamp, context),
    async onUserRemoved({ username }, context) {
      await sessions.endStale(username, undefined, context);
      await consents.forget(username);
    },
  };
}
