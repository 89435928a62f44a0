import type { FormView, ScopeInWords } from '../../http/pages/views.js';
import type { BrowserSession } from '../../sign-in/sessions.js';

/** The view of the account page, without what the sections of other features add. */
export interface OwnAccountView extends FormView {
  readonly username: string;
  /** What the last action did, as a sentence for the user. */
  readonly notice: string | undefined;
  readonly noticeCode?: string;
  readonly factors: readonly {
    readonly id: string;
    readonly type: 'totp' | 'yubikey';
    readonly name?: string;
    readonly createdAt?: number;
  }[];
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
    /** The id of the browser in which it was made, if that is one of `sessions`. */
    readonly session?: string;
  }[];
  /** The browsers in which the user is signed in, this one first. */
  readonly sessions?: readonly (BrowserSession & {
    /** Such as "Chrome on Android". */
    readonly name: string;
    readonly isCurrent: boolean;
  })[];
  readonly consents: readonly {
    /** The client's id. */
    readonly id: string;
    readonly name: string;
    readonly permissions: readonly ScopeInWords[];
  }[];
  /** With `signUp`, users can delete their account. */
  readonly canDelete?: boolean;
  readonly logoutUrl: string;
  readonly homeUrl: string;
}
