import type { Awaitable } from '../../promises.js';
import { andThen } from '../../promises.js';
import type { KnownUser } from '../accounts/account-records.js';
import { claimsOf } from '../accounts/account-records.js';
import type { Accounts } from '../accounts/create-accounts.js';
import type { Claims } from '../accounts/directory.js';
import type { AnyReq } from '../core/call-context.js';
import { scopeSetOf } from '../core/scopes.js';
import { digest } from '../core/secrets/digest.js';
import type { Core } from '../core/settings.js';
import type { Session } from './browser-record.js';
import type { Browser, Browsers } from './browsers.js';
import type { OwnLogin, Trip } from './own-login.js';
import { STRANGER } from './own-login.js';
import type { Requirements } from './requirements.js';
import type { Candidate, Demands } from './sign-in-request.js';

type Parts = Pick<Accounts, 'registry'> & { readonly ownLogin: OwnLogin | undefined };

/** Who the browser is signed in as, before the requirements are checked. */
export function findCandidate(
  { registry, ownLogin }: Parts,
  req: AnyReq,
  browser: Browser | undefined,
  trip?: Trip,
): Awaitable<Candidate | typeof STRANGER | undefined> {
  if (ownLogin) return ownLogin.identify(req, browser, trip);
  const session = browser?.session;
  if (!session) return undefined;
  // A new password, `signOut` and `disabled` all change the stamp, and so end every session.
  const found = registry.findSameUser(session, req);
  return andThen(found, (user) => user && { user, proof: session, session });
}

/** What a form must send back to act for this browser. */
export function csrfOf(key: string, session: Session | undefined): string {
  return session?.csrf ?? digest(`csrf ${key}`);
}

/** The user who is signed in at a browser. */
export interface CurrentSession {
  /** The username. */
  user: string;
  /** With `openid`, the user's `sub`. */
  subject?: string;
  /** The user's own scope, as it is now. */
  scope: string[];
  claims: Claims;
  /** Milliseconds since 1970. Absent only if the application's own `login` did not say. */
  signedInAt?: number;
  /** How the user signed in, by the names in RFC 8176. */
  amr: string[];
}

export type SessionParts = Parts &
  Pick<Core & Accounts, 'separator' | 'subjects'> & {
    readonly browsers: Browsers;
    readonly requirements: Requirements;
  };

/** The user, if they meet every requirement without another page. It reads the store each time. */
export function findSignedIn(
  parts: SessionParts,
  req: AnyReq,
  demands: Demands,
): Awaitable<Candidate | undefined> {
  const found = andThen(parts.browsers.find(req), (browser) => findCandidate(parts, req, browser));
  return andThen(found, (candidate) => {
    if (candidate === undefined || candidate === STRANGER) return undefined;
    return andThen(parts.requirements.firstUnmet(candidate, demands, req), (unmet) =>
      unmet
        ? undefined
        : andThen(parts.subjects.ensure(candidate.user), (user) => ({ ...candidate, user })),
    );
  });
}

/** The members that a session and a token's `Auth` share. */
export function accountOf({ separator, subjects }: SessionParts, user: KnownUser) {
  const scope = scopeSetOf(user.scope ?? '', separator).toArray();
  return { user: user.username, ...(subjects.areOn && { subject: user.subject }), scope };
}

export async function currentSession(
  parts: SessionParts,
  req: AnyReq,
): Promise<CurrentSession | undefined> {
  const found = await findSignedIn(parts, req, {});
  if (!found) return undefined;
  const { user, proof } = found;
  const claims = structuredClone(claimsOf(user));
  return { ...accountOf(parts, user), claims, signedInAt: proof.time, amr: [...proof.amr] };
}
