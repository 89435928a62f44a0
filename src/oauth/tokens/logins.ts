import type { Store } from '../../stores/store.js';
import { updateRecord, upsertRecord } from '../../stores/update.js';
import type { KnownUser } from '../accounts/account-records.js';
import type { Registry } from '../accounts/registry.js';
import { isSameUser } from '../accounts/user-ref.js';
import type { OwnerIndex } from '../core/owner-index.js';
import { newestFirstKey, ownerIndex } from '../core/owner-index.js';
import { splitScopes } from '../core/scope-set.js';
import { digest } from '../core/secrets/digest.js';
import type { Core } from '../core/settings.js';
import { NEVER, ttlUntil, userKey } from '../core/storage.js';
import { wireScope } from './grant-view.js';
import { adoptLoginList } from './login-lists.js';
import type { FamilyRecord, Grant, LoginEntry } from './record-shapes.js';
import { FAMILY_MARGIN } from './record-shapes.js';

/** One time that a user gave access, with all the tokens that came of it. */
export interface Login {
  /** For `users.endLogin`. It is not a token. */
  id: string;
  /** The client's id; absent for a token issued to no client. */
  client?: string;
  scope: string[];
  /** Milliseconds since 1970. */
  createdAt: number;
  /** When its last token expires, unless it is refreshed. `Infinity` if that is never. */
  expiresAt: number;
  deviceId?: string;
}

export interface LiveLogin {
  readonly login: Login;
  readonly clientName: string | undefined;
  readonly session: string | undefined;
}

interface LoginParts extends Pick<Core, 'storage' | 'emit'> {
  readonly registry: Registry;
}

const MAX_LISTED_LOGINS = 12_000;
/** Names the user of a browser session, for as long as a login from it may send `/logout` a hint. */
const SESSION_USERS = 'session-user';

/** An OpenID login belongs to its browser session, unless it asked to outlive it. */
export function isOnline(scope: string): boolean {
  const names = splitScopes(scope);
  return names.includes('openid') && !names.includes('offline_access');
}

/**
 * The tokens of a login hold only while its family's record exists. Revoking deletes that record,
 * so a store that loses one can end a login but can never revive one.
 */
export class Logins {
  readonly #parts: LoginParts;
  readonly #store: Store;
  readonly #index: OwnerIndex<LoginEntry>;

