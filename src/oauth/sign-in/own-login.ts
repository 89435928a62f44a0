import type { Req } from '../../index.js';
import { is } from '../../options.js';
import type { Awaitable } from '../../promises.js';
import { upsertRecord } from '../../stores/update.js';
import type { KnownUser } from '../accounts/account-records.js';
import type { Registry } from '../accounts/registry.js';
import type { UserRef } from '../accounts/user-ref.js';
import { isSameUser, refTo } from '../accounts/user-ref.js';
import type { AnyReq } from '../core/call-context.js';
import { invalidOption } from '../core/option-rules.js';
import type { Core } from '../core/settings.js';
import { userKey } from '../core/storage.js';
import { sessionsIn } from './browser-record.js';
import type { Browser, Browsers } from './browsers.js';
import type { Proof } from './proof.js';
import { hasTwoFactors, isFor } from './proof.js';
import type { Candidate } from './sign-in-request.js';

/** Who is signed in to the application. */
type CurrentUser =
  | string
  | {
      username: string;
      /** Milliseconds since 1970. */
      signedInAt?: number;
      /** How they signed in (RFC 8176). With two factors, such as `['pwd', 'otp']`, no code is asked for. */
      amr?: readonly string[];
    }
  | null
  | undefined;

/** The application's own sign-in, in place of the password form. */
export interface LoginOptions {
  /** Return `signedInAt` too, so that Drover can check that a sign-in is fresh. */
  currentUser: (req: Req) => Awaitable<CurrentUser>;
  /**
   * The sign-in page, which must send the browser to the path `returnTo` afterwards. With `fresh`,
   * it must ask for the credentials even if the user is signed in.
   */
  url: (returnTo: string, options: { fresh: boolean }) => string;
  /** Ends the application's own session, when the user signs out at `/logout`. */
  signOut?: (req: Req) => Awaitable<unknown>;
}

/** A visit to the application's sign-in page, from which the browser has come back. */
export interface Trip {
  readonly leftAt: number;
  readonly returnedAt: number;
}

/** Someone whom the application has signed in, but who has no usable account here. */
export const STRANGER = 'stranger';

/** Which of a user's sign-ins to the application may still open a session here. */
interface SignInsRecord {
  /** Sign-ins up to this time are revoked. */
  readonly revokedAt?: number;
  /** A directory does not say when a stamp changes, so the latest sign-in under each is noted. */
  readonly seen?: UserRef & { readonly time?: number };
}

interface OwnLoginParts extends Pick<Core, 'storage' | 'hasDirectory'> {
  readonly registry: Registry;
  readonly browsers: Browsers;
}

const KIND = 'own-login';

/** The application says who the user is. The session adds the second factor and the form token. */
export class OwnLogin {
  readonly options: LoginOptions;
  readonly #parts: OwnLoginParts;

  constructor(options: LoginOptions, parts: OwnLoginParts) {
    this.options = options;
    this.#parts = parts;
  }

  async identify(req: AnyReq, browser: Browser | undefined, trip?: Trip) {
    const current = await this.options.currentUser(req as Req);
    if (!current) {
      await this.#leave(browser);
      return undefined;
    }
    const { username, signedInAt, amr = [] } = checked(current);
    const user = await this.#parts.registry.findUser(username, req);
    if (!user) return STRANGER;

    const session = isFor(browser?.session, user) ? browser?.session : undefined;
    // Without `signedInAt`, coming back from the sign-in page is the only sign of when it took place.
    const assumed =
      trip && trip.returnedAt > (session?.time ?? 0) ? trip.returnedAt : session?.time;
    const time = signedInAt ?? assumed;
    // The application may count in whole seconds.
    const isNew = trip !== undefined && (time ?? 0) >= trip.leftAt - (trip.leftAt % 1000);
    const hasTwo = hasTwoFactors(amr);
    if (session && session.time === time && (!hasTwo || session.factors?.length === 0)) {
      return { user, proof: session, session, isNew } satisfies Candidate;
    }
    const proof: Proof = { ...refTo(user), time, amr: [...amr], factors: hasTwo ? [] : undefined };
    const isKnown = session !== undefined && session.time === time;
    const isRevoked = !isKnown && (await this.#isRevoked(user, time, trip));
    return { user, proof, isNew, isRevoked } satisfies Candidate;
  }

  /** The application's sessions go on, so from now on only a new sign-in there opens one here. */
  async revokeSignIns(username: string): Promise<void> {
    const revokedAt = Date.now();
    await this.#change(username, (record) => ({ ...record, revokedAt }));
  }

  async #isRevoked(user: KnownUser, time: number | undefined, trip: Trip | undefined) {
    const { storage, hasDirectory, browsers } = this.#parts;
    const found = hasDirectory
      ? await this.#change(user.username, (record) => withSeen(record, user, time))
      : await storage.store.get(KIND, userKey(storage, user.username));
    const { revokedAt } = (found ?? {}) as SignInsRecord;
    if (revokedAt === undefined) return false;
    if (time === undefined) return Date.now() < revokedAt + browsers.maxAge;
    return trip ? time < revokedAt : time <= revokedAt;
  }

  #change(username: string, change: (record: SignInsRecord) => SignInsRecord) {
    const { storage } = this.#parts;
    const key = userKey(storage, username);
    return upsertRecord<SignInsRecord>(storage.store, [KIND, key], (record = {}) => change(record));
  }

  /** The application's session may only have expired, so the apps stay signed in until `/logout`. */
  async #leave(browser: Browser | undefined): Promise<void> {
    if (!browser?.session) return;
    await this.#parts.browsers.update(browser.key, (record) => ({
      ...record,
      current: undefined,
      past: sessionsIn(record),
    }));
  }
}

function checked(current: NonNullable<CurrentUser>) {
  const given = typeof current === 'string' ? { username: current } : current;
  const isValid = typeof given.username === 'string' && Number.isFinite(given.signedInAt ?? 0);
  if (!isValid) {
    throw invalidOption(
      'login.currentUser must return a username, { username, signedInAt, amr } or undefined',
    );
  }
  // A program's session may have had a member of this name before Drover read it.
  return { ...given, amr: is.listOf(is.string).test(given.amr) ? given.amr : undefined };
}

function withSeen(record: SignInsRecord, user: KnownUser, time: number | undefined): SignInsRecord {
  const { seen, revokedAt = 0 } = record;
  const next = { ...refTo(user), time };
  if (seen === undefined) return { ...record, seen: next };
  if (isSameUser(seen, user))
    return (time ?? 0) > (seen.time ?? 0) ? { ...record, seen: next } : record;
  const latest = seen.time === undefined ? Date.now() : seen.time + 1;
  return { seen: next, revokedAt: Math.max(revokedAt, latest) };
}
