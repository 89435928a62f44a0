import { lazyBuiltin } from '../builtins.js';
import { DroverError } from '../errors.js';
import { checkOptions, is, isRecord } from '../options.js';
import { isPromise } from '../promises.js';
import { randomToken } from '../random.js';
import type { Req } from '../req/req.js';
import { batched } from '../stores/batched.js';
import { memoryStore } from '../stores/memory.js';
import { hasMethods, STORE_METHODS, type Store } from '../stores/store.js';
import { updateRecord } from '../stores/update.js';
import { COOKIE_RULES, SessionCookie, type SessionCookieOptions } from './session-cookie.js';
import { type Ownership, SessionOwners } from './session-owners.js';

/**
 * Times are in milliseconds.
 *
 * @example
 * const options: SessionsOptions = { store, idle: 30 * 60_000, maxAge: 12 * 3_600_000 };
 */
export interface SessionsOptions {
  /** Default: this process's memory. */
  store?: Store;
  cookie?: SessionCookieOptions;
  /** A session expires when it has not been used for this long. Default: 24 hours. */
  idle?: number;
  /** A session expires this long after `start`, even if it is in use. Default: 30 days. */
  maxAge?: number;
}

/**
 * Sessions whose data, of type `Data`, is kept in a store as JSON.
 *
 * @example
 * const session = await sessions.get(req);
 * if (session === undefined) return req.redirect(303, '/login');
 */
export interface Sessions<Data> {
  /** Starts a session under a new id, and ends the request's old one. Call it before replying. */
  start(req: Req<unknown>, data: Data, options?: { owner?: string }): Promise<void>;
  /** Returns a copy of the session's data, or undefined if the request has no live session. */
  get(req: Req<unknown>): Promise<Data | undefined>;
  /**
   * Replaces the data, and returns false if the request has no live session. Given a function, it
   * loses no concurrent change: the function runs again if another request wrote first.
   */
  update(req: Req<unknown>, data: Data | ((current: Data) => Data)): Promise<boolean>;
  /** Deletes the session from the store, and its cookie from the browser. */
  end(req: Req<unknown>): Promise<void>;
  /** Ends every session that was started with this `owner`, in every process. */
  endAll(owner: string): Promise<void>;
}

interface SessionRecord {
  /** The data as JSON text, so that every store returns the same thing, and always a copy. */
  readonly json: string;
  readonly startedAt: number;
  readonly usedAt: number;
  readonly owner?: Ownership;
}

const KIND = 'session';
const DAY = 86_400_000;
/** 43 letters and digits hold 256 bits. */
const ID_LENGTH = 43;
/** Version 0.1 does not know `endAll`. It takes no id of this length, so it opens no ended session. */
const OWNED_ID_LENGTH = 44;
/** Each id in a request costs a read of the store. */
const MAX_IDS = 8;
/** A read renews the idle time only this often, so that most reads write nothing. */
const MAX_RENEWAL_INTERVAL = 60_000;
const RENEWALS_PER_IDLE = 10;

const RULES = {
  store: is.rule('a Store', (value) => hasMethods(value, STORE_METHODS)),
  cookie: is.shape(COOKIE_RULES),
  idle: is.milliseconds,
  maxAge: is.milliseconds,
};

const OWNER_RULES = { owner: is.required(is.string) };

const crypto = lazyBuiltin('node:crypto');

/**
 * Keeps data about a browser between its requests. The cookie holds a random id, and the store
 * holds only a hash of that id.
 *
 * @example
 * const sessions = createSessions<{ user: string }>({ store });
 * await sessions.start(req, { user: 'ann' });
 */
