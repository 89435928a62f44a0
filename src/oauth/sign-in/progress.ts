import type { Accounts } from '../accounts/create-accounts.js';
import type { AnyReq } from '../core/call-context.js';
import type { Core } from '../core/settings.js';
import type { Tokens } from '../tokens/create-tokens.js';
import type { Browser, Browsers } from './browsers.js';
import type { Consents } from './consents.js';
import type { OwnLogin } from './own-login.js';
import type { Click, Completion, RequestRecord, RequestRecords } from './request-record.js';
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

  const progress = { browser, stored: { token, record }, hasExpired: isSpent, isMisused: isSpent };
  const [entry, repeats] = [repeated(record.entry, answer), repeated(completion, answer)];
  if (!entry && !repeats) return progress;

  const counted = { ...record, ...(entry && { entry }), ...(repeats && { completion: repeats }) };
  await parts.requests.save(token, counted);
  if (entry && browser.session?.signInId !== entry.signInId) {
    await rejoinSession(browsers, req, browser.key, entry.signInId);
  }
  const now = await browsers.find(req);
  const holds = repeats?.signInId === undefined || repeats.signInId === now?.session?.signInId;
  return {
    ...progress,
    browser: now,
    stored: { token, record: counted },
    repeats: holds ? repeats : undefined,
  };
}

/** The click with one more repeat, if this answer is one. */
function repeated<T extends Click>(
  click: T | undefined,
  answer: string | undefined,
): T | undefined {
  if (!click || click.answer !== answer || click.repeats >= MAX_REPEATS) return undefined;
  return Date.now() - click.at < DOUBLE_CLICK_TIME
    ? { ...click, repeats: click.repeats + 1 }
    : undefined;
}
