import type { OpenUnion } from '../../open-union.js';
import { isPromise } from '../../promises.js';
import { log, sourceOf } from './call-context.js';

/** The events of version 0.1. */
type FirstEvent =
  | 'sign_in'
  | 'sign_in_failed'
  | 'client_auth_failed'
  | 'locked_out'
  | 'sign_out'
  | 'consent_given'
  | 'consent_withdrawn'
  | 'token_issued'
  | 'token_revoked'
  | 'token_reused'
  | 'user_added'
  | 'user_updated'
  | 'user_removed'
  | 'user_disabled'
  | 'user_enabled'
  | 'user_unlocked'
  | 'user_signed_out'
  | 'password_changed'
  | 'factor_added'
  | 'factor_removed'
  | 'recovery_codes_made'
  | 'recovery_code_used'
  | 'client_added'
  | 'client_updated'
  | 'client_removed';

type LaterEvent =
  | 'session_ended'
  | 'api_key_created'
  | 'api_key_revoked'
  | 'email_changed'
  | 'keys_rotated'
  | 'keys_revoked';

/** Something that belongs in an audit trail. It never holds a password, a token or a code. */
export interface OAuthEvent {
  readonly type: OpenUnion<FirstEvent | LaterEvent, LaterEvent>;
  /** Milliseconds since 1970. */
  readonly time: number;
  /** The username. An unknown one is left out, since it may be a password typed in the wrong box. */
  readonly user?: string;
  /** The client's id. */
  readonly client?: string;
  /** Who asked, such as an IP address. */
  readonly source?: string;
}

export type Parties = Pick<OAuthEvent, 'user' | 'client' | 'source'>;

export type Emit = (type: FirstEvent | LaterEvent, parties: Parties, context?: unknown) => void;

/** The hook is not awaited and its errors are only logged, so it cannot change an outcome. */
export function eventEmitter(onEvent: ((event: OAuthEvent) => unknown) | undefined): Emit {
  if (onEvent === undefined) return () => {};

  return (type, parties, context) => {
    const { user, client, source = sourceOf(context) } = parties;
    const known = Object.entries({ user, client, source }).filter(([, value]) => value);
    const report = (err: unknown) =>
      log(context, 'error', `onEvent failed for ${type}`, { err, event: type });
    try {
      const result = onEvent({ type, time: Date.now(), ...Object.fromEntries(known) });
      if (isPromise(result)) result.then(undefined, report);
    } catch (error) {
      report(error);
    }
  };
}
