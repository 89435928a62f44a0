import type { Req } from '../../../index.js';
import type { KnownClient } from '../../accounts/account-records.js';
import { displayName } from '../../accounts/account-records.js';
import type { Accounts } from '../../accounts/create-accounts.js';
import type { AnyReq } from '../../core/call-context.js';
import { OAuthError } from '../../core/oauth-error.js';
import { hostOf, isRedirectUri, losesTls } from '../../core/redirect-uris.js';
import type { Core } from '../../core/settings.js';
import { isHttpUrl, withQuery } from '../../core/urls.js';
import type { Browser } from '../../sign-in/browsers.js';
import type { SignIns } from '../../sign-in/create-sign-in.js';
import { csrfOf, findCandidate } from '../../sign-in/current-user.js';
import { STRANGER } from '../../sign-in/own-login.js';
import type { Candidate } from '../../sign-in/sign-in-request.js';
import type { Hint } from '../../tokens/token-feature.js';
import { alert, form, links, mainButton } from '../pages/form-parts.js';
import { html } from '../pages/html.js';
import { messagePage } from '../pages/message-page.js';
import { MESSAGES } from '../pages/messages.js';
import type { Answer, Page, PageRequest, PageSpec } from '../pages/page.js';
import { formView, linkTo } from '../pages/page.js';
import { type Sentence, strong } from '../pages/sentences.js';
import type { LogoutView } from '../pages/views.js';
import type { AuthParts } from './auth-request.js';
import { isOwnForm } from './consent-page.js';

type Parts = Pick<
  Core & Accounts & SignIns,
  'issuer' | 'emit' | 'registry' | 'browsers' | 'sessions' | 'ownLogin'
> &
  Pick<AuthParts, 'identity'>;

interface LogoutRequest {
  readonly hint?: Hint;
  readonly client?: KnownClient;
  readonly returnTo?: string;
  /** The hidden inputs that carry the request through the form. */
  readonly fields: Record<string, string>;
}

const CARRIED = ['id_token_hint', 'client_id', 'post_logout_redirect_uri', 'state'];

/** OpenID Connect RP-Initiated Logout. */
export function logoutPage(parts: Parts): PageSpec {
  const { browsers, sessions, ownLogin, emit } = parts;

  async function answer(page: PageRequest): Promise<Answer> {
    const { req } = page;
    const browser = await browsers.find(req);
    const found = await findCandidate(parts, req, browser);
    const known = found === STRANGER ? undefined : found;
    // With nobody to ask, what is left of the browser's sessions and half-done sign-ins just ends.
    if (!known && browser && !isAnothersSession(browser)) await sessions.signOut(req, browser);

    let request: LogoutRequest;
    try {
      request = await readRequest(parts, page);
    } catch (error) {
      if (!(error instanceof OAuthError) || !known) throw error;
      // The client's mistake must not keep the user from signing out.
      const sentence = page.text.from(MESSAGES)('error.request', { description: error.message });
      return { ...confirm(page, known, { fields: {} }, sentence), status: 400 };
    }

    // Any site can link here, so only a client of this very session is believed without asking.
    const { hint, returnTo, client } = request;
    const isVouched = hint?.session !== undefined && hint.session === browser?.session?.id;
    if (hint?.session !== undefined && !isVouched) {
      // A browser that has missed its newest cookie has only the hint to show that the session is its own.
      if (!known && browser?.record?.current?.id === hint.session)
        await sessions.signOut(req, browser);
      await sessions.signOutOfPast(hint.session, req);
    }
    if (known) {
      if (!isVouched && !isOwnForm(page, csrfFor(req, known))) return confirm(page, known, request);
      if (browser) await sessions.signOut(req, browser);
      await ownLogin?.options.signOut?.(req as Req);
      emit('sign_out', { user: known.user.username, client: hint?.client }, req);
    }
    // Anyone can register a URI, so that alone must not make this page redirect to it.
    if (returnTo !== undefined && (isVouched || !client?.selfRegistered))
      return { location: returnTo };
    return signedOut(page, returnTo, ownLogin && (!ownLogin.options.signOut || found === STRANGER));
  }

  /** An earlier cookie names the browser, but must not end the session that a later one opens. */
  function isAnothersSession({ record, session }: Browser): boolean {
    return !session && record?.current !== undefined && browsers.isLive(record.current);
  }

  function csrfFor(req: AnyReq, { session }: Candidate): string {
    return csrfOf(browsers.cookie.keyOf(browsers.mark(req)), session);
  }

  function confirm(
    page: PageRequest,
    known: Candidate,
    request: LogoutRequest,
    error?: Sentence,
  ): Page {
    const t = page.text.from(MESSAGES);
    const view: LogoutView = {
      ...formView(page, { ...request.fields, csrf: csrfFor(page.req, known) }, error),
      username: displayName(known.user),
      cancelUrl: wayBack(request) ?? linkTo(page, '/account'),
    };
    const body = html`<p>${t('common.signedInAs', { name: strong(view.username) })}</p>
${alert(error)}${form(view, mainButton(t('logout.button')))}
${links({ href: view.cancelUrl, text: t('logout.stay') })}`;
    return { name: 'logout', view, title: t('logout.title'), body };
  }

  return { fields: ['csrf'], takesForeignPost: true, answer };
}

async function readRequest(
  { identity, registry, issuer }: Parts,
  { req, params }: PageRequest,
): Promise<LogoutRequest> {
  params.refuseRepeats(...CARRIED);
  const fields = Object.fromEntries(params.pick(CARRIED));
  const { id_token_hint: token, post_logout_redirect_uri: uri, state } = fields;

  const hint = token === undefined ? undefined : await identity()?.readHint(token);
  if (token !== undefined && !hint) throw invalid('The id_token_hint was not issued here');
  const id = fields.client_id ?? hint?.client;
  if (hint && hint.client !== id) throw invalid('The id_token_hint is for another client');
  // Only a redirect needs the client's document, if it has one.
  const lookUp = uri === undefined ? 'findTokenClient' : 'findClient';
  const client = id === undefined ? undefined : await registry[lookUp](id, req);
  if (uri === undefined) return { hint, client, fields };

  if (
    !isRedirectUri(uri) ||
    losesTls(issuer, uri) ||
    !client?.postLogoutRedirectUris?.includes(uri)
  ) {
    throw invalid('The post_logout_redirect_uri is not registered for this client');
  }
  return { hint, client, fields, returnTo: withQuery(uri, { state }) };
}

/** Where a user who stays signed in gets back to the app that sent them here. */
function wayBack({ returnTo, client }: LogoutRequest): string | undefined {
  if (client?.selfRegistered) return undefined;
  const site = client?.redirectUris?.find(isHttpUrl);
  return returnTo ?? (site && `${new URL(site).origin}/`);
}

function signedOut(
  page: PageRequest,
  returnTo: string | undefined,
  isPartial: boolean | undefined,
): Page {
  const t = page.text.from(MESSAGES);
  const onward =
    returnTo === undefined
      ? { href: linkTo(page, '/account'), text: t('logout.again') }
      : { href: returnTo, text: t('logout.continue', { host: hostOf(returnTo) }) };
  const message = t(isPartial ? 'logout.appsOnly' : 'logout.done', { service: page.settings.name });
  return messagePage(page, { title: t('logout.doneTitle'), message, ways: [onward] });
}

function invalid(description: string): OAuthError {
  return new OAuthError('invalid_request', description);
}
