import type { Awaitable } from '../../promises.js';
import { andThen } from '../../promises.js';
import { randomToken } from '../../random.js';
import { updateRecord, upsertRecord } from '../../stores/update.js';
import type { AnyReq } from '../core/call-context.js';
import type { OwnerIndex } from '../core/owner-index.js';
import { ownerIndex } from '../core/owner-index.js';
import { digest } from '../core/secrets/digest.js';
import type { Core } from '../core/settings.js';
import type { Storage } from '../core/storage.js';
import { userKey } from '../core/storage.js';
import type { CookieValue } from './browser-cookie.js';
import { BrowserCookie, idOfBareSecret } from './browser-cookie.js';
import type {
  BrowserRecord,
  PastSession,
  Presence,
  Session,
  SessionEntry,
} from './browser-record.js';
import { emptyBrowser } from './browser-record.js';
import { adoptSession } from './older-sessions.js';

/** Times are in seconds. */
export interface SessionOptions {
  /** A session expires when it has not been used for this long. Default: a day. */
  idle?: number;
  /** A session expires this long after its sign-in, even if it is in use. Default: 30 days. */
  maxAge?: number;
}

/** The browser that a request comes from. */
export interface Browser {
  /** The id in its cookie. */
  readonly id: string;
  readonly key: string;
  readonly record: BrowserRecord | undefined;
  /** The session that the cookie opens, unless it has expired. Its user may still be gone. */
  readonly session: Session | undefined;
}

const KIND = 'browser';
const DAY = 86_400_000;
/** A use renews the idle time only this often, so that most requests write nothing. */
const MAX_RENEWAL_INTERVAL = 60_000;
const RENEWALS_PER_IDLE = 10;
const MAX_USER_AGENT_LENGTH = 400;

/** Reads and writes the records of browsers. */
export class Browsers {
  readonly cookie: BrowserCookie;
  /** Milliseconds. */
  readonly maxAge: number;
  readonly #idle: number;
  readonly #storage: Storage;
  readonly #index: OwnerIndex<SessionEntry>;

  constructor({ issuer, storage }: Pick<Core, 'issuer' | 'storage'>, options: SessionOptions) {
    this.#idle = options.idle ? options.idle * 1000 : DAY;
    this.maxAge = options.maxAge ? options.maxAge * 1000 : 30 * DAY;
    this.cookie = new BrowserCookie(issuer, Math.max(this.maxAge, DAY) / 1000);
    this.#storage = storage;
    this.#index = ownerIndex(storage.store, 'user-session');
  }

  /** Returns undefined for a request without the cookie. It counts as a use of the session. */
  find(req: AnyReq, values = this.cookie.read(req)): Awaitable<Browser | undefined> {
    const [value, ...others] = values;
    if (value === undefined) return undefined;
    const found = this.#open(req, value);
    if (others.length === 0) return found;
    return andThen(found, async (first) => {
      const other = first.session ? undefined : await this.find(req, others);
      return other?.session ? other : first;
    });
  }

  /** Gives the browser a cookie if it has none, so that a double click on a form is one browser. */
  mark(req: AnyReq, seed?: string): string {
    const [value] = this.cookie.read(req);
    if (value) return value.id;
    const id = seed === undefined ? randomToken() : idOfBareSecret(`form ${seed}`);
    this.cookie.set(req, { id });
    return id;
  }

  /**
   * Makes sure that the browser has a record, for something that is to end when it signs out. Two clicks
   * that come without a cookie, as from a tab left open during a sign-out, are one browser by their `seed`.
   */
  async enter(req: AnyReq, browser: Browser | undefined, seed?: string): Promise<Presence> {
    const key = browser?.key ?? this.cookie.keyOf(this.mark(req, seed));
    // A copy is written even if nothing changes, which renews the record's expiry.
    const { epoch } = await this.upsert(key, (record = emptyBrowser()) => ({ ...record }));
    return { key, epoch };
  }

  async isPresent({ key, epoch }: Presence): Promise<boolean> {
    return (await this.read(key))?.epoch === epoch;
  }

  read(key: string): Awaitable<BrowserRecord | undefined> {
    return this.#storage.store.get(KIND, key) as Awaitable<BrowserRecord | undefined>;
  }

  update(key: string, change: (record: BrowserRecord) => BrowserRecord) {
    return updateRecord(this.#storage.store, KIND, key, change, this.#ttl);
  }

  upsert(key: string, change: (record: BrowserRecord | undefined) => BrowserRecord) {
    return upsertRecord(this.#storage.store, [KIND, key], change, this.#ttl);
  }

  /** Changes the browser's session if it is still this one, and returns it. */
  async updateSession(key: string, id: string, change: (session: Session) => Session) {
    const record = await this.update(key, (record) => {
      const next = record.current?.id === id ? change(record.current) : record.current;
      return next === record.current ? record : { ...record, current: next };
    });
    return record?.current?.id === id ? record.current : undefined;
  }

  isLive({ lastSeenAt, startedAt }: Session): boolean {
    return Math.min(lastSeenAt + this.#idle, startedAt + this.maxAge) > Date.now();
  }

  /** Call it before the session is in its browser's record, so that no session is ever unlisted. */
  list(username: string, id: string, browser: string): Promise<void> {
    const until = Date.now() + this.maxAge + this.#ttl;
    return this.#index.keep(userKey(this.#storage, username), { key: id, until, browser });
  }

  unlist({ user, id }: Pick<PastSession, 'user' | 'id'>): Promise<void> {
    return this.#index.remove(userKey(this.#storage, user), id);
  }

  entriesOf(username: string): AsyncIterable<readonly SessionEntry[]> {
    return this.#index.pages(userKey(this.#storage, username));
  }

  /** A record outlasts its session by a day, for the pages that were left open. */
  get #ttl(): number {
    return Math.min(this.#idle, this.maxAge) + DAY;
  }

  #open(req: AnyReq, { id, secret }: CookieValue): Awaitable<Browser> {
    const key = this.cookie.keyOf(id);
    const found = andThen(this.read(key), (record) => {
      if (record || secret === undefined || id !== idOfBareSecret(secret)) return record;
      return adoptSession(this.#storage, this, key, secret);
    });
    return andThen(found, (record) => {
      const hash = secret && digest(secret);
      const current = record?.current;
      const isOpen = current?.secrets.some((known) => known.hash === hash) && this.isLive(current);
      const session = isOpen ? current : undefined;
      const browser = { id, key, record, session };
      const interval = Math.min(this.#idle / RENEWALS_PER_IDLE, MAX_RENEWAL_INTERVAL);
      if (!session || Date.now() - session.lastSeenAt < interval) return browser;

      // This writes nothing if another request has changed or ended the session, as it should.
      const renewed = { ...record, current: { ...session, ...sighting(req) } };
      const written = this.#storage.store.replace(KIND, key, record, renewed, this.#ttl);
      return andThen(written, () => browser);
    });
  }
}

export function sighting(req: AnyReq): Pick<Session, 'lastSeenAt' | 'userAgent' | 'source'> {
  const userAgent = req.header('user-agent')?.slice(0, MAX_USER_AGENT_LENGTH);
  return { lastSeenAt: Date.now(), userAgent, source: req.ip || undefined };
}
