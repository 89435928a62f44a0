import type { KnownUser } from '../accounts/account-records.js';
import type { UserRef } from '../accounts/user-ref.js';
import type { AnyReq } from '../core/call-context.js';
import type { Core } from '../core/settings.js';
import { isOnline, type Logins } from '../tokens/logins.js';
import type { LoginEntry } from '../tokens/record-shapes.js';
import type { PastSession, Session, SessionEntry } from './browser-record.js';
import { emptyBrowser, sessionsIn } from './browser-record.js';
import type { Browser, Browsers } from './browsers.js';
import { endOlderSessions } from './older-sessions.js';
import type { OwnLogin } from './own-login.js';
import { isFor } from './proof.js';

/** A browser in which a user is signed in. Times are milliseconds since 1970. */
export interface BrowserSession {
  /** For `users.endSession`, and the `sid` of ID tokens. It is not the cookie. */
  id: string;
  createdAt: number;
  /** To the minute. */
  lastSeenAt: number;
  userAgent?: string;
  /** The address from which it was last seen. */
  source?: string;
}

interface SessionParts extends Pick<Core, 'storage' | 'emit'> {
  readonly browsers: Browsers;
  readonly logins: Logins;
  readonly ownLogin: OwnLogin | undefined;
}

/** Which of a session's logins end with it. */
type Reach = (login: LoginEntry) => boolean;

const MAX_LISTED_SESSIONS = 1000;

const everyLogin: Reach = () => true;
/** At a sign-out, an app that was given access of its own keeps it. */
const onlineLogins: Reach = ({ scope }) => isOnline(scope);

/** Lists and ends sessions, with the logins that hang from them. */
export class Sessions {
  readonly #parts: SessionParts;

  constructor(parts: SessionParts) {
    this.#parts = parts;
  }

  /** Newest first. */
  async list(user: KnownUser): Promise<BrowserSession[]> {
    const { browsers } = this.#parts;
    const found: BrowserSession[] = [];
    for await (const entries of browsers.entriesOf(user.username)) {
      for (const session of await Promise.all(entries.map((entry) => this.#liveAt(entry)))) {
        if (session && isFor(session, user)) found.push(describe(session));
      }
      if (found.length >= MAX_LISTED_SESSIONS) break;
    }
    return found.sort((a, b) => b.createdAt - a.createdAt).slice(0, MAX_LISTED_SESSIONS);
  }

  /** Shuts one browser out, with every login made in it. Returns false if it was not the user's. */
  async end(username: string, id: string, context: unknown): Promise<boolean> {
    const entry = await this.#entryOf(username, id);
    if (!entry) return false;
    await this.#parts.ownLogin?.revokeSignIns(username);
    const ended = await this.#endIn(
      entry.browser,
      (session) => session.id === id,
      everyLogin,
      context,
    );
    if (ended.length > 0) this.#parts.emit('session_ended', { user: username }, context);
    return ended.length > 0;
  }

  /** Shuts out every browser but one, also those whose session has expired while their apps go on. */
  async endOthers(username: string, kept: string, context: unknown): Promise<void> {
    const { storage, browsers, logins, ownLogin, emit } = this.#parts;
    await ownLogin?.revokeSignIns(username);
    await endOlderSessions(storage, username, browsers.maxAge);
    await this.#endEach(username, (session) => session.id !== kept, context);
    await logins.end(username, ({ session }) => session !== undefined && session !== kept, context);
    emit('session_ended', { user: username }, context);
  }

  /** Ends all that the browser has: its session, those it switched from, and what is half done. */
  async signOut(req: AnyReq, browser: Browser): Promise<void> {
    await this.#endIn(browser.key, () => true, onlineLogins, req, true);
    this.#parts.browsers.cookie.set(req, null);
  }

  /** For a client that signs out of a session which has expired, or whose cookie is gone. */
  async signOutOfPast(id: string, context: unknown): Promise<void> {
    const { logins } = this.#parts;
    const username = await logins.userOfSession(id);
    if (username === undefined) return;
    const entry = await this.#entryOf(username, id);
    if (entry && (await this.#liveAt(entry))) return;
    await logins.end(username, (login) => login.session === id && onlineLogins(login), context);
  }

  /** Tidies up after a user's stamp has changed. With no `stamp`, the user is gone. */
  async endStale(username: string, stamp: string | undefined, context: unknown): Promise<void> {
    await this.#parts.ownLogin?.revokeSignIns(username);
    const isStale = ({ userStamp }: UserRef) => userStamp !== stamp;
    // Their tokens are already invalid, but nothing else would remove those that never expire.
    await this.#parts.logins.discard(username, isStale);
    await this.#endEach(username, isStale, context);
  }

  /** The caller ends their logins, in one pass over the user's list. */
  async #endEach(username: string, ends: (session: PastSession) => boolean, context: unknown) {
    for await (const entries of this.#parts.browsers.entriesOf(username)) {
      const endOne = ({ browser, key }: SessionEntry) =>
        this.#endIn(browser, (session) => session.id === key && ends(session), undefined, context);
      await Promise.all(entries.map(endOne));
    }
  }

  /** Returns the sessions that it ended. Run again after a failure, it finishes the work. */
  async #endIn(
    key: string,
    ends: (session: PastSession) => boolean,
    reach: Reach | undefined,
    context: unknown,
    isSignOut = false,
  ): Promise<PastSession[]> {
    const { browsers, logins } = this.#parts;
    const record = await browsers.update(key, (record) => {
      const ending = sessionsIn(record).filter(ends);
      if (ending.length === 0 && !isSignOut) return record;
      const stays = record.current !== undefined && !ends(record.current);
      return {
        epoch: stays ? record.epoch : emptyBrowser().epoch,
        current: stays ? record.current : undefined,
        past: record.past.filter((session) => !ends(session)),
        ending: [...record.ending, ...ending],
      };
    });

    const ending = record?.ending.filter(ends) ?? [];
    for (const session of ending) {
      const matches: Reach = (login) => login.session === session.id && reach?.(login) === true;
      if (reach) await logins.end(session.user, matches, context);
      await browsers.unlist(session);
    }
    if (ending.length === 0) return ending;
    await browsers.update(key, (record) => ({
      ...record,
      ending: record.ending.filter(({ id }) => !ending.some((ended) => ended.id === id)),
    }));
    return ending;
  }

  async #entryOf(username: string, id: string): Promise<SessionEntry | undefined> {
    for await (const entries of this.#parts.browsers.entriesOf(username)) {
      const entry = entries.find(({ key }) => key === id);
      if (entry) return entry;
    }
    return undefined;
  }

  async #liveAt({ browser, key }: SessionEntry): Promise<Session | undefined> {
    const { browsers } = this.#parts;
    const current = (await browsers.read(browser))?.current;
    return current?.id === key && browsers.isLive(current) ? current : undefined;
  }
}

function describe({ id, createdAt, lastSeenAt, userAgent, source }: Session): BrowserSession {
  return { id, createdAt, lastSeenAt, ...(userAgent && { userAgent }), ...(source && { source }) };
}
