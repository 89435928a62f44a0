import { randomToken } from '../../random.js';
import type { UserRef } from '../accounts/user-ref.js';
import type { Listed } from '../core/owner-index.js';
import type { Proof } from './proof.js';

// These shapes are stored. Times are milliseconds since 1970.

/** One user's sign-in in one browser, as far as the logins made in it need it. */
export interface PastSession extends UserRef {
  readonly user: string;
  /** The `sid` of ID tokens. It is not the cookie, and opens nothing. */
  readonly id: string;
  readonly createdAt: number;
  /** The OpenID clients that were signed in through it. */
  readonly clients: readonly string[];
}

export interface Session extends PastSession, Proof {
  /** New each time that the user signs in again, but not when they only add a second factor. */
  readonly signInId: string;
  /** The form with which they did. */
  readonly formId?: string;
  /** When they did. `maxAge` counts from here. */
  readonly startedAt: number;
  readonly lastSeenAt: number;
  readonly userAgent?: string;
  readonly source?: string;
  /** The hashes of the cookies' secrets. A double click leaves two, of which the browser keeps one. */
  readonly secrets: readonly { readonly hash: string; readonly at: number }[];
  /** The hash of the form that last carried it over a new stamp, for the second click of two. */
  readonly keptBy?: { readonly hash: string; readonly at: number };
  /** Each form that acts on the session's word must send this back. */
  readonly csrf: string;
  /** What pages remember from one request to the next, such as a notice. */
  readonly notes?: Readonly<Record<string, unknown>>;
}

/** All that the tabs of one browser share. Each change to it is one atomic write. */
export interface BrowserRecord {
  /** New after each sign-out. A sign-in that is under way holds only while this is unchanged. */
  readonly epoch: string;
  readonly current?: Session;
  /** The accounts that the browser has switched away from. Their apps are still signed in. */
  readonly past: readonly PastSession[];
  /** Sessions whose logins are still to be revoked. They stay here until that has succeeded. */
  readonly ending: readonly PastSession[];
}

/** Ties something that is under way to a browser, until that browser next signs out. */
export interface Presence {
  readonly key: string;
  readonly epoch: string;
}

/** An entry in the list of a user's sessions. Its key is the session's id. */
export interface SessionEntry extends Listed {
  readonly browser: string;
}

export function emptyBrowser(): BrowserRecord {
  return { epoch: randomToken(16), past: [], ending: [] };
}

export function toPast(session: PastSession): PastSession {
  const { user, userStamp, userSubject, id, createdAt, clients } = session;
  return { user, userStamp, userSubject, id, createdAt, clients };
}

export function sessionsIn({ current, past }: BrowserRecord): PastSession[] {
  return current ? [toPast(current), ...past] : [...past];
}

/** With `undefined`, the note is forgotten. */
export function withNote(session: Session, name: string, value: unknown): Session {
  return { ...session, notes: { ...session.notes, [name]: value } };
}
