import type { Accounts } from '../../accounts/create-accounts.js';
import { ADD_FACTOR_PAGE, addFirstTypedFactor } from '../../http/flow/first-factor.js';
import type { SignInMethod } from '../../http/flow/flow-step.js';
import type { AccountRequest, AccountSection } from '../../http/pages/account-section.js';
import { RECENT } from '../../http/pages/account-section.js';
import { addOnAccountPage, nameInput } from '../../http/pages/add-factor.js';
import { form } from '../../http/pages/form-parts.js';
import { type Html, html } from '../../http/pages/html.js';
import type { Answer, PageRequest } from '../../http/pages/page.js';
import type { Sentence } from '../../http/pages/sentences.js';
import { YUBIKEY_MESSAGES } from './yubikey-messages.js';
import { publicIdOf } from './yubikey-otp.js';

/** Adds a YubiKey on the account page. Only a validation server can check a key by touch. */
export function yubikeySection(
  parts: Pick<Accounts, 'factors'>,
  hasServer: boolean,
): AccountSection {
  function add(account: AccountRequest): Promise<Answer> {
    const { params, text } = account.page;
    const retry = (error: Sentence) => account.show({ error });
    const publicId = hasServer && publicIdOf(params.get('otp') ?? '');
    if (!publicId) return retry(text.from(YUBIKEY_MESSAGES)('yubikey.malformed'));
    return addOnAccountPage(parts, account, [{ type: 'yubikey', publicId }, publicId], retry);
  }

  function show({ page, form: target }: AccountRequest) {
    if (!hasServer) return { view: {}, body: html`` };
    return {
      view: { addable: ['yubikey'] },
      body: form(target, controls(page), { do: 'add_yubikey' }),
    };
  }

  const actions = { add_yubikey: { fields: ['otp', 'name'], maxAge: RECENT, run: add } };
  return { place: 'addFactor', actions, show };
}

/** Adds one as the factor that a sign-in requires. */
export function yubikeyMethod(parts: Pick<Accounts, 'factors'>): SignInMethod {
  return {
    page: ADD_FACTOR_PAGE,
    fields: ['otp'],
    offer: ({ page }, target) => ({
      view: { addable: ['yubikey'] },
      body: form(target, controls(page)),
    }),
    answer(step) {
      const { params, text } = step.page;
      const publicId = publicIdOf(params.get('otp') ?? '');
      if (publicId)
        return addFirstTypedFactor(parts, step, [{ type: 'yubikey', publicId }, publicId]);
      return step.show(ADD_FACTOR_PAGE, text.from(YUBIKEY_MESSAGES)('yubikey.malformed'));
    },
  };
}

function controls({ text }: PageRequest): Html {
  const t = text.from(YUBIKEY_MESSAGES);
  // The key presses Enter after its OTP, so the name comes first.
  return html`${nameInput(t('yubikey.name'), undefined, 'yubikey-name')}
<label for="yubikey">${t('yubikey.touch')}</label>
<input id="yubikey" name="otp" required autocomplete="off" autocapitalize="none" spellcheck="false">
<button type="submit">${t('yubikey.add')}</button>`;
}
