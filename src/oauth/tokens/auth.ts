/** What a valid token or session stands for. */
export interface Auth {
  /** The username; absent for a client's own token. */
  user?: string;
  /** With `openid`, the user's `sub`. */
  subject?: string;
  /** The client's id; absent for a token issued to no client. */
  client?: string;
  /** The token's scope, less what its user or client has lost since. */
  scope: string[];
  /** The resources that the token is bound to, if any. */
  resources?: string[];
  /** Milliseconds since 1970. */
  issuedAt: number;
  /** `Infinity` for a token that lasts until it is revoked. */
  expiresAt: number;
  deviceId?: string;
  /** The id of the API key, if the token is one. */
  apiKey?: string;
}
