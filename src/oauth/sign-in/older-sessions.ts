import type { Awaitable } from '../../promises.js';
import { digest } from '../core/secrets/digest.js';
import type { Storage } from '../core/storage.js';
import { userKey } from '../core/storage.js';
import type { SignIn } from '../tokens/record-shapes.js';
import type { BrowserCookie } from './browser-cookie.js';
import type { BrowserRecord, Session } from './browser-record.js';
import { emptyBrowser } from './browser-record.js';

// Version 0.1 kept a session under the hash of its cookie, and no list of them.

interface OlderRecord {
  readonly json: string;
  readonly startedAt: number;
  readonly usedAt: number;
}

interface OlderData {
  readonly user: string;
  readonly userStamp?: string;
  readonly signIn: Required<Pick<SignIn, 'session'>> & SignIn;
  readonly factors: readonly string[];
  readonly csrf: string;
}

interface BrowserRecords {
  readonly cookie: BrowserCookie;
  read(key: string): Awaitable<BrowserRecord | undefined>;
  upsert(key: string, change: (record?: BrowserRecord) => BrowserRecord): Promise<BrowserRecord>;
  list(username: string, id: string, browser: string): Promise<void>;
}

const KIND = 'session';
const CLOSED = 'older-sessions-ended';

/** Turns such a session into its browser's record, the first time that its cookie comes. */
export async function adoptSession(
  storage: Storage,
  browsers: BrowserRecords,
  key: string,
  secret: string,
): Promise<BrowserRecord | undefined> {
  const { store } = storage;
  const olderKey = browsers.cookie.keyOf(secret);
  const older = (await store.get(KIND, olderKey)) as OlderRecord | undefined;
  // Another request may have adopted it just now.
  if (older === undefined) return browsers.read(key);

  const { user, userStamp, signIn, factors, csrf } = JSON.parse(older.json) as OlderData;
  const { session: id, time, amr } = signIn;
  await browsers.list(user, id, key);
  if (await store.get(CLOSED, userKey(storage, user))) return undefined;
  const current: Session = {
    user,
    userStamp,
    time,
    amr,
    factors: factors.length > 0 ? factors : undefined,
    id,
    csrf,
    signInId: id,
    clients: [],
    secrets: [{ hash: digest(secret), at: 0 }],
    createdAt: older.startedAt,
    startedAt: older.startedAt,
    lastSeenAt: older.usedAt,
  };
  const record = await browsers.upsert(key, (found) => found ?? { ...emptyBrowser(), current });
  await store.delete(KIND, olderKey);
  return record;
}

/** Such sessions cannot be found by their user, so this keeps all of them from being adopted. */
export async function endOlderSessions(storage: Storage, username: string, ttl: number) {
  await storage.store.add(CLOSED, userKey(storage, username), true, ttl);
}
