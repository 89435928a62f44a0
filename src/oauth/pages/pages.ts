import { escapeHtml, layout } from './layout.js';
import type { AuthView, TwoFactorView } from './views.js';

const PROMPTS = {
  totp: 'enter the code from your authenticator app',
  yubikey: 'touch your YubiKey',
};

export function authPage(view: AuthView): string {
  const isRetry = Boolean(view.username);
  // Allow comes first, because Enter presses the first button.
  const controls = `<label for="username">Username</label>
<input id="username" name="username" value="${escapeHtml(view.username ?? '')}" required
  autocomplete="username" autocapitalize="none" spellcheck="false"${isRetry ? '' : ' autofocus'}>
<label for="password">Password</label>
<input id="password" name="password" type="password" required
  autocomplete="current-password"${isRetry ? ' autofocus' : ''}>
<button type="submit">Sign in and allow</button>
<button type="submit" name="deny" value="1" formnovalidate>Deny</button>`;
  return layout('Sign in', `${consent(view)}\n${form(view, controls)}`);
}

export function twoFactorPage(view: TwoFactorView): string {
  const prompt = view.factors.map((type) => PROMPTS[type]).join(' or ');
  const keyboard = view.factors.includes('yubikey') ? 'text' : 'numeric';
  const controls = `<label for="otp">One-time code</label>
<input id="otp" name="otp" required autofocus inputmode="${keyboard}"
  autocomplete="one-time-code" autocapitalize="none" spellcheck="false">
<button type="submit">Verify</button>`;
  const who = `<p>To continue as <strong>${escapeHtml(view.username)}</strong>, ${prompt}.</p>`;
  return layout('Verify it is you', `${consent(view)}\n${who}\n${form(view, controls)}`);
}

export function errorPage(message: string): string {
  return layout('Cannot sign in', `<p role="alert">${escapeHtml(message)}.</p>`);
}

function consent({ client, scope }: AuthView | TwoFactorView): string {
  const name = `<strong>${escapeHtml(client.name)}</strong>`;
  if (scope.length === 0) return `<p>${name} asks to know who you are.</p>`;
  const items = scope.map(
    (item) => `<li>${item === '*' ? 'Everything (*)' : escapeHtml(item)}</li>`,
  );
  return `<p>${name} asks for this access to your account:</p>\n<ul>${items.join('')}</ul>`;
}

function form({ action, fields, error }: AuthView | TwoFactorView, controls: string): string {
  const hidden = Object.entries(fields).map(
    ([name, value]) => `<input type="hidden" name="${name}" value="${escapeHtml(value)}">`,
  );
  return `${error ? `<p role="alert">${escapeHtml(error)}</p>` : ''}
<form method="post" action="${escapeHtml(action)}">
${hidden.join('\n')}
${controls}
</form>`;
}
