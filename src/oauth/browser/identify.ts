import type { KnownUser } from '../accounts/account-records.js';
import { hasFactors } from '../accounts/second-factor.js';
import { withSubject } from '../accounts/subjects.js';
import { OAuthError } from '../core/oauth-error.js';
import { checkPassword } from '../tokens/client-auth.js';
import type { Approval, SignIn } from '../tokens/record-shapes.js';
import { makeGrant } from '../tokens/scope-policy.js';
import type { SignInRequest } from './errand.js';
import { completeSignIn } from './outcomes.js';
import { type Answer, formView, type Page, questionView, render, throttled } from './render.js';
import { type LoginOptions, ownPath, type PageRequest } from './site.js';
import { askSecondFactor } from './two-factor.js';
import {
  FRESH_SINCE,
  findVisitor,
  freshSince,
  owesSecondFactor,
  passwordSignIn,
  type SignedInUser,
} from './visitors.js';

const FRESH_PROMPTS = ['login', 'select_account'];
/** Seconds for the pages that follow a fresh sign-in through `login`, however small `max_age` is. */
const RETURN_ALLOWANCE = 300;

/**
 * Returns the user if the browser's sign-in is good enough for the errand. Otherwise it returns
 * the next step of signing in, the last of which completes the errand.
 */
export async function identify(
  visit: PageRequest,
  errand: SignInRequest,
): Promise<SignedInUser | Answer> {
  const { site, params } = visit;
  const hasCredentials = (params.get('username') ?? params.get('password')) !== undefined;
  if (hasCredentials && !site.login) return signInWithPassword(visit, errand);

  const visitor = await findVisitor(visit);
  const suits = visitor !== undefined && (await isGoodEnough(visit, errand, visitor));
  if (suits && !owesSecondFactor(visitor)) return visitor;
  if (errand.prompts.has('none')) throw loginRequired('The user must sign in');
  if (suits) return stepUp(visit, errand, visitor);
  if (site.login) return toOwnLogin(visit, errand, site.login, visitor !== undefined);
  return showForm(visit, errand);
}

async function isGoodEnough(
  visit: PageRequest,
  errand: SignInRequest,
  visitor: SignedInUser,
): Promise<boolean> {
  if (FRESH_PROMPTS.some((prompt) => errand.prompts.has(prompt))) return false;
  if (!(await isExpected(visit, errand, visitor.user))) return false;
  const { time = 0 } = visitor.signIn;
  const since = freshSince(visit);
  if (since !== undefined && time < since) return false;
  const maxAge = Math.max(errand.maxAge ?? Infinity, since === undefined ? 0 : RETURN_ALLOWANCE);
  return Date.now() - time < maxAge * 1000;
}

async function isExpected({ engine }: PageRequest, { subject }: SignInRequest, user: KnownUser) {
  return subject === undefined || (await withSubject(engine, user)).subject === subject;
}

export function approvalFor(
  visit: PageRequest,
  errand: SignInRequest,
  user: KnownUser,
  signIn?: SignIn,
): Approval {
  const grant = makeGrant(visit.engine, { client: errand.client, user }, errand.asked);
  return { ...errand.goal, grant: { ...grant, signIn } };
}

async function signInWithPassword(visit: PageRequest, errand: SignInRequest): Promise<Answer> {
  const { engine, req, params } = visit;
  const { client } = errand;
  const typed = { username: params.get('username') ?? '', password: params.get('password') ?? '' };
  let user: KnownUser;
  try {
    user = await checkPassword(engine, { ...typed, source: req.ip, clientId: client?.id }, req);
  } catch (error) {
    if (!(error instanceof OAuthError)) throw error;
    if (error.error === 'slow_down')
      return throttled(error, (text) => showForm(visit, errand, text));
    if (errand.isBarePost) throw new OAuthError('access_denied', error.message);
    return showForm(visit, errand, 'The username or password is wrong.');
  }
  if (!(await isExpected(visit, errand, user))) throw loginRequired('Another user has signed in');

  const approval = approvalFor(visit, errand, user, await passwordSignIn(visit, user));
  if (hasFactors(user)) return askSecondFactor(visit, approval, { user, client });
  return completeSignIn(visit, approval, { user, client });
}

/** The session began without a second factor, or with one that the user no longer has. */
function stepUp(
  visit: PageRequest,
  { query }: SignInRequest,
  { user, signIn }: SignedInUser,
): Promise<Answer> {
  const grant = { user: user.username, userStamp: user.stamp, scope: '', signIn };
  const approval: Approval = { grant, returnTo: pathWith(visit, query), isStepUp: true };
  return askSecondFactor(visit, approval, { user, client: undefined });
}

function toOwnLogin(
  visit: PageRequest,
  errand: SignInRequest,
  login: LoginOptions,
  isSignedIn: boolean,
): Answer {
  // Sending the user there once more would go round in circles.
  if (isSignedIn && freshSince(visit) !== undefined && !errand.prompts.has('select_account')) {
    throw loginRequired('The sign-in was not renewed');
  }
  const others = [...errand.prompts].filter((prompt) => !FRESH_PROMPTS.includes(prompt));
  const fresh = isSignedIn || others.length < errand.prompts.size;
  const query = new URLSearchParams(errand.query);
  if (others.length > 0) query.set('prompt', others.join(' '));
  else query.delete('prompt');
  if (fresh || errand.maxAge !== undefined)
    query.set(FRESH_SINCE, `${Math.floor(Date.now() / 1000)}`);
  return { location: login.url(pathWith(visit, query), { fresh }) };
}

function showForm(visit: PageRequest, errand: SignInRequest, error?: string): Promise<Page> {
  return render(visit.site, 'auth', {
    ...formView(visit, errand.fields, error),
    ...questionView(visit, errand),
    username: visit.params.get('username') ?? errand.loginHint,
  });
}

export function pathWith(visit: PageRequest, query: URLSearchParams): string {
  return query.size > 0 ? `${ownPath(visit)}?${query}` : ownPath(visit);
}

function loginRequired(description: string): OAuthError {
  return new OAuthError('login_required', description);
}
