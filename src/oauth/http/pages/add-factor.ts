import type { Accounts } from '../../accounts/create-accounts.js';
import type { Factor } from '../../accounts/factor.js';
import type { FirstFactorOption } from '../../accounts/user-factors.js';
import { MAX_FACTORS } from '../../accounts/user-factors.js';
import { isOAuthError } from '../../core/oauth-error.js';
import type { Params } from '../params.js';
import type { AccountRequest } from './account-section.js';
import { type Html, html } from './html.js';
import { MESSAGES } from './messages.js';
import type { Answer } from './page.js';
import { unlessThrottled } from './page.js';
import type { Sentence } from './sentences.js';

type Parts = Pick<Accounts, 'factors'>;

/** A name that a user typed for something of theirs, or undefined if there is none. */
export function nameIn(params: Params): string | undefined {
  const name = params
    .get('name')
    ?.replace(/[\p{Cc}\p{Cs}\s]+/gu, ' ')
    .trim();
  return name ? [...name].slice(0, MAX_NAME_LENGTH).join('') : undefined;
}

const MAX_NAME_LENGTH = 64;

export function nameInput(label: Html, value: string | undefined, id = 'name'): Html {
  return html`<label for="${id}">${label}</label>
<input id="${id}" name="name" value="${value}" maxlength="${MAX_NAME_LENGTH}" autocomplete="off">`;
}

/** Adds the factor if the form's `otp` comes from it. Otherwise it returns what `retry` shows. */
export async function addTypedFactor(
  { factors }: Parts,
  { page, user, isFirst }: Pick<AccountRequest, 'page' | 'user'> & FirstFactorOption,
  [factor, id]: [factor: Factor, id: string],
  retry: (error: Sentence) => Promise<Answer>,
): Promise<Answer | undefined> {
  const { req, params, text } = page;
  const t = text.from(MESSAGES);
  const held = factors.idsOf(user);
  if (held.length >= MAX_FACTORS && !held.includes(id)) {
    return retry(t('factor.tooMany', { count: MAX_FACTORS }));
  }
  const otp = params.get('otp');
  if (otp === undefined) return retry(t('code.wrong'));

  async function add(): Promise<Answer | undefined> {
    try {
      await factors.add(user, factor, { otp, name: nameIn(params), isFirst }, req);
      return undefined;
    } catch (error) {
      if (!isOAuthError(error, 'invalid_grant')) throw error;
      return retry(t('code.wrong'));
    }
  }
  return unlessThrottled(page, add, retry);
}

/** The same on the account page, where it ends with a notice. */
export async function addOnAccountPage(
  parts: Parts,
  account: AccountRequest,
  [factor, id]: [factor: Factor, id: string],
  retry: (error: Sentence) => Promise<Answer>,
  onAdded?: () => Promise<void>,
): Promise<Answer> {
  // A second press of the button brings a code that the first has spent.
  if (!parts.factors.idsOf(account.user).includes(id)) {
    const refused = await addTypedFactor(parts, account, [factor, id], retry);
    if (refused) return refused;
    // This browser has just shown that it has the factor. The user's other sessions will be asked.
    await account.vouchFor({ added: id, amr: ['otp'] });
    await onAdded?.();
  }
  return account.done(account.page.text.from(MESSAGES)('factor.added'));
}