  constructor(parts: LoginParts) {
    this.#parts = parts;
    this.#store = parts.storage.store;
    // Unlisted, a login that a browser made would outlive its session and its consent.
    this.#index = ownerIndex(this.#store, 'logins', (_owner, entries) =>
      Promise.all(entries.map(({ session, kind, id }) => session && this.#store.delete(kind, id))),
    );
  }

  /** Makes or extends the grant's family, so that it lasts at least this many more seconds. */
  async inFamily(grant: Grant, seconds: number): Promise<Grant> {
    const ttl = seconds * 1000 + FAMILY_MARGIN;
    const next: FamilyRecord = { expiresAt: Date.now() + ttl };
    if (grant.family === undefined) {
      const family = newestFirstKey();
      await this.#store.add('family', family, next, ttl);
      await this.#list(grant, { key: family, id: family, kind: 'family', until: next.expiresAt });
      return { ...grant, family };
    }

    // A family revoked in the meantime stays revoked, and so does what is being issued in it.
    const { family } = grant;
    const later = (current: FamilyRecord) => (current.expiresAt < next.expiresAt ? next : current);
    if ((await updateRecord(this.#store, 'family', family, later, ttl)) !== next) return grant;
    await this.#list(grant, { key: family, id: family, kind: 'family', until: next.expiresAt });
    return grant;
  }

  /** Call this once a lone access token is in the store. */
  listToken(grant: Grant, token: string, seconds: number): Promise<void> {
    const until = seconds === Infinity ? NEVER : Date.now() + seconds * 1000;
    const id = digest(token);
    return this.#list(grant, { key: newestFirstKey(), id, kind: 'access_token', until });
  }

  /** Returns true if it was this call that ended the grant's family. */
  async revokeFamily({ family, user }: Grant): Promise<boolean> {
    if (family === undefined || !(await this.#store.delete('family', family))) return false;
    if (user !== undefined) await this.#index.remove(this.#ownerOf(user), family);
    return true;
  }

  /** Newest first. */
  async find(user: KnownUser, context: unknown): Promise<LiveLogin[]> {
    const found: LiveLogin[] = [];
    for await (const entries of this.#pages(user.username)) {
      const described = entries.map((entry) => this.#describe(entry, user, context));
      found.push(...(await Promise.all(described)).filter((live) => live !== undefined));
      if (found.length >= MAX_LISTED_LOGINS) break;
    }
    return found.sort((a, b) => b.login.createdAt - a.login.createdAt).slice(0, MAX_LISTED_LOGINS);
  }

  /** Revokes the user's logins that match, and returns those that were live. */
  async end(username: string, matches: (entry: LoginEntry) => boolean, context: unknown) {
    const ended = await this.discard(username, matches);
    for (const { client } of ended) {
      this.#parts.emit('token_revoked', { user: username, client }, context);
    }
    return ended;
  }

  /** Like `end`, without events: for logins that are already invalid, or that nobody has received. */
  async discard(username: string, matches: (entry: LoginEntry) => boolean): Promise<LoginEntry[]> {
    const ended: LoginEntry[] = [];
    const discard = async (entry: LoginEntry) => {
      if (await this.#store.delete(entry.kind, entry.id)) ended.push(entry);
      await this.#index.remove(this.#ownerOf(username), entry.key);
    };
    for await (const entries of this.#pages(username)) {
      await Promise.all(entries.filter(matches).map(discard));
    }
    return ended;
  }

  /** The username of a browser session that still has logins, even if the session has expired. */
  async userOfSession(session: string): Promise<string | undefined> {
    const key = this.#parts.storage.namespace + session;
    return ((await this.#store.get(SESSION_USERS, key)) as SessionUser | undefined)?.user;
  }

  async #list(grant: Grant, place: Pick<LoginEntry, 'key' | 'id' | 'kind' | 'until'>) {
    const { user, userStamp, userSubject, client, clientStamp, deviceId, signIn } = grant;
    if (user === undefined) return;
    const owner = this.#ownerOf(user);
    const accounts = { client, clientStamp, userStamp, userSubject };
    const details = { scope: wireScope(grant), deviceId, session: signIn?.session };
    const entry = { ...place, createdAt: Date.now(), ...accounts, ...details };
    // A login that is being extended may still be in the older list, which has its true age.
    if (grant.family !== undefined) await adoptLoginList(this.#store, this.#index, owner);
    await Promise.all([this.#index.keep(owner, entry), this.#noteSession(user, entry)]);
  }

  async #noteSession(user: string, { session, scope, until }: LoginEntry): Promise<void> {
    if (session === undefined || !isOnline(scope)) return;
    const next: SessionUser = { user, until };
    const key = this.#parts.storage.namespace + session;
    const later = (current = next) => (current.until < until ? next : current);
    await upsertRecord<SessionUser>(this.#store, [SESSION_USERS, key], later, ttlUntil(until));
  }

  async *#pages(username: string): AsyncIterable<readonly LoginEntry[]> {
    const owner = this.#ownerOf(username);
    await adoptLoginList(this.#store, this.#index, owner);
    yield* this.#index.pages(owner);
  }

  async #describe(entry: LoginEntry, user: KnownUser, context: unknown) {
    if (!isSameUser(entry, user)) return undefined;
    const { id, kind, client, deviceId, createdAt, session } = entry;
    const record = (await this.#store.get(kind, id)) as FamilyRecord | undefined;
    if (record === undefined) {
      await this.#index.remove(this.#ownerOf(user.username), entry.key);
      return undefined;
    }
    const margin = kind === 'family' ? FAMILY_MARGIN : 0;
    const expiresAt = record.expiresAt === NEVER ? Infinity : record.expiresAt - margin;
    if (expiresAt <= Date.now()) return undefined;

    const login: Login = { id, scope: splitScopes(entry.scope), createdAt, expiresAt };
    if (deviceId !== undefined) login.deviceId = deviceId;
    if (client === undefined) return { login, clientName: undefined, session };
    const known = await this.#parts.registry.findTokenClient(client, context);
    if (!known || known.stamp !== entry.clientStamp) return undefined;
    return { login: { ...login, client }, clientName: known.name ?? client, session };
  }

  #ownerOf(username: string): string {
    return userKey(this.#parts.storage, username);
  }
}

interface SessionUser {
  readonly user: string;
  readonly until: number;
}
