import { HttpError } from '../../errors.js';
import type { OpenUnion } from '../../open-union.js';

const FIRST_STATUSES = {
  invalid_request: 400,
  invalid_client: 401,
  invalid_grant: 400,
  invalid_scope: 400,
  invalid_token: 401,
  unauthorized_client: 400,
  unsupported_grant_type: 400,
  unsupported_response_type: 400,
  access_denied: 403,
  mfa_required: 400,
  slow_down: 429,
} as const;

/** The codes that a program's table of all codes may lack. */
const LATER_STATUSES = {
  invalid_target: 400,
  insufficient_scope: 403,
  login_required: 400,
  consent_required: 400,
  request_not_supported: 400,
  request_uri_not_supported: 400,
  registration_not_supported: 400,
  authorization_pending: 400,
  expired_token: 400,
  invalid_redirect_uri: 400,
  invalid_client_metadata: 400,
} as const;

const STATUSES = { ...FIRST_STATUSES, ...LATER_STATUSES };

/** A 401 must name a way to authenticate (RFC 9110 15.5.2). */
const CHALLENGES: Partial<Record<OAuthErrorCode, string>> = {
  invalid_client: 'Basic realm="oauth"',
  invalid_token: 'Bearer error="invalid_token"',
};

/** The `error` codes of OAuth2 and OpenID Connect, and `mfa_required`. */
export type OAuthErrorCode = OpenUnion<keyof typeof STATUSES, keyof typeof LATER_STATUSES>;

/**
 * A refusal by the OAuth engine. A store that fails throws something else, so an outage is never
 * mistaken for a bad credential. Left uncaught in a handler, it ends the request with its status.
 *
 * @example
 * if (error instanceof OAuthError && error.error === 'mfa_required') askForCode();
 */
export class OAuthError extends HttpError {
  override readonly name = 'OAuthError';
  readonly error: OAuthErrorCode;
  /** For `slow_down`: the seconds left until the next attempt is judged. */
  readonly retryAfter: number | undefined;

  constructor(error: OAuthErrorCode, description: string, retryAfter?: number) {
    const headers = { 'www-authenticate': CHALLENGES[error], 'retry-after': retryAfter };
    super(STATUSES[error], description, { code: error, headers });
    this.error = error;
    this.retryAfter = retryAfter;
  }
}

export function isOAuthError(thrown: unknown, error: OAuthErrorCode): thrown is OAuthError {
  return thrown instanceof OAuthError && thrown.error === error;
}

/** The value of a parameter that must be there. RFC 6749 3.1 counts an empty one as absent. */
export function required(name: string, value: unknown): string {
  if (typeof value === 'string' && value !== '') return value;
  throw new OAuthError('invalid_request', `The ${name} parameter is missing`);
}
