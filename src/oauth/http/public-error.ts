import { DroverError, HttpError } from '../../errors.js';
import { isWorthLogging, RETRY_SOON } from '../../overload.js';
import type { AnyReq } from '../core/call-context.js';
import { OAuthError } from '../core/oauth-error.js';

/** What a client may be told of an error. */
interface Failure {
  readonly status: number;
  readonly error: string;
  readonly description: string;
  readonly headers: HttpError['headers'];
}

/** Logs what is the server's own fault, and keeps its cause from the client. */
export function publicError(error: unknown, req: AnyReq): Failure {
  if (error instanceof OAuthError) {
    const headers = { 'retry-after': error.retryAfter };
    return { status: error.status, error: error.error, description: error.message, headers };
  }
  if (error instanceof HttpError && error.status < 500) {
    const { status, message, headers } = error;
    return { status, error: 'invalid_request', description: message, headers };
  }

  if (isWorthLogging(error)) {
    req.log.error({ err: error, method: req.method, path: req.path }, 'request failed');
  }
  const description = 'The server cannot answer just now; try again later';
  return error instanceof DroverError && error.code === 'DROVER_UNAVAILABLE'
    ? { status: 503, error: 'temporarily_unavailable', description, headers: RETRY_SOON }
    : { status: 500, error: 'server_error', description, headers: {} };
}

export function methodNotAllowed(allow: string): HttpError {
  return new HttpError(405, `The allowed methods are ${allow}`, { headers: { allow } });
}
