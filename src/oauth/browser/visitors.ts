import { DroverError } from '../../errors.js';
import type { Req } from '../../index.js';
import { randomToken } from '../../random.js';
import type { KnownUser } from '../accounts/account-records.js';
import { hasFactors, hasOtp, withOtp } from '../accounts/second-factor.js';
import { factorId } from '../accounts/stored-factors.js';
import { OAuthError } from '../core/oauth-error.js';
import { safeEqual } from '../core/secrets/digest.js';
import type { SignIn } from '../tokens/record-shapes.js';
import type { LoginOptions, PageRequest, SessionData } from './site.js';

/** The user who is signed in at this browser. The second factor may still be due. */
export interface SignedInUser extends Pick<SessionData, 'signIn' | 'factors' | 'csrf'> {
  readonly user: KnownUser;
}

/** In the URL that the application's `login` returns to: when a fresh sign-in was asked for. */
export const FRESH_SINCE = 'fresh_since';
const MAX_SIGN_IN_TIME = 900_000;

/** Someone whom the application's `login` has signed in, but who has no usable account here. */
export const STRANGER = 'stranger';

/** Throws for a stranger, whom the application's sign-in page would only send back here. */
export async function findVisitor(visit: PageRequest): Promise<SignedInUser | undefined> {
  const found = await whoIsThere(visit);
  if (found === STRANGER) throw new OAuthError('access_denied', 'This account cannot sign in here');
  return found;
}

export async function whoIsThere(
  visit: PageRequest,
): Promise<SignedInUser | typeof STRANGER | undefined> {
  const { engine, site, req } = visit;
  const session = await site.sessions?.get(req);
  if (site.login) return fromOwnLogin(visit, site.login, session);
  const user = session && (await engine.registry.findUser(session.user, req));
  return user && belongsTo(user, session) ? { ...session, user } : undefined;
}

/** A new password, `signOut` and `disabled` all change the stamp, and so end every session. */
function belongsTo(user: KnownUser, session: SessionData | undefined): session is SessionData {
  return session?.user === user.username && session.userStamp === user.stamp;
}

/** The application says who the user is. The session adds the second factor and the form token. */
async function fromOwnLogin(
  visit: PageRequest,
  login: LoginOptions,
  session: SessionData | undefined,
) {
  const { engine, site, req } = visit;
  const current = await login.currentUser(req as Req);
  if (!current) {
    if (session) await site.sessions?.end(req);
    return undefined;
  }
  const { username, signedInAt } = typeof current === 'string' ? { username: current } : current;
  if (typeof username !== 'string' || !Number.isFinite(signedInAt ?? 0)) {
    const message =
      'login.currentUser must return a username, { username, signedInAt } or undefined';
    throw new DroverError('DROVER_INVALID_OPTION', message);
  }
  const user = await engine.registry.findUser(username, req);
  if (!user) return STRANGER;

  const earlier = belongsTo(user, session) ? session : undefined;
  const time = signedInAt ?? assumedTime(visit, earlier?.signIn.time);
  if (earlier && earlier.signIn.time === time) return { ...earlier, user };
  const signIn = { time, amr: [], session: earlier?.signIn.session ?? newSessionId() };
  return { ...(await startSession(visit, user, signIn)), user };
}

/** Without `signedInAt`, coming back from a fresh sign-in is the only sign of when it took place. */
function assumedTime(visit: PageRequest, known: number | undefined): number | undefined {
  const since = freshSince(visit);
  return since !== undefined && (known ?? 0) < since ? Date.now() : known;
}

/** When this request sent the user to the application's `login` for a fresh sign-in, if it did. */
export function freshSince({ site, params }: PageRequest): number | undefined {
  const since = Number(params.get(FRESH_SINCE)) * 1000;
  const age = Date.now() - since;
  return site.login && age >= 0 && age <= MAX_SIGN_IN_TIME ? since : undefined;
}

/** The record of a password that has just been checked. The same user keeps the same `sid`. */
export async function passwordSignIn(
  visit: PageRequest,
  user: KnownUser,
): Promise<SignIn | undefined> {
  const { engine, site, req } = visit;
  const signIn = { time: Date.now(), amr: ['pwd'] };
  if (!site.sessions) return engine.openid && signIn;
  const session = await site.sessions.get(req);
  return { ...signIn, session: belongsTo(user, session) ? session.signIn.session : newSessionId() };
}

export async function startSession({ site, req }: PageRequest, user: KnownUser, signIn: SignIn) {
  const factors = hasOtp(signIn) ? factorIdsOf(user) : [];
  const session = {
    user: user.username,
    userStamp: user.stamp,
    signIn,
    factors,
    csrf: randomToken(),
  };
  await site.sessions?.start(req, session);
  return session;
}

/** Any factor that is gone may be the stolen one with which this session was opened. */
export function owesSecondFactor({ user, factors }: SignedInUser): boolean {
  if (!hasFactors(user)) return false;
  const current = factorIdsOf(user);
  return factors.length === 0 || factors.some((id) => !current.includes(id));
}

/** For a change of factors that this very session has made, so that it is not asked again. */
export async function vouchForFactors(
  { site, req }: PageRequest,
  change: (known: readonly string[]) => string[],
): Promise<void> {
  await site.sessions?.update(req, (session) => {
    const factors = change(session.factors);
    const signIn = factors.length > 0 ? withOtp(session.signIn) : session.signIn;
    return { ...session, factors, signIn };
  });
}

function factorIdsOf({ factors }: KnownUser): string[] {
  return (factors ?? []).map(factorId);
}

/** Whether the form came from a page that was shown to this session. */
export function isOwnForm({ params }: PageRequest, { csrf }: Pick<SignedInUser, 'csrf'>): boolean {
  return safeEqual(params.get('csrf') ?? '', csrf);
}

export function requireOwnForm(visit: PageRequest, visitor: SignedInUser): void {
  if (isOwnForm(visit, visitor)) return;
  throw new OAuthError(
    'access_denied',
    'This page is out of date. Go back, reload it and try again',
  );
}

function newSessionId(): string {
  return randomToken(22);
}
