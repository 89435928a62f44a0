import { randomToken } from '../../random.js';
import type { KnownUser } from '../accounts/account-records.js';
import type { AnyReq } from '../core/call-context.js';
import { newestFirstKey } from '../core/owner-index.js';
import { digest } from '../core/secrets/digest.js';
import type { BrowserRecord, Presence, Session } from './browser-record.js';
import { sessionsIn } from './browser-record.js';
import { type Browsers, sighting } from './browsers.js';
import type { Proof } from './proof.js';
import { proofIn } from './proof.js';

/** A second click comes within this many milliseconds of the first. */
export const DOUBLE_CLICK_TIME = 30_000;
const MAX_SECRETS = 6;
const MAX_PAST_SESSIONS = 20;
const MAX_CLIENTS = 200;
/** 43 letters and digits hold 256 bits. */
const SECRET_LENGTH = 43;

export interface SessionGrant {
  readonly proof: Proof;
  /** The user has only added to the proof of the session that they had. */
  readonly isStepUp: boolean;
  readonly formId: string | undefined;
}

/** Signs a browser in. Only the flow calls it. Returns undefined if the browser has signed out since. */
export async function grantSession(
  browsers: Browsers,
  req: AnyReq,
  { key, epoch }: Presence,
  { proof, isStepUp, formId }: SessionGrant,
): Promise<Session | undefined> {
  const before = await browsers.read(key);
  if (before?.epoch !== epoch) return undefined;
  const { id, createdAt } = ownIn(before, proof) ?? { id: newestFirstKey(), createdAt: Date.now() };
  await browsers.list(proof.user, id, key);

  const cookie = newSecret(browsers, req, key);
  const record = await browsers.update(key, (record) => {
    if (record.epoch !== epoch) return record;
    const own = ownIn(record, proof) ?? { id, createdAt, clients: [] };
    const same = record.current?.id === own.id ? record.current : undefined;
    const renewal = { signInId: randomToken(16), startedAt: Date.now(), formId };
    const current: Session = {
      csrf: randomToken(),
      ...renewal,
      ...own,
      ...same,
      ...(isStepUp && same?.time === proof.time ? {} : renewal),
      ...proofIn(proof),
      ...sighting(req),
      secrets: cookie.addTo(same?.secrets ?? []),
    };
    const past = sessionsIn(record).filter((other) => other.id !== own.id);
    return { ...record, current, past: past.slice(0, MAX_PAST_SESSIONS) };
  });
  const session = cookie.keepIfIn(record?.current);
  // Two clicks that raced have each listed an id, and only the first one's is in use.
  if (session && session.id !== id) await browsers.unlist({ user: proof.user, id });
  return session;
}

/** For the second click of two, whose browser has dropped the reply that had the cookie. */
export async function rejoinSession(
  browsers: Browsers,
  req: AnyReq,
  key: string,
  signInId: string,
) {
  const cookie = newSecret(browsers, req, key);
  const record = await browsers.update(key, (record) => {
    const { current } = record;
    if (current?.signInId !== signInId) return record;
    return { ...record, current: { ...current, secrets: cookie.addTo(current.secrets) } };
  });
  return cookie.keepIfIn(record?.current);
}

/**
 * Carries a session over to its user's new stamp. The cookie gets a new secret, so that a copy of it
 * is shut out like any other browser. `form` is all that the request sent.
 */
export async function keepSession(
  browsers: Browsers,
  req: AnyReq,
  { key, id }: { key: string; id: string },
  { stamp }: KnownUser,
  form: string,
): Promise<void> {
  const cookie = newSecret(browsers, req, key);
  const keptBy = { hash: hashOfForm(browsers, req, form), at: Date.now() };
  const change = (session: Session) => ({
    ...session,
    userStamp: stamp,
    secrets: cookie.addTo([]),
    keptBy,
  });
  cookie.keepIfIn(await browsers.updateSession(key, id, change));
}

/** Lets in the second click of a form that has called `keepSession`, which comes with the old cookie. */
export async function rejoinKept(browsers: Browsers, req: AnyReq, form: string): Promise<void> {
  const browser = await browsers.find(req);
  const { keptBy, signInId } = browser?.record?.current ?? {};
  if (!browser || !keptBy || signInId === undefined) return;
  const isRepeat =
    Date.now() - keptBy.at < DOUBLE_CLICK_TIME && keptBy.hash === hashOfForm(browsers, req, form);
  if (isRepeat) await rejoinSession(browsers, req, browser.key, signInId);
}

/** The cookie is not in the store, so the hash gives away no password. */
function hashOfForm({ cookie }: Browsers, req: AnyReq, form: string): string {
  return digest(JSON.stringify([cookie.read(req), form]));
}

/**
 * Call this after a login is listed. Ending a session changes the record first and reads the list
 * second, so either this returns false, or the login is found and revoked.
 */
export async function attachLogin(browsers: Browsers, key: string, id: string, client?: string) {
  const session = await browsers.updateSession(key, id, (session) => {
    if (client === undefined || session.clients.includes(client)) return session;
    return { ...session, clients: [...session.clients, client].slice(-MAX_CLIENTS) };
  });
  return session !== undefined;
}

/** The same user in the same browser keeps one session, whoever has signed in there in between. */
function ownIn(record: BrowserRecord, { user, userStamp, userSubject }: Proof) {
  return sessionsIn(record).find(
    (session) =>
      session.user === user &&
      session.userStamp === userStamp &&
      (session.userSubject ?? userSubject) === userSubject,
  );
}

function newSecret({ cookie }: Browsers, req: AnyReq, key: string) {
  const sent = cookie.read(req).find(({ id }) => cookie.keyOf(id) === key);
  const replaced = sent?.secret && digest(sent.secret);
  const secret = randomToken(SECRET_LENGTH);
  const hash = digest(secret);

  return {
    /** Of the earlier secrets, only those that a double click has just made are kept. */
    addTo(secrets: Session['secrets']): Session['secrets'] {
      const at = Date.now();
      const kept = secrets.filter(
        (old) => old.hash !== replaced && at - old.at < DOUBLE_CLICK_TIME,
      );
      return [...kept, { hash, at }].slice(-MAX_SECRETS);
    },
    keepIfIn(session: Session | undefined): Session | undefined {
      if (!sent || !session?.secrets.some((known) => known.hash === hash)) return undefined;
      cookie.set(req, { id: sent.id, secret });
      return session;
    },
  };
}
