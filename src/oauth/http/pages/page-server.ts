import type { Req } from '../../../index.js';
import type { Awaitable } from '../../../promises.js';
import type { AnyReq } from '../../core/call-context.js';
import type { OAuthError } from '../../core/oauth-error.js';
import { withoutLastSlash } from '../../core/urls.js';
import type { BrowserCookie } from '../../sign-in/browser-cookie.js';
import { isFromElsewhere } from '../origin-check.js';
import { Params } from '../params.js';
import { layout } from './layout.js';
import { errorPage, PageError } from './message-page.js';
import { MESSAGES } from './messages.js';
import type { Answer, PageRequest, PageSettings, PageSpec, Redirect } from './page.js';
import { prefersJson, readPageParams } from './page-params.js';
import { policyHeaders } from './page-policy.js';

/** Where a page is mounted. */
export interface Mount {
  /** Set by `oauth.routes`: the page's path under the prefix, such as `/auth`. */
  readonly name?: string;
  /** The prefix as browsers see it, if that is fixed. Behind a proxy, the request's may differ. */
  readonly publicBase?: string;
  readonly twoFactorUrl?: string;
}

export type OwnForms = Readonly<
  Record<string, ((view: never, req: Req) => Awaitable<string>) | undefined>
>;

interface ServerParts {
  readonly settings: PageSettings;
  readonly forms: OwnForms;
  readonly cookie: BrowserCookie;
  /** The fields of every page of the sign-in flow. */
  readonly flowFields: () => readonly string[];
}

// With no-referrer, a browser would send `Origin: null` from our own form.
const PRIVATE = {
  'cache-control': 'no-store',
  pragma: 'no-cache',
  'referrer-policy': 'same-origin',
};

/** What every endpoint that talks to a browser shares. */
export class PageServer {
  readonly #parts: ServerParts;

  constructor(parts: ServerParts) {
    this.#parts = parts;
  }

  /** Sends what the page answers. An error that it throws becomes a page, and never a redirect. */
  async serve(req: AnyReq, spec: PageSpec, mount: Mount): Promise<void> {
    const { settings, flowFields } = this.#parts;
    const answers = new Set([...spec.fields, ...(spec.signsIn ? flowFields() : [])]);
    const text = await settings.languages.forRequest(req, undefined);
    const place = { ...placeOf(req, mount), wantsJson: prefersJson(req) };
    let page: PageRequest = { settings, req, text, params: new Params([]), ...place };
    try {
      const isForeign = req.method === 'POST' && isFromElsewhere(req, settings.issuer);
      if (isForeign && !spec.takesForeignPost) throw foreignForm(page);
      const params = await readPageParams(req, answers);
      page = { ...page, params };
      await followLanguage(page, params);
      await this.#send(page, isForeign ? repeatAsGet(page, answers) : await spec.answer(page));
    } catch (thrown) {
      const shown = errorPage(page, thrown);
      await this.#send(page, shown).catch((error: unknown) => {
        req.log.error({ err: error }, 'forms.message failed');
        return this.#send(page, shown, {});
      });
    }
  }

  async #send(page: PageRequest, answer: Answer, forms = this.#parts.forms): Promise<void> {
    const { req, settings, text } = page;
    if ('location' in answer) return this.#redirect(page, answer);

    const { name, title, body, status = 200 } = answer;
    const view = { ...answer.view, locale: text.locale };
    const own = page.wantsJson ? undefined : forms[name];
    const custom = await own?.(view as never, req as Req);
    const headers = { ...PRIVATE, ...answer.headers, 'x-content-type-options': 'nosniff' };
    this.#parts.cookie.send(req);
    if (page.wantsJson) return void req.replyJson(status, { ...view, page: name }, headers);

    const parts = { service: settings.name, theme: settings.theme, locale: text.locale };
    const asHtml = {
      'content-type': 'text/html; charset=utf-8',
      ...policyHeaders(answer, own ? undefined : settings.theme),
    };
    req.reply(status, { ...headers, ...asHtml }, own ? custom : layout(parts, title, body));
  }

  #redirect({ req, wantsJson }: PageRequest, { location, isForProgram }: Redirect): void {
    this.#parts.cookie.send(req);
    req.setRespHeaders(PRIVATE);
    if (wantsJson && !isForProgram) req.replyJson(200, { page: 'done', location });
    // Programs that POST the form expect 302. Browsers follow it with a GET, as they do a 303.
    else req.redirect(302, location);
  }
}

/** Switches the page to the language that `ui_locales` in these parameters asks for. */
export async function followLanguage(page: PageRequest, params: Params): Promise<void> {
  const wishes = params.get('ui_locales');
  if (wishes !== undefined) page.text = await page.settings.languages.forRequest(page.req, wishes);
}

/** Taken from the request, so that it holds under a prefix with bindings and inside a group. */
function placeOf(req: AnyReq, { name, publicBase, twoFactorUrl }: Mount) {
  const path = req.path.replace(/^[/\\]+/, '/');
  if (name === undefined) return { path, base: undefined, twoFactorUrl };
  const segments = withoutLastSlash(path).split('/');
  const own = segments.splice(1 - name.split('/').length);
  const base = publicBase ?? segments.join('/');
  return { path: [base, ...own].join('/'), base, twoFactorUrl: `${base}/2fa` };
}

/** A browser sends the session's cookie with a GET from another site, but not with a POST. */
function repeatAsGet(page: PageRequest, answers: ReadonlySet<string>): Redirect {
  if (page.params.has(...answers)) throw foreignForm(page);
  return { location: `${page.path}?${new URLSearchParams([...page.params.entries()])}` };
}

function foreignForm({ text }: PageRequest): OAuthError {
  const sentence = text.from(MESSAGES)('error.foreignForm');
  return new PageError('access_denied', 'The form was sent from another site', sentence);
}
