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
  | 'keys_revoked'
  | 'password_reset'
  | 'account_deleted'
  | 'user_invited'
  | 'mail_failed';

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

/** What features are told of an event, beyond what the application is. */
interface Details extends Parties {
  /** A proved address that the user no longer has. */
  readonly formerAddress?: string;
}

export type Emit = (type: FirstEvent | LaterEvent, details: Details, context?: unknown) => void;

/** How a feature hears of what the others do. */
export interface EventFeature {
  /** It is not awaited. */
  onEvent?(event: OAuthEvent & Details, context: unknown): unknown;
}

/** The hooks are not awaited and their errors are only logged, so they cannot change an outcome. */
export function eventEmitter(
  onEvent: ((event: OAuthEvent) => unknown) | undefined,
  features: readonly EventFeature[],
): Emit {
  let hearing: readonly EventFeature[] | undefined;

  return (type, details, context) => {
    hearing ??= features.filter((feature) => feature.onEvent);
    if (onEvent === undefined && hearing.length === 0) return;
    const { user, client, source = sourceOf(context) } = details;
    const known = Object.entries({ user, client, source }).filter(([, value]) => value);
    const event = { type, time: Date.now(), ...Object.fromEntries(known) };
    for (const feature of hearing) {
      callSafely(() => feature.onEvent?.({ ...event, ...details }, context), type, context);
    }
    if (onEvent) callSafely(() => onEvent(event), type, context);
  };
}

function callSafely(hook: () => unknown, type: string, context: unknown): void {
  const report = (err: unknown) =>
    log(context, 'error', `onEvent failed for ${type}`, { err, event: type });
  try {
    const result = hook();
    if (isPromise(result)) result.then(undefined, report);
  } catch (error) {
    report(error);
  }
}
