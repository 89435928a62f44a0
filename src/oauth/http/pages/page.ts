import type { ReplyHeaders } from '../../../index.js';
import type { AnyReq } from '../../core/call-context.js';
import { isOAuthError } from '../../core/oauth-error.js';
import type { QueryFields } from '../../core/urls.js';
import { withoutLastSlash, withQuery } from '../../core/urls.js';
import type { Params } from '../params.js';
import type { Html } from './html.js';
import type { Languages } from './languages.js';
import { inView, type Sentence, type Text } from './sentences.js';
import type { Theme } from './theme.js';
import { tooManyAttempts } from './time-in-words.js';
import type { FormView } from './views.js';

/** What all pages of one server share. */
export interface PageSettings {
  readonly issuer: string;
  readonly name: string;
  readonly homeUrl: string;
  readonly scopeDescriptions: ReadonlyMap<string, string>;
  readonly languages: Languages;
  readonly theme: Theme;
  /** The public URL of the endpoints, known once `oauth.routes` has been called. */
  baseUrl?: string;
}

/** One request for a page. */
export interface PageRequest {
  readonly settings: PageSettings;
  readonly req: AnyReq;
  readonly params: Params;
  /** A request that is resumed goes on in the language that it began in. */
  text: Text;
  /** The page's own path, in a form that no browser can read as another host. */
  readonly path: string;
  /** The path under which all pages are, unless this one is mounted alone. */
  readonly base: string | undefined;
  /** Where the second-factor page is. Without it, this path shows that page itself. */
  readonly twoFactorUrl: string | undefined;
  /** A front end draws the page from its view. */
  readonly wantsJson: boolean;
}

export interface Page {
  /** Its name in `forms`, and in JSON. */
  readonly name: string;
  readonly view: object;
  readonly title: Html;
  readonly body: Html;
  readonly status?: number;
  readonly headers?: ReplyHeaders;
  /** Only for a page on which a click can do no more than a redirect could. */
  readonly mayBeFramed?: true;
}

export interface Redirect {
  readonly location: string;
  /** It answers a program that posted without a form, which gets a 302 whatever it accepts. */
  readonly isForProgram?: boolean;
}

export type Answer = Page | Redirect;

/** An endpoint that talks to a browser. */
export interface PageSpec {
  /** A user's answers. They count only in a body: anyone can write a link, and a URL ends up in logs. */
  readonly fields: readonly string[];
  /** It may show the pages of the sign-in flow, and so takes their fields too. */
  readonly signsIn?: true;
  /** Another site may POST a request here, as OpenID Connect allows, but never a user's answer. */
  readonly takesForeignPost?: boolean;
  answer(page: PageRequest): Promise<Answer>;
}

/** A hidden field that tells one showing of a form from another. */
export const FORM_ID_FIELD = 'form_id';

/** What carries the language to the next page. */
export function languageOf({ settings, text }: PageRequest): { ui_locales?: string } {
  return settings.languages.all.length > 1 ? { ui_locales: text.locale } : {};
}

/** A link to another of the server's pages, such as `/account`, in this page's language. */
export function linkTo(page: PageRequest, name: string, query: QueryFields = {}): string {
  return withQuery(pathTo(page, name), { ...query, ...languageOf(page) });
}

export function pathTo(page: PageRequest, name: string): string {
  return (page.base ?? basePathOf(page.settings)) + name;
}

export function basePathOf({ baseUrl }: PageSettings): string {
  return baseUrl === undefined ? '' : withoutLastSlash(new URL(baseUrl).pathname);
}

/** The members that every page with a form has. */
export function formView(
  page: PageRequest,
  fields: Record<string, string>,
  error?: Sentence,
): FormView {
  const all = { ...fields, ...languageOf(page) };
  return { service: page.settings.name, action: page.path, fields: all, ...inView('error', error) };
}

/** Runs a check, and shows its page again with a 429 if the throttle refuses it. */
export async function unlessThrottled<T>(
  { text }: PageRequest,
  check: () => Promise<T>,
  show: (error: Sentence) => Promise<Answer>,
): Promise<T | Answer> {
  try {
    return await check();
  } catch (error) {
    if (!isOAuthError(error, 'slow_down')) throw error;
    const { retryAfter = 0 } = error;
    const page = await show(tooManyAttempts(text, retryAfter));
    return { ...page, status: 429, headers: { 'retry-after': retryAfter } };
  }
}
