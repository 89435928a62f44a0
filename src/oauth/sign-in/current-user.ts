import type { Awaitable } from '../../promises.js';
import { andThen } from '../../promises.js';
import type { Accounts } from '../accounts/create-accounts.js';
import type { AnyReq } from '../core/call-context.js';
import { digest } from '../core/secrets/digest.js';
import type { Session } from './browser-record.js';
import type { Browser } from './browsers.js';
import type { OwnLogin, STRANGER, Trip } from './own-login.js';
import type { Candidate } from './sign-in-request.js';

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
