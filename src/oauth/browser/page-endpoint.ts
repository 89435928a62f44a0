import { OAuthError } from '../core/oauth-error.js';
import { CUSTOM_PAGE_POLICY, DEFAULT_PAGE_POLICY } from '../http/pages/layout.js';
import { messagePage } from '../http/pages/sign-in-pages.js';
import { type AnyReq, Params, readForm } from '../http/params.js';
import { methodNotAllowed, publicError } from '../http/public-error.js';
import { type Answer, messageView, type Page, render } from './render.js';
import { ownPath, type PageRequest, pathBeside } from './site.js';

// What every endpoint that talks to a browser shares.

interface Arrival extends Omit<PageRequest, 'params'> {
  /** Another site may POST a request here, as OpenID Connect allows, but never a user's answer. */
  readonly takesForeignPost?: boolean;
}

// With no-referrer, a browser would send `Origin: null` from our own form.
const PRIVATE = {
  'cache-control': 'no-store',
  pragma: 'no-cache',
  'referrer-policy': 'same-origin',
};
/** A user's answers count only in the body: anyone can write a link, and a URL ends up in logs. */
const ANSWERS = new Set(['username', 'password', 'otp', 'deny', 'allow', 'csrf', 'do', 'secret']);

/** Sends what `answer` returns. An error that it throws becomes a page, and never a redirect. */
export async function servePage(arrival: Arrival, answer: (visit: PageRequest) => Promise<Answer>) {
  const { engine, site, req } = arrival;
  const twoFactorUrl = site.mount ? pathBeside(arrival, '/2fa') : arrival.twoFactorUrl;
  try {
    const isForeign = req.method === 'POST' && isFromElsewhere(arrival);
    if (isForeign && !arrival.takesForeignPost) throw foreignForm();
    const params = await readParams(req);
    const visit = { engine, site, req, params, twoFactorUrl };
    send(req, isForeign ? repeatAsGet(visit) : await answer(visit));
  } catch (thrown) {
    send(req, await errorPage(arrival, thrown));
  }
}

async function readParams(req: AnyReq): Promise<Params> {
  const query = req.parseQs().filter(([name]) => !ANSWERS.has(name));
  if (req.method === 'GET' || req.method === 'HEAD') return new Params(query);
  if (req.method !== 'POST') throw methodNotAllowed('GET, HEAD, POST');
  const body = (await readForm(req)) ?? [];
  const inBody = new Set(body.map(([name]) => name));
  return new Params([...body, ...query.filter(([name]) => !inBody.has(name))]);
}

/** Browsers say where a POST comes from; other programs send neither header, and pass. */
function isFromElsewhere({ engine, req }: Arrival): boolean {
  const site = req.header('sec-fetch-site');
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  const origin = req.header('origin');
  if (origin === undefined || origin === new URL(engine.issuer).origin) return false;
  return origin !== req.uri({ path: null, qs: null });
}

/** A browser sends the session's cookie with a GET from another site, but not with a POST. */
function repeatAsGet(visit: PageRequest): Answer {
  const pairs = [...visit.params.entries()];
  if (pairs.some(([name]) => ANSWERS.has(name))) throw foreignForm();
  return { location: `${ownPath(visit)}?${new URLSearchParams(pairs)}` };
}

function foreignForm(): OAuthError {
  return new OAuthError('access_denied', 'The form was sent from another site');
}

async function errorPage({ site, req }: Arrival, thrown: unknown): Promise<Page> {
  const { status, description, headers } = publicError(thrown, req);
  const view = { ...messageView(site, 'Cannot continue', `${description}.`), isError: true };
  const page = await render(site, 'message', view).catch((error: unknown) => {
    req.log.error({ err: error }, 'forms.message failed');
    return { html: messagePage(view), isCustom: false };
  });
  // A 401 would make the browser ask for a password of its own accord.
  return { ...page, status: status === 401 ? 403 : status, headers };
}

function send(req: AnyReq, answer: Answer): void {
  if ('location' in answer) {
    req.setRespHeaders(PRIVATE);
    // Programs that POST the form expect 302. Browsers follow it with a GET, as they do a 303.
    req.redirect(302, answer.location);
    return;
  }
  const headers = {
    ...answer.headers,
    ...PRIVATE,
    'content-type': 'text/html; charset=utf-8',
    'content-security-policy': answer.isCustom ? CUSTOM_PAGE_POLICY : DEFAULT_PAGE_POLICY,
    'x-frame-options': 'DENY',
    'x-content-type-options': 'nosniff',
  };
  req.reply(answer.status ?? 200, headers, answer.html);
}
