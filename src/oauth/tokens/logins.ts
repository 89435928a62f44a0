import type { KnownUser } from '../accounts/account-records.js';
import { isSameUser } from '../accounts/user-ref.js';
import { splitScopes } from '../core/scope-set.js';
import type { Engine } from '../engine/engine.js';
import { wireScope } from './grant-view.js';
import { addEntry, expiryOf, type LoginEntry, readEntries } from './login-index.js';
import type { Grant } from './record-shapes.js';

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

/** Call this once the login's family, or its lone access token, is in the store. */
export async function recordLogin(
  engine: Engine,
  grant: Grant,
  kind: LoginEntry['kind'],
  id: string,
) {
  const { user, userStamp, userSubject, client, clientStamp, deviceId, signIn } = grant;
  if (user === undefined) return;
  const accounts = { client, clientStamp, userStamp, userSubject };
  const details = { scope: wireScope(grant), deviceId, session: signIn?.session };
  await addEntry(engine, user, { id, kind, createdAt: Date.now(), ...accounts, ...details });
}

/** Newest first. */
export async function findLogins(
  engine: Engine,
  user: KnownUser,
  context: unknown,
): Promise<Login[]> {
  const entries = await readEntries(engine, user.username);
  const current = entries.filter((entry) => isSameUser(entry, user));
  const logins = await Promise.all(current.map((entry) => describe(engine, entry, context)));
  return logins.filter((login) => login !== undefined).reverse();
}

/** Revokes the user's logins that match. Returns false if none of them was live. */
export async function endLogins(
  engine: Engine,
  username: string,
  matches: (entry: LoginEntry) => boolean,
  context: unknown,
): Promise<boolean> {
  const entries = (await readEntries(engine, username)).filter(matches);
  const ended = await Promise.all(
    entries.map(async ({ kind, id, client }) => {
      const wasLive = await engine.store.delete(kind, id);
      if (wasLive) engine.emit('token_revoked', { user: username, client }, context);
      return wasLive;
    }),
  );
  return ended.includes(true);
}

/**
 * Deletes the user's tokens that have no expiry and were made under another stamp than `stamp`.
 * They are already invalid, but nothing else would remove them from the store.
 */
export async function deleteLastingTokens(engine: Engine, username: string, stamp?: string) {
  const entries = await readEntries(engine, username);
  const ended = entries.filter(
    ({ kind, userStamp }) => kind === 'access_token' && userStamp !== stamp,
  );
  await Promise.all(
    ended.map(async (entry) => {
      if ((await expiryOf(engine, entry)) === Infinity)
        await engine.store.delete(entry.kind, entry.id);
    }),
  );
}

async function describe(engine: Engine, entry: LoginEntry, context: unknown) {
  const { id, client, deviceId, createdAt } = entry;
  const expiresAt = await expiryOf(engine, entry);
  if (expiresAt === undefined || expiresAt <= Date.now()) return undefined;

  const login: Login = { id, scope: splitScopes(entry.scope), createdAt, expiresAt };
  if (deviceId !== undefined) login.deviceId = deviceId;
  if (client === undefined) return login;
  const holder = await engine.registry.findTokenClient(client, context);
  return holder && holder.stamp === entry.clientStamp ? { ...login, client } : undefined;
}
