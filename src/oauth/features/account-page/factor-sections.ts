import type { FactorSummary } from '../../accounts/user-factors.js';
import { required } from '../../core/oauth-error.js';
import type { AccountRequest, AccountSection } from '../../http/pages/account-section.js';
import { RECENT } from '../../http/pages/account-section.js';
import { button, links, row, rows } from '../../http/pages/form-parts.js';
import { html } from '../../http/pages/html.js';
import { MESSAGES } from '../../http/pages/messages.js';
import type { Answer, PageRequest } from '../../http/pages/page.js';
import { drawRecoveryCodes } from '../../http/pages/recovery-list.js';
import { removeOnAccountPage } from '../../http/pages/remove-factor.js';
import { strong } from '../../http/pages/sentences.js';
import { dateOf } from '../../http/pages/time-in-words.js';
import type { ServerParts } from '../feature.js';
import { ACCOUNT_MESSAGES } from './account-messages.js';

type Parts = Pick<ServerParts, 'hasDirectory' | 'factors' | 'otps'>;

/** Lists the user's second factors. A directory's cannot be removed here. */
export function factorsSection({ hasDirectory, factors }: Parts): AccountSection {
  async function remove(account: AccountRequest): Promise<Answer> {
    const { page, user } = account;
    const t = page.text.from(ACCOUNT_MESSAGES);
    const id = required('id', page.params.get('id'));
    const factor = factors.list(user).find((held) => held.id === id);
    const name = strong(factor ? nameOfFactor(page, factor) : id);
    return removeOnAccountPage({ factors }, account, id, {
      title: t('factors.removeTitle'),
      message: t('factors.removeWarning', { name }),
      button: t('factors.remove'),
      notice: t('factors.removed'),
    });
  }

  function show({ page, user, form }: AccountRequest) {
    const t = page.text.from(ACCOUNT_MESSAGES);
    const held = factors.list(user);
    const items = held.map((factor) => {
      const { id, type, name, createdAt } = factor;
      const since =
        createdAt === undefined ? id : t('factors.addedOn', { date: dateOf(page.text, createdAt) });
      const action =
        !hasDirectory && button(form, t('factors.remove'), { do: 'remove_factor', id, ask: '1' });
      return row(
        nameOfFactor(page, factor),
        [name && html`${t(`factors.${type}`)}. `, since],
        action,
      );
    });
    return {
      view: { factors: held },
      body: html`<h2>${t('factors.title')}</h2>\n${rows(items, t('factors.none'))}`,
    };
  }

  const actions = { remove_factor: { fields: ['id'], maxAge: RECENT, run: remove } };
  return { place: 'factors', actions: hasDirectory ? undefined : actions, show };
}

function nameOfFactor({ text }: PageRequest, { name, type }: FactorSummary): string {
  return name ?? text.from(ACCOUNT_MESSAGES)(`factors.${type}`).text;
}

export function recoverySection({ hasDirectory, factors, otps }: Parts): AccountSection {
  async function renew(account: AccountRequest): Promise<Answer> {
    const { page, user, url } = account;
    const t = page.text.from(ACCOUNT_MESSAGES);
    if (factors.idsOf(user).length === 0) return account.show({ error: t('recovery.needsFactor') });

    const confirmation = {
      title: t('recovery.replaceTitle'),
      message: t('recovery.replaceWarning'),
      button: t('recovery.replace'),
    };
    const question = otps.recoveryCodesOf(user).length > 0 && (await account.ask(confirmation));
    if (question) return question;

    const { seed, isRepeat } = await account.once();
    const codes = isRepeat
      ? factors.liveRecoveryCodes(user, seed)
      : await factors.newRecoveryCodes(user, page.req, seed);
    if (codes.length === 0) return account.show({ error: t('recovery.gone') });
    const { title, body } = drawRecoveryCodes(page, user, codes);
    const back = links({ href: url, text: page.text.from(MESSAGES)('common.backToAccount') });
    return account.show({
      step: { view: { newRecoveryCodes: codes }, title, body: html`${body}\n${back}` },
    });
  }

  function show({ page, user, form }: AccountRequest) {
    const t = page.text.from(ACCOUNT_MESSAGES);
    const count = otps.recoveryCodesOf(user).length;
    const body = html`<h2>${t('recovery.title')}</h2>
<p>${t('recovery.left', { count })}</p>
${button(form, t('recovery.new'), { do: 'new_recovery_codes', ask: '1' })}`;
    const isOffered = !hasDirectory && factors.idsOf(user).length > 0;
    return { view: { recoveryCodesLeft: count }, body: html`${isOffered && body}` };
  }

  const actions = { new_recovery_codes: { maxAge: RECENT, run: renew } };
  return { place: 'recovery', actions: hasDirectory ? undefined : actions, show };
}
