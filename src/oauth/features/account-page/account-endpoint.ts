import { withLock } from '../../core/lock.js';
import { withQuery } from '../../core/urls.js';
import { isOwnForm } from '../../http/flow/consent-page.js';
import type { AccountRequest } from '../../http/pages/account-section.js';
import { PLACES } from '../../http/pages/account-section.js';
import { PageError } from '../../http/pages/message-page.js';
import { MESSAGES } from '../../http/pages/messages.js';
import type { Answer, PageRequest, PageSpec } from '../../http/pages/page.js';
import { FORM_ID_FIELD, languageOf } from '../../http/pages/page.js';
import { withNote } from '../../sign-in/browser-record.js';
import { rejoinKept } from '../../sign-in/session-grant.js';
import type { ServerParts } from '../feature.js';
import { ACCOUNT_MESSAGES } from './account-messages.js';
import type { AccountParts } from './account-request.js';
import { accountRequest, sentIn } from './account-request.js';

type Parts = AccountParts & Pick<ServerParts, 'features' | 'flows'>;

/** An action that had to wait for a new sign-in. */
interface Interrupted {
  readonly action: string;
  readonly signInId: string;
}

const INTERRUPTED = 'interrupted';

export function accountEndpoint(parts: Parts): PageSpec {
  const { flows, browsers, storage } = parts;
  const all = parts.features.flatMap((feature) => feature.accountSections ?? []);
  const sections = PLACES.flatMap((place) => all.filter((section) => section.place === place));
  const actions = new Map(sections.flatMap((section) => Object.entries(section.actions ?? {})));

  /** A sign-in for an action comes back to `?after=` and its name. The action is not carried through. */
  async function enter(page: PageRequest, name?: string): Promise<AccountRequest | Answer> {
    const maxAge = actions.get(name ?? '')?.maxAge;
    const returnTo = withQuery(page.path, { after: maxAge && name, ...languageOf(page) });
    const found = await flows.require(page, { returnTo, maxAge, isAction: page.params.has('do') });
    return 'user' in found ? accountRequest(parts, sections, page, found) : found;
  }

  async function show(page: PageRequest): Promise<Answer> {
    const after = page.req.method === 'POST' ? undefined : page.params.get('after');
    const action = actions.get(after ?? '');
    const account = await enter(page, action?.resume && after);
    if (!('user' in account)) return account;
    const resumed = action?.resume?.(account);
    if (resumed) return resumed;

    const { session } = account;
    const interrupted = session.notes?.[INTERRUPTED] as Interrupted | undefined;
    if (!interrupted || interrupted.action !== after || interrupted.signInId === session.signInId) {
      return account.show({});
    }
    await account.note(INTERRUPTED, undefined);
    return account.done(page.text.from(ACCOUNT_MESSAGES)('account.fresh'));
  }

  async function act(page: PageRequest, name: string): Promise<Answer> {
    const t = page.text.from(MESSAGES);
    const action = actions.get(name);
    if (!action)
      throw new PageError('invalid_request', 'That cannot be done here', t('error.notOffered'));
    await rejoinKept(browsers, page.req, sentIn(page));
    const account = await enter(page, name);
    if (!('user' in account)) {
      await noteInterruption(page, name);
      return account;
    }
    if (isOwnForm(page, account.session.csrf)) return action.run(account);
    throw new PageError('access_denied', 'This page is out of date', t('error.outOfDate'));
  }

  async function noteInterruption(page: PageRequest, action: string): Promise<void> {
    const { key, session } = (await browsers.find(page.req)) ?? {};
    if (key === undefined || !session) return;
    const interrupted: Interrupted = { action, signInId: session.signInId };
    await browsers.updateSession(key, session.id, (current) =>
      withNote(current, INTERRUPTED, interrupted),
    );
  }

  async function answer(page: PageRequest): Promise<Answer> {
    const name = page.params.get('do');
    if (name === undefined) return show(page);
    // One browser's actions take turns, so the second of two clicks sees what the first did.
    const browser = await browsers.find(page.req);
    const run = () => act(page, name);
    return browser?.record ? withLock(storage.store, `account ${browser.id}`, run) : run();
  }

  const declared = [...actions.values()].flatMap(({ fields = [] }) => fields);
  return { fields: ['do', 'ask', FORM_ID_FIELD, ...declared], signsIn: true, answer };
}