export function createSessions<Data = Record<string, unknown>>(
  options: SessionsOptions = {},
): Sessions<Data> {
  checkOptions('createSessions', options, RULES);
  const { idle = DAY, maxAge = 30 * DAY } = options;
  const store = batched(options.store ?? memoryStore());
  const cookie = new SessionCookie(options.cookie);
  const renewalInterval = Math.min(idle / RENEWALS_PER_IDLE, MAX_RENEWAL_INTERVAL);
  const owners = new SessionOwners(store, maxAge, (owner) => keyFor(`owner ${owner}`));
  /** After `start`, the request's own cookie is out of date. */
  const startedKeys = new WeakMap<object, string>();

  function keyFor(id: string): string {
    return crypto().createHash('sha256').update(`${cookie.name}=${id}`).digest('base64url');
  }

  function keysOf(req: Req<unknown>): string[] {
    const started = startedKeys.get(req);
    if (started !== undefined) return [started];
    const ids = new Set(
      cookie.read(req).filter(({ length }) => length === ID_LENGTH || length === OWNED_ID_LENGTH),
    );
    return [...ids].slice(0, MAX_IDS).map(keyFor);
  }

  function timeLeft({ startedAt, usedAt }: SessionRecord): number {
    return Math.min(usedAt + idle, startedAt + maxAge) - Date.now();
  }

  /** Returns the record if it is live, and counts this as a use of it. */
  async function use(key: string): Promise<SessionRecord | undefined> {
    const record = (await store.get(KIND, key)) as SessionRecord | undefined;
    if (record === undefined || timeLeft(record) <= 0) return undefined;
    if (record.owner && !(await owners.holds(record.owner))) return undefined;
    if (Date.now() - record.usedAt < renewalInterval) return record;

    const renewed = { ...record, usedAt: Date.now() };
    // This writes nothing if another request has changed or ended the session, as it should.
    await store.replace(KIND, key, record, renewed, Math.max(timeLeft(renewed), 1));
    return record;
  }

  /** The cookie of an ended session, left under another path or domain, must not hide a live one. */
  async function useFirstLive(req: Req<unknown>) {
    for (const key of keysOf(req)) {
      const record = await use(key);
      if (record !== undefined) return { key, record };
    }
    return undefined;
  }

  /** Ends every session that the request names, or the next request would fall back on another. */
  async function endSessions(req: Req<unknown>): Promise<void> {
    await Promise.all(keysOf(req).map((key) => store.delete(KIND, key)));
  }

  return {
    async start(req, data, options = {}) {
      if (req.replied) {
        const message = 'sessions.start sets a cookie, but the request is already replied to';
        throw new DroverError('DROVER_ALREADY_REPLIED', message);
      }
      // An owner that is undefined by accident would start a session that `endAll` misses.
      const isOwned = isRecord(options) && 'owner' in options;
      if (isOwned) checkOptions('sessions.start', options, OWNER_RULES);
      const json = toJson(data);
      const owner = isOwned ? await owners.join(`${options.owner}`) : undefined;
      const now = Date.now();
      const record: SessionRecord = { json, startedAt: now, usedAt: now, ...(owner && { owner }) };
      const id = randomToken(owner ? OWNED_ID_LENGTH : ID_LENGTH);
      const key = keyFor(id);
      await store.add(KIND, key, record, Math.min(idle, maxAge));
      await endSessions(req);
      startedKeys.set(req, key);
      cookie.write(req, id, Math.ceil(maxAge / 1000));
    },

    async get(req) {
      const live = await useFirstLive(req);
      return live && JSON.parse(live.record.json);
    },

    async update(req, data) {
      const live = await useFirstLive(req);
      if (live === undefined) return false;
      const change = typeof data === 'function' ? (data as (current: Data) => Data) : () => data;
      const updated = await updateRecord<SessionRecord>(store, KIND, live.key, (record) => ({
        ...record,
        json: toJson(change(JSON.parse(record.json))),
      }));
      return updated !== undefined;
    },

    async end(req) {
      await endSessions(req);
      if (!req.replied) cookie.write(req, '', 0);
    },

    async endAll(owner) {
      checkOptions('sessions.endAll', { owner }, OWNER_RULES);
      await owners.end(owner);
    },
  };
}

function toJson(data: unknown): string {
  const json = isPromise(data) ? undefined : JSON.stringify(data);
  if (json !== undefined) return json;
  const message = "A session's data must be a JSON value, not undefined, a function or a promise";
  throw new DroverError('DROVER_INVALID_ARGUMENT', message);
}
