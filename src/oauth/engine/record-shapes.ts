// These shapes are stored format 1. Times are milliseconds since 1970.

/** Who granted what to whom. The stamps tie it to the accounts as they were at the time. */
export interface Grant {
  readonly client?: string;
  readonly clientStamp?: string;
  readonly user?: string;
  readonly userStamp?: string;
  readonly scope: string;
  /** Shared by everything that descends from one login; all of it ends with the family. */
  readonly family?: string;
  readonly deviceId?: string;
}

/** What a code is bound to, besides its client. */
export interface CodeBinding {
  readonly redirectUri: string;
  /** The request named the URI, so the exchange must too (RFC 6749 4.1.3). */
  readonly redirectUriGiven: boolean;
  readonly codeChallenge?: string;
}

export interface TokenRecord {
  readonly grant: Grant;
  readonly issuedAt: number;
  readonly expiresAt: number;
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

/** An authorization request whose user has given the password, but no second factor yet. */
export interface TicketRecord extends TokenRecord {
  readonly binding: CodeBinding;
  readonly responseType: 'code' | 'token';
  readonly state?: string;
}

export interface Records {
  access_token: AccessRecord;
  refresh_token: RefreshRecord;
  code: CodeRecord;
  ticket: TicketRecord;
}
