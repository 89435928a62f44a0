import type { Awaitable } from '../../../promises.js';

// Every string in a view is raw text, which the page must escape.

/** One scope, and what it means in words. */
export interface ScopeInWords {
  readonly scope: string;
  /** From `scopeDescriptions`. Without one, it is the scope itself. */
  readonly description: string;
}

export interface Link {
  readonly href: string;
  readonly text: string;
}

export interface FormView {
  /** The `name` option, or the issuer's host. */
  readonly service?: string;
  /** Where the form must POST to. */
  readonly action: string;
  /** Each must come back as a hidden input. */
  readonly fields: Readonly<Record<string, string>>;
  /** What went wrong with the last try, as a sentence for the user. */
  readonly error: string | undefined;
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
}

/** What the second-factor page shows. The form sends `otp`, or `deny`. */
export interface TwoFactorView extends RequestView {
  readonly username: string;
  /** The types of factor that the user has. */
  readonly factors: readonly ('totp' | 'yubikey')[];
  readonly hasRecoveryCodes?: boolean;
}

/** What a user who is signed in sees in place of the login page. The form sends `allow` or `deny`. */
export interface ConsentView extends RequestView {
  readonly username: string;
  /** Repeats the request with a new sign-in. */
  readonly switchAccountUrl: string;
}

/** The page on which a user types a device's code. The form sends `user_code`. */
export interface DeviceView extends FormView {
  /** As typed in the last try. */
  readonly userCode: string | undefined;
  readonly cancelUrl: string;
}

/** Asks whether to sign out. The form sends only its `fields`. */
export interface LogoutView extends FormView {
  readonly username: string;
  readonly cancelUrl: string;
}

/** A page without a form: an error, or the end of a device's approval or of a logout. */
export interface MessageView {
  readonly service: string;
  readonly title: string;
  readonly message: string;
  readonly isError: boolean;
  /** Never empty. */
  readonly links: readonly Link[];
}

/** The account page. Each of its forms sends `do`, as the manual lists. */
export interface AccountView extends FormView {
  readonly username: string;
  /** What the last action did, as a sentence for the user. */
  readonly notice: string | undefined;
  readonly factors: readonly { readonly id: string; readonly type: 'totp' | 'yubikey' }[];
  /** The types of factor that can be added here. With a `directory` there are none. */
  readonly addable: readonly ('totp' | 'yubikey')[];
  readonly recoveryCodesLeft: number;
  /** Only in the reply that makes them. */
  readonly newRecoveryCodes: readonly string[] | undefined;
  /** Only while an authenticator app is being added. `qrSvg` is markup, and not to be escaped. */
  readonly enrolment:
    | { readonly secret: string; readonly uri: string; readonly qrSvg: string }
    | undefined;
  readonly logins: readonly {
    readonly id: string;
    /** The client's name, or the service's. */
    readonly name: string;
    /** Milliseconds since 1970. */
    readonly createdAt: number;
  }[];
  readonly consents: readonly {
    /** The client's id. */
    readonly id: string;
    readonly name: string;
    readonly permissions: readonly ScopeInWords[];
  }[];
  readonly logoutUrl: string;
  readonly homeUrl: string;
}

export interface Views {
  auth: AuthView;
  twoFactor: TwoFactorView;
  consent: ConsentView;
  device: DeviceView;
  logout: LogoutView;
  account: AccountView;
  message: MessageView;
}

/** Functions from a view to a whole HTML page. */
export type Forms = { [Name in keyof Views]?: (view: Views[Name]) => Awaitable<string> };
