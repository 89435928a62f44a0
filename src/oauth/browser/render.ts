import type { ReplyHeaders } from '../../index.js';
import type { KnownClient } from '../accounts/account-records.js';
import type { OAuthError } from '../core/oauth-error.js';
import { hostOf } from '../core/redirect-uris.js';
import { accountPage } from '../features/account-page/account-page.js';
import {
  authPage,
  consentPage,
  devicePage,
  logoutPage,
  messagePage,
  twoFactorPage,
} from '../http/pages/sign-in-pages.js';
import type { Forms, Link, ScopeInWords, Views } from '../http/pages/views.js';
import { viewOf } from '../tokens/grant-view.js';
import type { Access } from '../tokens/record-shapes.js';
import { ownPath, type PageRequest, type PageSettings } from './site.js';

export interface Page {
  readonly html: string;
  /** The application wrote it, so it may load whatever it likes. */
  readonly isCustom: boolean;
  readonly status?: number;
  readonly headers?: ReplyHeaders;
}

export type Answer = Page | { readonly location: string };

/** What a user is asked to agree to. */
export interface Question {
  /** Absent when the user signs in to one of this server's own pages. */
  readonly client?: KnownClient;
  readonly access?: Access;
  readonly redirectUri?: string;
  readonly userCode?: string;
  readonly signInOnly?: boolean;
}

const BUILT_IN: { [Name in keyof Views]: NonNullable<Forms[Name]> } = {
  auth: authPage,
  twoFactor: twoFactorPage,
  consent: consentPage,
  device: devicePage,
  logout: logoutPage,
  account: accountPage,
  message: messagePage,
};

const PROTOCOL_WORDS = new Map([
  ['openid', 'Know who you are'],
  ['profile', 'See your name and profile'],
  ['email', 'See your email address'],
  ['address', 'See your postal address'],
  ['phone', 'See your phone number'],
  ['offline_access', 'Keep this access after you sign out'],
]);

export async function render<Name extends keyof Views>(
  { forms }: PageSettings,
  name: Name,
  view: Views[Name],
): Promise<Page> {
  const own: Forms[Name] = forms[name];
  return { html: await (own ?? BUILT_IN[name])(view), isCustom: own !== undefined };
}

export function renderMessage(
  site: PageSettings,
  title: string,
  message: string,
  ...links: Link[]
) {
  return render(site, 'message', messageView(site, title, message, links));
}

export function messageView(
  site: PageSettings,
  title: string,
  message: string,
  links: Link[] = [],
) {
  const home = { href: site.homeUrl, text: `Go to ${site.name}` };
  return { service: site.name, title, message, isError: false, links: [...links, home] };
}

/** The members that every page with a form has. */
export function formView(visit: PageRequest, fields: Record<string, string>, error?: string) {
  return { service: visit.site.name, action: ownPath(visit), fields, error };
}

export function questionView({ engine, site }: PageRequest, question: Question) {
  const { client, access = { scope: '' }, redirectUri, userCode } = question;
  if (client === undefined) {
    const service = { id: engine.issuer, name: site.name };
    return { client: service, scope: [], signInOnly: true, cancelUrl: site.homeUrl };
  }
  const { id, name, selfRegistered } = client;
  return {
    client: { id, name: name ?? id, ...(selfRegistered && { selfRegistered }) },
    scope: viewOf(access).scope,
    permissions: inWords(site, access),
    resources: access.resources?.map((url) => engine.resources.find(url)?.name ?? url),
    redirectHost: redirectUri && hostOf(redirectUri),
    userCode,
    signInOnly: question.signInOnly,
  };
}

export function inWords({ scopeDescriptions }: PageSettings, access: Access): ScopeInWords[] {
  return viewOf(access).scope.map((scope) => {
    const standard = access.protocolScope?.includes(scope) ? PROTOCOL_WORDS.get(scope) : undefined;
    const fallback = standard ?? (scope === '*' ? 'Everything (*)' : scope);
    return { scope, description: scopeDescriptions.get(scope) ?? fallback };
  });
}

/** The page again, for a user who has been throttled. `show` is given the sentence to put on it. */
export async function throttled(
  { retryAfter = 0 }: OAuthError,
  show: (error: string) => Promise<Page>,
): Promise<Page> {
  const page = await show(`Too many failed attempts. Try again in ${spellWait(retryAfter)}.`);
  return { ...page, status: 429, headers: { 'retry-after': retryAfter } };
}

function spellWait(seconds: number): string {
  const minutes = Math.ceil(seconds / 60);
  if (minutes <= 1) return 'a minute';
  return minutes <= 120 ? `${minutes} minutes` : `${Math.ceil(minutes / 60)} hours`;
}
