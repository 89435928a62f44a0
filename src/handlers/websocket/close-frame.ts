import type { TerminateReason } from '../../pipeline/handler-contract.js';
import { isOverload } from '../../pipeline/reasons.js';

interface CloseFrame {
  readonly code: number;
  readonly reason: string;
  /** How long the client has to take what is left, and to answer. */
  readonly timeout: number;
}

/** RFC 6455 5.5. */
export const MAX_CONTROL_SIZE = 125;
export const MAX_REASON_SIZE = MAX_CONTROL_SIZE - 2;

/** Long enough for a slow client to get everything that was sent before an orderly close. */
export const ORDERLY_TIMEOUT = 30_000;
const URGENT_TIMEOUT = 1000;

/** The close frame for a session that the server ends (RFC 6455 7.4.1). */
export function closeFrameFor(why: TerminateReason): CloseFrame {
  const urgent = (code: number, reason: string) => ({ code, reason, timeout: URGENT_TIMEOUT });
  if (why.type === 'shutdown') return urgent(1001, 'Server stopping');
  if (why.type === 'timeout') return urgent(1000, 'Idle timeout');
  if (!('error' in why)) return { code: 1000, reason: '', timeout: ORDERLY_TIMEOUT };
  return isOverload(why.error) ? urgent(1008, 'Too far behind') : urgent(1011, 'Internal error');
}
