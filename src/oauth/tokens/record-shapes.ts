import type { UserRef } from '../accounts/user-ref.js';
import type { Listed } from '../core/owner-index.js';

// These shapes are the stored format. All of it is format 1, except where a member says otherwise.
// Times are milliseconds since 1970.

/** What a token opens. */
export interface Access {
  readonly scope: string;
  /** `openid`, `email` and the like. They are kept apart, so that a `*` never covers one. */
  readonly protocolScope?: readonly string[];
  /** Scopes such as `groups`, which release a claim. They are no permission unless `scope` has them too. */
  readonly claimScope?: readonly string[];
  /** Format 2: the only resources that take the token (RFC 8707). */
  readonly resources?: readonly string[];
}

/** How and when a user proved who they are. */
export interface SignIn {
  /** Absent if the application's own `login` did not say. */
  readonly time?: number;
  /** The methods, by their names in RFC 8176. */
  readonly amr: readonly string[];
  /** The `sid` of the browser's session. It is not the cookie, and opens nothing. */
  readonly session?: string;
}

/** Who granted what to whom. The stamps tie it to the accounts as they were at the time. */
export interface Grant extends Access, UserRef {
  readonly client?: string;
  readonly clientStamp?: string;
  /** Shared by every code and token of one login. They all end when the family does. */
  readonly family?: string;
  readonly deviceId?: string;
  /** When the login began. Only with `expiry.login`. */
  readonly loginAt?: number;
  /** Only with `openid` or `session`. */
  readonly signIn?: SignIn;
}

export interface FamilyRecord {
  readonly expiresAt: number;
}

/** A family outlives its members by this much, so none is cut short while it is being issued. */
export const FAMILY_MARGIN = 60_000;

/** What a code is bound to, besides its client. */
export interface CodeBinding {
  readonly redirectUri: string;
  /** The request named the URI, so the exchange must too (RFC 6749 4.1.3). */
  readonly redirectUriGiven: boolean;
  readonly codeChallenge?: string;
  /** Goes into the ID token. */
  readonly nonce?: string;
}

export interface TokenRecord {
  readonly grant: Grant;
  readonly issuedAt: number;
  readonly expiresAt: number;
  /** Set with a `directory`, where the same name may be another account at another issuer. */
  readonly issuer?: string;
}

interface AccessRecord extends TokenRecord {
  readonly jwt?: true;
}

/** A spent record stays until it expires, so that its reuse is noticed. */
export interface SingleUseRecord extends TokenRecord {
  readonly spentAt?: number;
}

interface RefreshRecord extends SingleUseRecord {
  /** The seconds that each access token lives, when it is not the default. */
  readonly lifetime?: number;
}

interface CodeRecord extends RefreshRecord {
  readonly binding: CodeBinding;
}

export interface Records {
  access_token: AccessRecord;
  refresh_token: RefreshRecord;
  code: CodeRecord;
}

/** An entry only points at a record. The login is live for as long as that record exists. */
export interface LoginEntry
  extends Listed,
    Pick<Grant, 'client' | 'clientStamp' | 'userStamp' | 'userSubject' | 'scope' | 'deviceId'> {
  /** The key of a family, or of a lone access token. */
  readonly id: string;
  readonly kind: 'family' | 'access_token';
  readonly createdAt: number;
  /** The browser session in which the login was made. */
  readonly session?: string;
}
