import type { User } from '../../accounts/describe-user.js';
import type { PasswordRules } from '../../accounts/password-rules.js';
import { MAX_PASSWORD_LENGTH } from '../../core/secrets/passwords.js';
import { type Html, html } from './html.js';
import { MESSAGES } from './messages.js';
import type { PageRequest } from './page.js';
import type { Sentence } from './sentences.js';

/** The input for a password that a user chooses. `name` tells a password manager whose it is. */
export function newPasswordInput(
  { text }: PageRequest,
  minLength: number,
  name: string,
  hasFocus = true,
): Html {
  const t = text.from(MESSAGES);
  return html`<input value="${name}" autocomplete="username" readonly hidden>
<label for="password">${t('newPassword.label')}</label>
<input id="password" name="password" type="password" required minlength="${minLength}"
  autocomplete="new-password" aria-describedby="password-hint"${hasFocus && ' autofocus'}>
<small id="password-hint">${t('newPassword.hint', { count: minLength })}</small>`;
}

/** Returns the form's `password` if the user may have it, and otherwise why not. */
export async function readNewPassword(
  { params, text, settings }: PageRequest,
  rules: PasswordRules,
  user: User,
): Promise<string | Sentence> {
  const t = text.from(MESSAGES);
  const password = params.get('password') ?? '';
  const problem = await rules.problemWith(password, user, settings.name);
  if (problem === undefined) return password;
  if (typeof problem === 'object') return t('newPassword.refused', problem);
  return t(`newPassword.${problem}`, {
    count: problem === 'tooLong' ? MAX_PASSWORD_LENGTH : rules.minLength,
  });
}
