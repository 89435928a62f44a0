import { hostOf } from '../../core/redirect-uris.js';
import { splitScopes } from '../../core/scope-set.js';
import type { Question, SignInRequest } from '../../sign-in/sign-in-request.js';
import { wireScope } from '../../tokens/grant-view.js';
import type { Resources } from '../../tokens/resources.js';
import { form, links } from '../pages/form-parts.js';
import { type Html, html } from '../pages/html.js';
import { MESSAGES } from '../pages/messages.js';
import type { PageRequest } from '../pages/page.js';
import { inWords } from '../pages/scope-words.js';
import { strong } from '../pages/sentences.js';
import type { RequestView } from '../pages/views.js';
import type { Step } from './flow-step.js';

/** The members of a view that say who asks for what. Without a question, the service itself asks. */
export function questionView(
  page: PageRequest,
  resources: Resources,
  question?: Question,
  signInOnly?: boolean,
) {
  const { settings } = page;
  if (question === undefined) {
    const service = { id: settings.issuer, name: settings.name };
    return { client: service, scope: [], signInOnly: true, cancelUrl: settings.homeUrl };
  }
  const { client, access, redirectUri, userCode } = question;
  const { id, name, selfRegistered } = client;
  return {
    client: { id, name: name ?? id, ...(selfRegistered && { selfRegistered }) },
    scope: splitScopes(wireScope(access)),
    permissions: inWords(page, access),
    resources: access.resources?.map((url) => resources.find(url)?.name ?? url),
    redirectHost: redirectUri && hostOf(redirectUri),
    userCode,
    signInOnly,
  };
}

/** The same for a page after the first. Whoever has the password can send its link to the user. */
export function agreedView({ page, flow }: Step, resources: Resources) {
  const { question } = flow.request;
  const { agreed } = flow.record;
  const agreedTo = question && agreed && { ...question, access: agreed };
  const signInOnly = question?.client.trusted && question.userCode === undefined;
  const asked = questionView(page, resources, agreedTo, signInOnly);
  return { ...asked, cancelUrl: question ? undefined : asked.cancelUrl };
}

/** Whether signing in is all that the user is asked to do. */
export function isSignInOnly({ question, prompts }: SignInRequest): boolean {
  if (question === undefined) return true;
  return question.client.trusted === true && !!question.mayBeSilent && !prompts?.has('consent');
}

/** Who asks, for what, and where the browser goes afterwards. */
export function drawQuestion({ text, settings }: PageRequest, view: RequestView): Html {
  const t = text.from(MESSAGES);
  const { client, permissions = [], resources = [], redirectHost, userCode } = view;
  const name = strong(client.name);
  if (view.signInOnly) return html`<p>${t('request.continue', { name })}</p>\n`;

  const values = { name, resources: strong(resources.join(', ')) };
  const at = resources.length > 0 ? 'At' : '';
  const items = permissions.map(({ description }) => html`<li>${description}</li>`);
  const asks =
    items.length > 0
      ? html`<p>${t(`request.access${at}`, values)}</p>\n<ul class="access">${items}</ul>`
      : html`<p>${t(`request.identity${at}`, values)}</p>`;
  const host = client.id.startsWith('https://') && URL.canParse(client.id) ? hostOf(client.id) : '';
  const unverified = t(host ? 'request.unverifiedFrom' : 'request.unverified', {
    host,
    service: settings.name,
  });
  return html`${asks}
${redirectHost && html`<p>${t('request.sentBack', { host: strong(redirectHost) })}</p>`}
${userCode && html`<p>${t('request.compareCode')}</p>\n<p><code>${userCode}</code></p>`}
${client.selfRegistered && html`<p role="note">${unverified}</p>`}`;
}

/** The way to say no: a button if someone is to be told, and otherwise a link. */
export function wayOut({ text }: PageRequest, view: RequestView, label: 'cancel' | 'deny'): Html {
  const t = text.from(MESSAGES);
  if (view.cancelUrl !== undefined)
    return links({ href: view.cancelUrl, text: t('common.cancel') });
  return form(
    view,
    html`<button type="submit" name="deny" value="1">${t(`common.${label}`)}</button>`,
  );
}
