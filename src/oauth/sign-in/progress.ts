import type { Accounts } from '../accounts/create-accounts.js';
import type { AnyReq } from '../core/call-context.js';
import type { Core } from '../core/settings.js';
import type { Tokens } from '../tokens/create-tokens.js';
import type { Browser, Browsers } from './browsers.js';
import type { Consents } from './consents.js';
import type { OwnLogin } from './own-login.js';
import type { Completion, RequestRecord, RequestRecords } from './request-record.js';
import type { Requirements } from './requirements.js';
import { DOUBLE_CLICK_TIME, rejoinSession } from './session-grant.js';

/** A user has ten minutes from the first factor to give the rest. */
export const ATTEMPT_TIME = 600_000;
const MAX_REPEATS = 5;

export interface FlowParts
  extends Pick<Core, 'emit'>,
    Pick<Accounts, 'registry' | 'subjects' | 'factors'>,
    Pick<Tokens, 'policy' | 'logins'> {
  readonly hasSessions: () => boolean;
  readonly browsers: Browsers;
  readonly requests: RequestRecords;
  readonly requirements: Requirements;
  readonly consents: Consents;
  readonly ownLogin: OwnLogin | undefined;
}

/** How far a sign-in request has come, as this browser may know it. */
export interface Progress {
  readonly browser: Browser | undefined;
  /** Absent while the request is not stored, or if what was stored is of no use to this browser. */
  readonly stored?: { readonly token: string; readonly record: RequestRecord };
  /** The request is another browser's. Its holder can give the second factor, and do nothing else. */
  readonly isForeign?: boolean;
  /** The request came with a token whose sign-in is over: timed out, signed out, or spent. */
  readonly hasExpired?: boolean;
  /** The token is spent, or was never this browser's. */
  readonly isMisused?: boolean;
  /** This is a second click, and the first has completed the sign-in. */
  readonly repeats?: Completion;
}

/** Decides what a request that comes with a token may use of its record. Hold the token's lock. */
export async function resumeProgress(
  parts: FlowParts,
  req: AnyReq,
  { token, record }: NonNullable<Progress['stored']>,
  answer: string | undefined,
): Promise<Progress> {
  const { browsers } = parts;
  const browser = await browsers.find(req);
  const { presence, attempt, completion, refusal } = record;
  const isSpent = completion !== undefined || refusal !== undefined;
  if (presence && !(await browsers.isPresent(presence))) {
    return { browser, hasExpired: true, isMisused: isSpent };
  }
  if (presence === undefined || presence.key !== browser?.key) {
    if (attempt && !attempt.isStepUp)
      return { browser, stored: { token, record }, isForeign: true };
    return { browser, hasExpired: true, isMisused: true };
  }

  const isRepeat =
    completion !== undefined &&
    completion.answer === answer &&
    completion.repeats < MAX_REPEATS &&
    Date.now() - completion.at < DOUBLE_CLICK_TIME;
  const progress = { browser, stored: { token, record }, hasExpired: isSpent, isMisused: isSpent };
  if (!isRepeat) return progress;

  const counted = { ...record, completion: { ...completion, repeats: completion.repeats + 1 } };
  await parts.requests.save(token, counted);
  const { signInId } = completion;
  if (signInId !== undefined && browser.session?.signInId !== signInId) {
    if (!(await rejoinSession(browsers, req, browser.key, signInId))) return progress;
  }
  const stored = { token, record: counted };
  return { ...progress, browser: await browsers.find(req), stored, repeats: completion };
}
