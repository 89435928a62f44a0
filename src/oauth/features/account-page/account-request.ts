import { randomToken } from '../../../random.js';
import type { KnownUser } from '../../accounts/account-records.js';
import { displayName } from '../../accounts/account-records.js';
import { withQuery } from '../../core/urls.js';
import { mergeMembers } from '../../http/http-feature.js';
import type {
  AccountRequest,
  AccountSection,
  ActionStep,
} from '../../http/pages/account-section.js';
import { alert, links, status } from '../../http/pages/form-parts.js';
import { html } from '../../http/pages/html.js';
import { confirmPage } from '../../http/pages/message-page.js';
import { MESSAGES } from '../../http/pages/messages.js';
import { OneTimeForm } from '../../http/pages/one-time-form.js';
import type { Answer, Page, PageRequest } from '../../http/pages/page.js';
import { FORM_ID_FIELD, formView, languageOf, linkTo } from '../../http/pages/page.js';
import { inView, Sentence, strong } from '../../http/pages/sentences.js';
import type { Session } from '../../sign-in/browser-record.js';
import { withNote } from '../../sign-in/browser-record.js';
import { withSecondFactor } from '../../sign-in/proof.js';
import { keepSession } from '../../sign-in/session-grant.js';
import type { ServerParts } from '../feature.js';
import { ACCOUNT_MESSAGES } from './account-messages.js';

export type AccountParts = Pick<ServerParts, 'storage' | 'browsers' | 'registry'>;

interface SignedIn {
  readonly user: KnownUser;
  readonly session: Session;
  readonly browser: string;
}

const NOTICE = 'notice';

/** What the sections are given. */
export function accountRequest(
  parts: AccountParts,
  sections: readonly AccountSection[],
  page: PageRequest,
  { user, session, browser }: SignedIn,
): AccountRequest {
  const { params, req } = page;
  const url = withQuery(page.path, languageOf(page));
  const form = formView(page, { csrf: session.csrf, [FORM_ID_FIELD]: randomToken() });
  const oneTime = () => new OneTimeForm(parts.storage.store, session, params);

  const account: AccountRequest = {
    page,
    user,
    session,
    form,
    url,

    async changeSession(change) {
      await parts.browsers.updateSession(browser, session.id, change);
    },
    note: (name, value) => account.changeSession((current) => withNote(current, name, value)),
    vouchFor: (change) => account.changeSession((current) => vouched(current, change)),
    keepThrough: (changed) =>
      keepSession(parts.browsers, req, { key: browser, id: session.id }, changed, sentIn(page)),

    async done(notice) {
      if (page.wantsJson) return afterChange(notice);
      await account.note(NOTICE, { code: notice.code, text: notice.text });
      return { location: withQuery(url, { done: nameOfNotice(notice) }) };
    },

    show: async (extras) => draw(account, sections, { ...extras, notice: await takeNotice() }),

    async ask(confirmation) {
      if (!params.has('ask') || (await account.wasUsed())) return undefined;
      const { ask: _ask, ...fields } = Object.fromEntries(params.entries());
      return confirmPage(page, confirmation, { ...form, fields }, url);
    },

    once: () => oneTime().use(),
    wasUsed: () => oneTime().wasUsed(),
  };

  /** Only the redirect that follows the action shows its notice, and only the first time. */
  async function takeNotice(): Promise<Sentence | undefined> {
    const kept = session.notes?.[NOTICE] as Pick<Sentence, 'code' | 'text'> | undefined;
    if (!kept || nameOfNotice(kept) !== params.get('done')) return undefined;
    await account.note(NOTICE, undefined);
    return new Sentence(kept.code, kept.text);
  }

  /** A front end gets the page as it now is, without a redirect. */
  async function afterChange(notice: Sentence): Promise<Answer> {
    const now = (await parts.browsers.find(req))?.session;
    const changed = now && (await parts.registry.findSameUser(now, req));
    if (!now || !changed) return { location: url };
    const next = accountRequest(parts, sections, page, { user: changed, session: now, browser });
    return draw(next, sections, { notice });
  }

  return account;
}

export function sentIn({ params }: PageRequest): string {
  return JSON.stringify([...params.entries()]);
}

function nameOfNotice({ code }: Pick<Sentence, 'code'>): string {
  return code.slice(code.lastIndexOf('.') + 1);
}

function vouched(session: Session, change: Parameters<AccountRequest['vouchFor']>[0]): Session {
  const known = session.factors ?? [];
  if ('added' in change)
    return { ...session, ...withSecondFactor(session, change.amr, [...known, change.added]) };
  const factors = known.filter((id) => id !== change.removed);
  return { ...session, factors: factors.length > 0 ? factors : undefined };
}

async function draw(
  account: AccountRequest,
  sections: readonly AccountSection[],
  { error, notice, step }: { error?: Sentence; notice?: Sentence; step?: ActionStep },
): Promise<Page> {
  const { page, user } = account;
  const { settings, text } = page;
  const [t, common] = [text.from(ACCOUNT_MESSAGES), text.from(MESSAGES)];
  const shown = await Promise.all(sections.map((section) => section.show(account)));
  const own = {
    ...account.form,
    ...inView('error', error),
    ...inView('notice', notice),
    username: displayName(user),
    addable: [],
    enrolment: undefined,
    newRecoveryCodes: undefined,
    logoutUrl: linkTo(page, '/logout'),
    homeUrl: settings.homeUrl,
  };
  const view = mergeMembers([own, ...shown.map((part) => part.view), step?.view ?? {}]);
  if (step) return { ...step, name: 'account', view };

  const back = { href: own.homeUrl, text: t('account.back', { service: settings.name }) };
  const body = html`<p>${common('common.signedInAs', { name: strong(own.username) })}</p>
${status(notice)}${alert(error)}
${shown.map((part) => html`${part.body}\n`)}
${links(back, { href: own.logoutUrl, text: common('logout.button') })}`;
  return { name: 'account', view, title: t('account.title'), body };
}
