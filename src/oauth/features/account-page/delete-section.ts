import { displayName } from '../../accounts/account-records.js';
import type { AccountRequest, AccountSection } from '../../http/pages/account-section.js';
import { RECENT } from '../../http/pages/account-section.js';
import { button } from '../../http/pages/form-parts.js';
import { messagePage } from '../../http/pages/message-page.js';
import type { Answer } from '../../http/pages/page.js';
import { strong } from '../../http/pages/sentences.js';
import type { ServerParts } from '../feature.js';
import { ACCOUNT_MESSAGES } from './account-messages.js';

/** Where people make their own accounts, they can delete them too. */
export function deleteSection({
  users,
  emit,
}: Pick<ServerParts, 'users' | 'emit'>): AccountSection {
  async function run(account: AccountRequest): Promise<Answer> {
    const { page, user } = account;
    const t = page.text.from(ACCOUNT_MESSAGES);
    const question = await account.ask({
      title: t('account.deleteTitle'),
      message: t('account.deleteWarning', { name: strong(displayName(user)) }),
      button: t('account.delete'),
    });
    if (question) return question;

    if (await users.remove(user.username, page.req)) {
      emit('account_deleted', { user: user.username, formerAddress: user.provedEmail }, page.req);
    }
    return messagePage(page, { title: t('account.deletedTitle'), message: t('account.deleted') });
  }

  return {
    place: 'last',
    actions: { delete_account: { maxAge: RECENT, run } },
    show: ({ page, form }) => ({
      view: { canDelete: true },
      body: button(form, page.text.from(ACCOUNT_MESSAGES)('account.delete'), {
        do: 'delete_account',
        ask: '1',
      }),
    }),
  };
}
