import { setTimeout as sleep } from 'node:timers/promises';
import { randomToken } from '../../random.js';
import { digest } from '../core/secrets/digest.js';
import { ticketIsOver } from '../engine/tickets.js';
import type { Approval } from '../tokens/record-shapes.js';
import { cookieName, type PageRequest } from './site.js';

// When Verify is pressed twice, the browser shows only the second reply, and by then the first
// request has spent the ticket. So a second press gets the first one's outcome. A press is named by
// the ticket, the OTP and a cookie, so that knowing the first two is of no use in another browser.

interface PressRecord {
  /** Absent while the first request is still at work. */
  readonly approval?: Approval;
}

const KIND = 'press';
const TTL = 30_000;
const MAX_REPEATS = 5;
const POLL_INTERVAL = 50;
const MAX_POLLS = 200;
const COOKIE_MAX_AGE = 600;

/** Call it for each second-factor page. */
export function markBrowser(visit: PageRequest): void {
  setMark(visit, markOf(visit) ?? randomToken(), COOKIE_MAX_AGE);
}

/** Call it at sign-out, so that going back and sending the last press again opens no session. */
export function unmarkBrowser(visit: PageRequest): void {
  if (markOf(visit) !== undefined) setMark(visit, '', 0);
}

function setMark({ engine, req }: PageRequest, mark: string, maxAge: number): void {
  req.setRespCookie(cookieName(engine, KIND), mark, {
    path: '/',
    httpOnly: true,
    sameSite: 'lax',
    secure: engine.issuer.startsWith('https:'),
    maxAge,
  });
}

function markOf({ engine, req }: PageRequest): string | undefined {
  const name = cookieName(engine, KIND);
  const value = req.parseCookies().find(([candidate]) => candidate === name)?.[1];
  return typeof value === 'string' && /^\w{32}$/.test(value) ? value : undefined;
}

/** Runs `redeem` for the first of several equal presses. If it passed, the rest get its approval. */
export async function oncePerPress<Outcome extends PressRecord>(
  visit: PageRequest,
  typed: { token: string; otp: string },
  redeem: () => Promise<Outcome>,
): Promise<Outcome | Required<PressRecord>> {
  const mark = markOf(visit);
  if (mark === undefined) return redeem();
  const { store, issuer } = visit.engine;
  const key = digest(JSON.stringify([issuer, mark, typed.token, typed.otp]));

  if (!(await store.add(KIND, key, {}, TTL))) {
    const approval = await awaitFirst(visit, key);
    return approval ? { approval } : redeem();
  }
  let approval: Approval | undefined;
  try {
    const outcome = await redeem();
    approval = outcome.approval;
    return outcome;
  } finally {
    const current = approval && (await store.get(KIND, key));
    await (current ? store.replace(KIND, key, current, { approval }) : store.delete(KIND, key));
  }
}

async function awaitFirst({ engine }: PageRequest, key: string): Promise<Approval | undefined> {
  if ((await engine.store.count('press-repeats', key, TTL)) > MAX_REPEATS) throw ticketIsOver();
  for (let poll = 0; poll < MAX_POLLS; poll++) {
    const record = (await engine.store.get(KIND, key)) as PressRecord | undefined;
    if (record === undefined || record.approval) return record?.approval;
    await sleep(POLL_INTERVAL);
  }
  return undefined;
}
