import type { Accounts } from '../../accounts/create-accounts.js';
import type { Need } from '../../accounts/user-factors.js';
import type { AccountRequest } from './account-section.js';
import type { Confirmation } from './message-page.js';
import { MESSAGES } from './messages.js';
import type { Answer } from './page.js';
import type { Sentence } from './sentences.js';

/** Removes a factor on the account page, once the user has confirmed it, unless they cannot do without. */
export async function removeOnAccountPage(
  { factors }: Pick<Accounts, 'factors'>,
  account: AccountRequest,
  id: string,
  words: Confirmation & { readonly notice: Sentence },
): Promise<Answer> {
  const { page, user } = account;
  const refuse = (need: Need) =>
    account.show({ error: page.text.from(MESSAGES)(`factor.${need}`) });
  // A second press of the button finds it gone.
  if (!factors.idsOf(user).includes(id)) return account.done(words.notice);

  const question = await account.ask(words);
  const need = await factors[question ? 'needFor' : 'removeOwn'](user, id, page.req);
  if (need) return refuse(need);
  if (question) return question;
  await account.vouchFor({ removed: id });
  return account.done(words.notice);
}
