import type { Grant } from './record-shapes.js';

/** Tokens just issued. */
export interface Issued {
  /** What the access token stands for. */
  readonly grant: Grant;
  readonly accessToken: string;
  readonly expiresIn: number;
  readonly scope: string;
  /** An earlier grant is redeemed with less than its scope, so the reply must name what is left. */
  readonly isNarrowed?: boolean;
  readonly refreshToken?: string;
  readonly refreshExpiresIn?: number;
  readonly idToken?: string;
}

export interface IssuedPair extends Issued {
  readonly refreshToken: string;
}

/** RFC 6749 5.1. */
export function tokenFields(issued: Issued) {
  return {
    access_token: issued.accessToken,
    token_type: 'bearer',
    expires_in: issued.expiresIn === Infinity ? undefined : issued.expiresIn,
    refresh_token: issued.refreshToken,
    refresh_token_expires_in: issued.refreshExpiresIn,
    // To a client, a reply without `scope` means that the scope is unchanged.
    scope: issued.scope || (issued.isNarrowed ? '' : undefined),
    id_token: issued.idToken,
  };
}
