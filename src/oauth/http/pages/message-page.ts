import type { OAuthErrorCode } from '../../core/oauth-error.js';
import { OAuthError } from '../../core/oauth-error.js';
import { publicError } from '../public-error.js';
import type { Way } from './form-parts.js';
import { alert, form, links, status } from './form-parts.js';
import { html } from './html.js';
import { MESSAGES } from './messages.js';
import type { Page, PageRequest } from './page.js';
import type { Sentence } from './sentences.js';
import type { ConfirmView, FormView, MessageView } from './views.js';

interface Message {
  readonly title: Sentence;
  readonly message: Sentence;
  readonly isError?: boolean;
  readonly ways?: readonly Way[];
  /** The cause in English, for whoever has to mend it. */
  readonly detail?: string;
}

/** An error whose page says it in the user's language. A client is told `description`. */
export class PageError extends OAuthError {
  readonly sentence: Sentence;

  constructor(error: OAuthErrorCode, description: string, sentence: Sentence) {
    super(error, description);
    this.sentence = sentence;
  }
}

const EXPLAINED = ['invalid_client', 'access_denied', 'login_required', 'slow_down'] as const;

export function messagePage({ settings, text }: PageRequest, given: Message): Page {
  const { title, message, isError = false, detail } = given;
  const goHome = text.from(MESSAGES)('common.goTo', { name: settings.name });
  const ways = [...(given.ways ?? []), { href: settings.homeUrl, text: goHome }];
  const view: MessageView = {
    service: settings.name,
    title: title.text,
    titleCode: title.code,
    message: message.text,
    messageCode: message.code,
    isError,
    links: ways.map(({ href, text }) => ({ href, text: text.text, textCode: text.code })),
  };
  const cause = detail && html`<small lang="en">${detail}</small>`;
  const body = html`${isError ? alert(message) : status(message)}${cause}${links(...ways)}`;
  return { name: 'message', view, title, body };
}

export function errorPage(page: PageRequest, thrown: unknown): Page {
  const t = page.text.from(MESSAGES);
  const { status, error, description, headers } = publicError(thrown, page.req);
  const kind = EXPLAINED.find((name) => name === error) ?? (status < 500 ? 'request' : 'server');
  const message =
    thrown instanceof PageError ? thrown.sentence : t(`error.${kind}`, { description });
  const needsCause =
    !(thrown instanceof PageError) && status < 500 && !message.text.includes(description);
  const detail = needsCause ? description : undefined;
  const shown = messagePage(page, { title: t('error.title'), message, isError: true, detail });
  // A 401 would make the browser ask for a password of its own accord.
  return { ...shown, status: status === 401 ? 403 : status, headers };
}

export interface Confirmation {
  readonly title: Sentence;
  readonly message: Sentence;
  readonly button: Sentence;
}

/** Asks before something that cannot be undone. `target` is the form that then does it. */
export function confirmPage(
  page: PageRequest,
  asked: Confirmation,
  target: FormView,
  cancelUrl: string,
): Page {
  const { title, message, button } = asked;
  const view: ConfirmView = {
    ...target,
    cancelUrl,
    title: title.text,
    titleCode: title.code,
    message: message.text,
    messageCode: message.code,
    button: button.text,
    buttonCode: button.code,
  };
  const cancel = { href: cancelUrl, text: page.text.from(MESSAGES)('common.cancel') };
  const body = html`<p>${message}</p>
${form(view, html`<button class="main danger" type="submit">${button}</button>`)}
${links(cancel)}`;
  return { name: 'confirm', view, title, body };
}
