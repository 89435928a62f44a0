import type { KnownUser, UserRecord } from '../../accounts/account-records.js';
import { displayName } from '../../accounts/account-records.js';
import { describeUser } from '../../accounts/describe-user.js';
import { hashPassword } from '../../core/secrets/passwords.js';
import type { AccountRequest, AccountSection } from '../../http/pages/account-section.js';
import { formFor, RECENT } from '../../http/pages/account-section.js';
import { alert, button, form, links, mainButton } from '../../http/pages/form-parts.js';
import { html } from '../../http/pages/html.js';
import { MESSAGES } from '../../http/pages/messages.js';
import { newPasswordInput, readNewPassword } from '../../http/pages/new-password.js';
import type { Answer, Page } from '../../http/pages/page.js';
import { unlessThrottled } from '../../http/pages/page.js';
import { Sentence } from '../../http/pages/sentences.js';
import type { ServerParts } from '../feature.js';
import { PASSWORD_MESSAGES } from './password-messages.js';

type Parts = Pick<ServerParts, 'users' | 'passwords' | 'passwordRules' | 'factors'>;

/** What the change of password adds to the view of the account page. */
export interface PasswordViews {
  /** Only where users can change it. Without a password so far, `current_password` is not asked for. */
  readonly password?: { readonly isSet: boolean; readonly minLength: number };
}

const hasPassword = (user: KnownUser) => (user as UserRecord).password !== undefined;

/** Lets users change their password, or set their first. Only for users in the store. */
export function passwordSection({
  users,
  passwords,
  passwordRules,
  factors,
}: Parts): AccountSection {
  const { minLength } = passwordRules;

  function start(account: AccountRequest, error?: Sentence): Promise<Page> {
    const { page, user, url } = account;
    const t = page.text.from(PASSWORD_MESSAGES);
    const isSet = hasPassword(user);
    const current = html`<label for="current_password">${t('password.current')}</label>
<input id="current_password" name="current_password" type="password" required autofocus
  autocomplete="current-password">`;
    const controls = html`${isSet && current}
${newPasswordInput(page, minLength, displayName(user), !isSet)}
${mainButton(t('password.save'))}`;
    const view = formFor(account, { do: 'change_password' });
    const body = html`<p>${t('password.endsOthers')}</p>
${alert(error)}${form(view, controls)}
${links({ href: url, text: page.text.from(MESSAGES)('common.cancel') })}`;
    return account.show({
      error,
      step: { view, title: t(isSet ? 'password.change' : 'password.set'), body },
    });
  }

  async function change(account: AccountRequest): Promise<Answer> {
    const { page, user } = account;
    const { req, params } = page;
    const t = page.text.from(PASSWORD_MESSAGES);
    if (!params.has('current_password', 'password')) return start(account);
    // The second click of two brings a password that the first has replaced.
    if (await account.wasUsed()) return account.done(t('password.changed'));

    const current = params.get('current_password') ?? '';
    if (hasPassword(user) && !(await passwords.matches(user, current, { source: req.ip }, req))) {
      return start(account, t('password.currentWrong'));
    }
    const chosen = await readNewPassword(
      page,
      passwordRules,
      describeUser(factors, user as UserRecord),
    );
    if (chosen instanceof Sentence) return start(account, chosen);

    const password = await hashPassword(chosen);
    await users.choosePassword(user, { password, isReset: false }, account.keepThrough, req);
    await account.once();
    return account.done(t('password.changed'));
  }

  const run = (account: AccountRequest) =>
    unlessThrottled(
      account.page,
      () => change(account),
      (error) => start(account, error),
    );

  function show({ page, user, form: target }: AccountRequest) {
    const view: PasswordViews = { password: { isSet: hasPassword(user), minLength } };
    const label = page.text.from(PASSWORD_MESSAGES)(
      hasPassword(user) ? 'password.change' : 'password.set',
    );
    return { view, body: button(target, label, { do: 'change_password' }) };
  }

  const fields = ['current_password', 'password'];
  return {
    place: 'profile',
    actions: { change_password: { fields, maxAge: RECENT, run, resume: start } },
    show,
  };
}
