import type { Req } from '../../../index.js';
import type { Awaitable } from '../../../promises.js';

// Every string in a view is raw text, which the page must escape. Beside each sentence is its code in
// the catalogue. Members that are optional only so that older programs compile are always there.

/** What every view has. */
export interface View {
  /** The language of its sentences. */
  readonly locale?: string;
}

/** One scope, and what it means in words. */
export interface ScopeInWords {
  readonly scope: string;
  /** From `scopeDescriptions`. Without one, it is the scope itself. */
  readonly description: string;
  /** Only for the scopes that Drover itself describes. */
  readonly descriptionCode?: string;
}

export interface Link {
  readonly href: string;
  readonly text: string;
  readonly textCode?: string;
}

export interface FormView extends View {
  /** The `name` option, or the issuer's host. */
  readonly service?: string;
  /** Where the form must POST to. */
  readonly action: string;
  /** Each must come back as a hidden input. */
  readonly fields: Readonly<Record<string, string>>;
  /** What went wrong with the last try, as a sentence for the user. */
  readonly error: string | undefined;
  readonly errorCode?: string;
}

/** What a client asks for. On a sign-in to the account page, the client is the service itself. */
export interface RequestView extends FormView {
  readonly client: {
    readonly id: string;
    readonly name: string;
    /** Nobody has checked this client's name. The page must say so. */
    readonly selfRegistered?: true;
  };
  readonly scope: readonly string[];
  readonly permissions?: readonly ScopeInWords[];
  /** The names of the resources that the access is for. */
  readonly resources?: readonly string[];
  /** The host, or the app's scheme, to which the browser is then sent. */
  readonly redirectHost?: string;
  /** The code on the device that asks. The user must be able to compare it. */
  readonly userCode?: string;
  /** There is nothing to agree to: the client is trusted, or it is the service itself. */
  readonly signInOnly?: boolean;
  /** The way out, where there is no client to send a denial to. */
  readonly cancelUrl?: string;
}

/**
 * What the login and consent page shows. The form sends `username` and `password`, or `deny`.
 * With no scope asked, `scope` is the client's own.
 */
export interface AuthView extends RequestView {
  /** As typed in the last try, or the client's `login_hint`. */
  readonly username: string | undefined;
  /** Why a user who is signed in is asked again. */
  readonly notice?: string;
  readonly noticeCode?: string;
}

/** What the second-factor page shows. The form sends `otp`, or `deny`. */
export interface TwoFactorView extends RequestView {
  readonly username: string;
  /** The types of factor that the user has. */
  readonly factors: readonly ('totp' | 'yubikey')[];
  readonly hasRecoveryCodes?: boolean;
  /** How many more codes may be tried. */
  readonly triesLeft?: number;
}

/** Shows the recovery codes of a user who has added their first factor while signing in. The form sends only its `fields`. */
export interface RecoveryCodesView extends FormView {
  readonly username: string;
  readonly newRecoveryCodes: readonly string[];
}

/** What a user who is signed in sees in place of the login page. The form sends `allow` or `deny`. */
export interface ConsentView extends RequestView {
  readonly username: string;
  /** Repeats the request with a new sign-in. */
  readonly switchAccountUrl: string;
}

/** Asks whether to sign out. The form sends only its `fields`. */
export interface LogoutView extends FormView {
  readonly username: string;
  readonly cancelUrl: string;
}

/** Asks before something that cannot be undone. The form sends only its `fields`. */
export interface ConfirmView extends FormView {
  readonly title: string;
  readonly titleCode: string;
  readonly message: string;
  readonly messageCode: string;
  readonly button: string;
  readonly buttonCode: string;
  readonly cancelUrl: string;
}

/** A page without a form: an error, or the end of a device's approval or of a logout. */
export interface MessageView extends View {
  readonly service: string;
  readonly title: string;
  readonly titleCode?: string;
  readonly message: string;
  readonly messageCode?: string;
  readonly isError: boolean;
  /** Never empty. */
  readonly links: readonly Link[];
}

/** Carries the response to a client that asked for `form_post`. The page sends `fields` to `action` at once. */
export interface FormPostView extends Pick<FormView, 'service' | 'action' | 'fields' | 'locale'> {
  /** The host of `action`. */
  readonly redirectHost: string;
}

export interface Views {
  auth: AuthView;
  twoFactor: TwoFactorView;
  recoveryCodes: RecoveryCodesView;
  consent: ConsentView;
  logout: LogoutView;
  confirm: ConfirmView;
  message: MessageView;
  formPost: FormPostView;
}

export const VIEW_NAMES = [
  'auth',
  'twoFactor',
  'recoveryCodes',
  'consent',
  'logout',
  'confirm',
  'message',
  'formPost',
];

/** Functions from a view to a whole HTML page. */
export type Forms<Pages> = {
  [Name in keyof Pages]?: (view: Pages[Name] & Required<View>, req: Req) => Awaitable<string>;
};
