import { required } from '../../core/oauth-error.js';
import type { AccountRequest, AccountSection } from '../../http/pages/account-section.js';
import { browserName } from '../../http/pages/browser-name.js';
import { button, row, rows } from '../../http/pages/form-parts.js';
import { html } from '../../http/pages/html.js';
import type { Answer } from '../../http/pages/page.js';
import { linkTo } from '../../http/pages/page.js';
import { inWords } from '../../http/pages/scope-words.js';
import { strong } from '../../http/pages/sentences.js';
import { timeAgo } from '../../http/pages/time-in-words.js';
import type { ServerParts } from '../feature.js';
import { ACCOUNT_MESSAGES } from './account-messages.js';
import type { OwnAccountView } from './account-view.js';

type Parts = Pick<ServerParts, 'registry' | 'logins' | 'sessions' | 'consents'>;
type LoginRow = OwnAccountView['logins'][number];

const idOf = ({ page }: AccountRequest) => required('id', page.params.get('id'));
const say = ({ page }: AccountRequest) => page.text.from(ACCOUNT_MESSAGES);

/** The user's browsers, each with its apps, and then the logins that hang from none of them. */
export function browsersSection({ logins, sessions }: Parts): AccountSection {
  async function endSession(account: AccountRequest): Promise<Answer> {
    const { page, user, session } = account;
    await sessions.end(user.username, idOf(account), page.req);
    if (idOf(account) === session.id) return { location: linkTo(page, '/logout') };
    return account.done(say(account)('browsers.ended'));
  }

  async function endOthers(account: AccountRequest): Promise<Answer> {
    await sessions.endOthers(account.user.username, account.session.id, account.page.req);
    return account.done(say(account)('browsers.othersEnded'));
  }

  async function endLogin(account: AccountRequest): Promise<Answer> {
    const id = idOf(account);
    await logins.end(account.user.username, (login) => login.id === id, account.page.req);
    return account.done(say(account)('logins.ended'));
  }

  async function show(account: AccountRequest) {
    const { page, user, session: own } = account;
    const [listed, live] = await Promise.all([sessions.list(user), logins.find(user, page.req)]);
    const browsers = listed
      .map((session) => ({
        ...session,
        name: browserName(page.text, session.userAgent),
        isCurrent: session.id === own.id,
      }))
      .sort((a, b) => Number(b.isCurrent) - Number(a.isCurrent));
    const ids = new Set(listed.map(({ id }) => id));
    const all = live.map(({ login, clientName = page.settings.name, session }) => ({
      id: login.id,
      name: clientName,
      createdAt: login.createdAt,
      session: session !== undefined && ids.has(session) ? session : undefined,
    }));
    const view = { sessions: browsers, logins: all };
    return { view, body: drawBrowsers(account, view) };
  }

  const actions = {
    end_session: { fields: ['id'], run: endSession },
    end_other_sessions: { run: endOthers },
    end_login: { fields: ['id'], run: endLogin },
  };
  return { place: 'browsers', actions, show };
}

function drawBrowsers(
  account: AccountRequest,
  { sessions, logins }: Required<Pick<OwnAccountView, 'sessions' | 'logins'>>,
) {
  const { page, form } = account;
  const t = say(account);
  const drawLogin = ({ id, name, createdAt }: LoginRow) =>
    row(
      name,
      t('logins.since', { time: timeAgo(page.text, createdAt) }),
      button(form, t('logins.end'), { do: 'end_login', id }),
    );
  const loginsIn = (id: string | undefined) =>
    logins.filter(({ session }) => session === id).map(drawLogin);

  const items = sessions.map(({ id, name, isCurrent, lastSeenAt, source }) => {
    const values = { name: strong(name), time: timeAgo(page.text, lastSeenAt) };
    const end = !isCurrent && button(form, t('browsers.end'), { do: 'end_session', id });
    const apps = loginsIn(id);
    return html`<li class="group"><div><div>${t(isCurrent ? 'browsers.current' : 'browsers.other', values)}
<small>${source}</small></div>${end}</div>${apps.length > 0 && html`<ul class="rows">${apps}</ul>`}</li>\n`;
  });
  const others = loginsIn(undefined);
  return html`<h2>${t('browsers.title')}</h2>
<ul class="rows">${items}</ul>
${button(form, t('browsers.endOthers'), { do: 'end_other_sessions' })}
${others.length > 0 && html`<h2>${t('logins.title')}</h2>\n<ul class="rows">${others}</ul>`}`;
}

/** One row for each client that the user has allowed, whatever the resources. */
export function consentsSection({ registry, consents }: Parts): AccountSection {
  async function withdraw(account: AccountRequest): Promise<Answer> {
    await consents.withdraw(account.user.username, idOf(account), account.page.req);
    return account.done(say(account)('consents.withdrawn'));
  }

  async function show(account: AccountRequest) {
    const { page, user, form } = account;
    const byClient = new Map<string, OwnAccountView['consents'][number]>();
    for (const consent of await consents.find(user)) {
      const client = await registry.findTokenClient(`${consent.client}`, page.req);
      if (!client || client.stamp !== consent.clientStamp) continue;
      const { id, name = id } = client;
      const all = [...(byClient.get(id)?.permissions ?? []), ...inWords(page, consent)];
      const permissions = [...new Map(all.map((item) => [item.scope, item])).values()];
      byClient.set(id, { id, name, permissions });
    }

    const t = say(account);
    const items = [...byClient.values()].map(({ id, name, permissions }) => {
      const allowed = permissions.map(({ description }) => description).join('; ');
      return row(
        name,
        allowed,
        button(form, t('consents.withdraw'), { do: 'withdraw_consent', id }),
      );
    });
    const body = html`<h2>${t('consents.title')}</h2>\n${rows(items, t('consents.none'))}`;
    return { view: { consents: [...byClient.values()] }, body };
  }

  return {
    place: 'access',
    actions: { withdraw_consent: { fields: ['id'], run: withdraw } },
    show,
  };
}
