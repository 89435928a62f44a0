import { OAuthError } from '../../core/oauth-error.js';
import { hostOf } from '../../core/redirect-uris.js';
import type { QueryFields } from '../../core/urls.js';
import { encodeFields, withQuery } from '../../core/urls.js';
import { form, mainButton } from '../pages/form-parts.js';
import { html, script } from '../pages/html.js';
import { MESSAGES } from '../pages/messages.js';
import type { Answer, Page, PageRequest } from '../pages/page.js';
import type { FormPostView } from '../pages/views.js';
import type { Params } from '../params.js';

export const RESPONSE_MODES = ['query', 'fragment', 'form_post'] as const;
type ResponseMode = (typeof RESPONSE_MODES)[number];

/** The button goes, since a press while the client is still answering would send the code twice. */
const SUBMIT = script`const [form] = document.forms; form.hidden = true; form.submit();`;

/** The first is the default. A token in a query would end up in logs, and no app's own scheme takes a POST. */
function modesFor(params: Params, redirectUri: string): ResponseMode[] {
  const barred = [
    params.get('response_type') === 'token' && 'query',
    !/^https?:/i.test(redirectUri) && 'form_post',
  ];
  return RESPONSE_MODES.filter((mode) => !barred.includes(mode));
}

export function checkResponseMode(params: Params, redirectUri: string): void {
  const modes: string[] = modesFor(params, redirectUri);
  const asked = params.get('response_mode');
  if (asked === undefined || modes.includes(asked)) return;
  throw new OAuthError('invalid_request', `The response_mode must be ${modes.join(' or ')}`);
}

/** Takes a result or an error to the client: in the mode that it asked for, if that is possible. */
export function responseToClient(
  page: PageRequest,
  params: Params,
  redirectUri: string,
  result: QueryFields,
): Answer {
  const fields = { ...result, state: params.get('state'), iss: page.settings.issuer };
  const modes = modesFor(params, redirectUri);
  const mode = modes.find((known) => known === params.get('response_mode')) ?? modes[0];
  if (mode === 'form_post') return formPostPage(page, redirectUri, fields);
  if (mode === 'fragment') return { location: `${redirectUri}#${encodeFields(fields)}` };
  return { location: withQuery(redirectUri, fields) };
}

/** OAuth 2.0 Form Post Response Mode 2. */
function formPostPage({ settings, text }: PageRequest, action: string, given: QueryFields): Page {
  const t = text.from(MESSAGES);
  const view: FormPostView = {
    service: settings.name,
    action,
    fields: Object.fromEntries(new URLSearchParams(encodeFields(given))),
    redirectHost: hostOf(action),
  };
  return {
    name: 'formPost',
    view,
    title: t('formPost.title', { host: view.redirectHost }),
    body: html`${form(view, mainButton(t('common.continue')))}${SUBMIT}`,
    // Otherwise the client gets `Origin: null`, and cannot exempt the issuer from its check for forged forms.
    headers: { 'referrer-policy': 'origin' },
    // A client renews its sign-in with `prompt=none` in a hidden frame.
    mayBeFramed: true,
  };
}
