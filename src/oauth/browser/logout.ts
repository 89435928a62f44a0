import type { Handler, Req } from '../../index.js';
import { OAuthError } from '../core/oauth-error.js';
import { hostOf, isRedirectUri, losesTls } from '../core/redirect-uris.js';
import { splitScopes } from '../core/scope-set.js';
import { withQuery } from '../core/urls.js';
import type { Engine } from '../engine/engine.js';
import type { LoginEntry } from '../tokens/login-index.js';
import { endLogins } from '../tokens/logins.js';
import type { SignIn } from '../tokens/record-shapes.js';
import { servePage } from './page-endpoint.js';
import { unmarkBrowser } from './presses.js';
import { type Answer, formView, render, renderMessage } from './render.js';
import { type PageRequest, type PageSettings, pathBeside } from './site.js';
import { isOwnForm, type SignedInUser, STRANGER, whoIsThere } from './visitors.js';

interface LogoutRequest {
  /** The `sid` in the client's ID token. */
  readonly session?: string;
  readonly client?: string;
  readonly returnTo?: string;
  /** Anyone can register a URI, so that alone must not make this page redirect to it. */
  readonly isUnverified?: boolean;
  /** The hidden inputs that carry the request through the form. */
  readonly fields: Record<string, string>;
}

const CARRIED = ['id_token_hint', 'client_id', 'post_logout_redirect_uri', 'state'];

/** OpenID Connect RP-Initiated Logout. */
export function logoutHandler(engine: Engine, site: PageSettings): Handler<unknown, unknown> {
  return { init: (req) => servePage({ engine, site, req, takesForeignPost: true }, answer) };
}

async function answer(visit: PageRequest): Promise<Answer> {
  const { site } = visit;
  const session = site.login && (await site.sessions?.get(visit.req));
  const found = await whoIsThere(visit);
  const visitor = found === STRANGER ? undefined : found;
  // The application has ended its own session first, and the clients' tokens must follow.
  if (session && !visitor) await endOnlineLogins(visit, session.user, session.signIn);

  let request: LogoutRequest;
  try {
    request = await readRequest(visit);
  } catch (error) {
    if (!(error instanceof OAuthError) || !visitor) throw error;
    // The client's mistake must not keep the user from signing out.
    return { ...(await confirm(visit, visitor, {}, `${error.message}.`)), status: 400 };
  }

  // Any site can link here, so only a client of this very session is believed without asking.
  const isVouched = request.session !== undefined && request.session === visitor?.signIn.session;
  if (visitor) {
    if (!isVouched && !isOwnForm(visit, visitor)) return confirm(visit, visitor, request.fields);
    await signOut(visit, visitor, request.client);
  }
  const { returnTo, isUnverified } = request;
  if (returnTo !== undefined && (isVouched || !isUnverified)) return { location: returnTo };

  const onward =
    returnTo === undefined
      ? { href: pathBeside(visit, '/account'), text: 'Sign in again' }
      : { href: returnTo, text: `Continue to ${hostOf(returnTo)}` };
  const message =
    site.login && (!site.login.signOut || found === STRANGER)
      ? `The applications are signed out. To sign out of ${site.name} itself, do so there.`
      : `You are signed out of ${site.name}.`;
  return renderMessage(site, 'Signed out', message, onward);
}

async function readRequest({ engine, req, params }: PageRequest): Promise<LogoutRequest> {
  params.refuseRepeats(...CARRIED);
  const fields = Object.fromEntries(
    [...params.entries()].filter(([name]) => CARRIED.includes(name)),
  );
  const { id_token_hint: token, post_logout_redirect_uri: uri, state } = fields;

  const hint = token === undefined ? undefined : await engine.openid?.readHint(token);
  if (token !== undefined && !hint) throw invalid('The id_token_hint was not issued here');
  const id = fields.client_id ?? hint?.client;
  if (hint && hint.client !== id) throw invalid('The id_token_hint is for another client');
  const request = { session: hint?.session, client: hint?.client, fields };
  if (uri === undefined) return request;

  const client = id === undefined ? undefined : await engine.registry.findClient(id, req);
  const isSafe = isRedirectUri(uri) && !losesTls(engine.issuer, uri);
  if (!isSafe || !client?.postLogoutRedirectUris?.includes(uri)) {
    throw invalid('The post_logout_redirect_uri is not registered for this client');
  }
  return { ...request, returnTo: withQuery(uri, { state }), isUnverified: client.selfRegistered };
}

function confirm(
  visit: PageRequest,
  visitor: SignedInUser,
  fields: Record<string, string>,
  error?: string,
) {
  return render(visit.site, 'logout', {
    ...formView(visit, { ...fields, csrf: visitor.csrf }, error),
    username: visitor.user.username,
    cancelUrl: pathBeside(visit, '/account'),
  });
}

async function signOut(visit: PageRequest, { user, signIn }: SignedInUser, client?: string) {
  const { engine, site, req } = visit;
  await endOnlineLogins(visit, user.username, signIn);
  await site.sessions?.end(req);
  unmarkBrowser(visit);
  await site.login?.signOut?.(req as Req);
  engine.emit('sign_out', { user: user.username, client }, req);
}

function endOnlineLogins({ engine, req }: PageRequest, username: string, { session }: SignIn) {
  return endLogins(engine, username, (login) => endsWith(session, login), req);
}

/** An OpenID login belongs to its session, unless it asked to outlive it. */
function endsWith(session: string | undefined, login: LoginEntry): boolean {
  const scope = splitScopes(login.scope);
  const isOnline = scope.includes('openid') && !scope.includes('offline_access');
  return session !== undefined && login.session === session && isOnline;
}

function invalid(description: string): OAuthError {
  return new OAuthError('invalid_request', description);
}
