import { isCalled } from '../../accounts/account-records.js';
import type { Accounts } from '../../accounts/create-accounts.js';
import { OAuthError } from '../../core/oauth-error.js';
import { isOvertaken, typedName } from '../../http/flow/auth-page.js';
import type { SignInMethod, Step } from '../../http/flow/flow-step.js';
import { isSignInOnly } from '../../http/flow/question.js';
import { form, mainButton } from '../../http/pages/form-parts.js';
import { type Html, html } from '../../http/pages/html.js';
import type { Answer } from '../../http/pages/page.js';
import { unlessThrottled } from '../../http/pages/page.js';
import type { FormView } from '../../http/pages/views.js';
import { WRONG_PASSWORD } from './password-grant.js';
import { PASSWORD_MESSAGES } from './password-messages.js';

type NameLabel = 'password.username' | 'password.usernameOrEmail';

export function passwordForm(
  { passwords }: Pick<Accounts, 'passwords'>,
  label: NameLabel,
): SignInMethod {
  async function answer(step: Step): Promise<Answer | undefined> {
    const { page, flow } = step;
    const { req, params } = page;
    const { isBarePost, question } = flow.request;
    const [name = '', typed = ''] = [params.get('username'), params.get('password')];
    const asker = { source: req.ip, client: question?.client.id };
    const user = name && typed ? await passwords.identify(name, typed, asker, req) : undefined;
    if (user) {
      await flow.identify(user, ['pwd']);
      // The page has shown what is asked, and its button has said so.
      flow.agree(user);
      flow.remember({ loginHint: name });
      return undefined;
    }
    if (isBarePost) throw new OAuthError('access_denied', WRONG_PASSWORD);
    // A reload or Back has sent an earlier try again.
    if (isOvertaken(step, (known) => isCalled(known, name))) return undefined;
    return step.show('auth', page.text.from(PASSWORD_MESSAGES)('password.wrong'));
  }

  return {
    page: 'auth',
    fields: ['username', 'password'],
    offer: (step, target) => ({ body: draw(step, target, label) }),
    answer: (step) =>
      unlessThrottled(
        step.page,
        () => answer(step),
        (error) => step.show('auth', error),
      ),
  };
}

function draw(step: Step, target: FormView, label: NameLabel): Html {
  const t = step.page.text.from(PASSWORD_MESSAGES);
  const name = typedName(step);
  const controls = html`<label for="username">${t(label)}</label>
<input id="username" name="username" value="${name}" required
  autocomplete="username" autocapitalize="none" spellcheck="false"${!name && ' autofocus'}>
<label for="password">${t('password.label')}</label>
<input id="password" name="password" type="password" required
  autocomplete="current-password"${!!name && ' autofocus'}>
${mainButton(t(isSignInOnly(step.flow.request) ? 'password.signIn' : 'password.signInAndAllow'))}`;
  return form(target, controls);
}
