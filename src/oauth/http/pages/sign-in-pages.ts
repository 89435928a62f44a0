import { alert, form, links, otpInput } from './form-parts.js';
import { type Html, html } from './html.js';
import { layout } from './layout.js';
import type {
  AuthView,
  ConsentView,
  DeviceView,
  LogoutView,
  MessageView,
  RequestView,
  TwoFactorView,
} from './views.js';

// In each form the main button comes first, because Enter presses the first one.

const PROMPTS = {
  totp: 'enter the code from your authenticator app',
  yubikey: 'touch your YubiKey',
};

export function authPage(view: AuthView): string {
  const isRetry = Boolean(view.username);
  const controls = html`<label for="username">Username</label>
<input id="username" name="username" value="${view.username}" required
  autocomplete="username" autocapitalize="none" spellcheck="false"${!isRetry && ' autofocus'}>
<label for="password">Password</label>
<input id="password" name="password" type="password" required
  autocomplete="current-password"${isRetry && ' autofocus'}>
<button class="main" type="submit">${view.signInOnly ? 'Sign in' : 'Sign in and allow'}</button>
${wayOut(view, view.signInOnly ? 'Cancel' : 'Deny')}`;
  return layout(
    view.service,
    'Sign in',
    html`${request(view)}${alert(view)}${form(view, controls)}`,
  );
}

export function twoFactorPage(view: TwoFactorView): string {
  const prompt = view.factors.map((type) => PROMPTS[type]).join(' or ');
  const hasLetters = view.factors.includes('yubikey') || view.hasRecoveryCodes;
  const controls = html`${otpInput('One-time code', hasLetters ? 'text' : 'numeric')}
<button class="main" type="submit">Verify</button>
${wayOut(view, 'Cancel')}`;
  const content = html`${request(view)}
<p>To continue as <strong>${view.username}</strong>, ${prompt}.
${view.hasRecoveryCodes && 'A recovery code works too.'}</p>
${alert(view)}${form(view, controls)}`;
  return layout(view.service, 'Verify it is you', content);
}

export function consentPage(view: ConsentView): string {
  const controls = html`<button class="main" type="submit" name="allow" value="1">Allow</button>
${wayOut(view, 'Deny')}`;
  const content = html`${request(view)}
<p>You are signed in as <strong>${view.username}</strong>.</p>
${alert(view)}${form(view, controls)}
${links({ href: view.switchAccountUrl, text: 'Use another account' })}`;
  return layout(view.service, 'Allow access?', content);
}

export function devicePage(view: DeviceView): string {
  const controls = html`<label for="user_code">Code</label>
<input id="user_code" name="user_code" value="${view.userCode}" required autofocus
  autocomplete="off" autocapitalize="characters" spellcheck="false">
<button class="main" type="submit">Continue</button>`;
  const content = html`<p>Enter the code that your device shows.</p>
${alert(view)}${form(view, controls)}
${links({ href: view.cancelUrl, text: 'Cancel' })}`;
  return layout(view.service, 'Connect a device', content);
}

export function logoutPage(view: LogoutView): string {
  const content = html`<p>You are signed in as <strong>${view.username}</strong>.</p>
${alert(view)}${form(view, html`<button class="main" type="submit">Sign out</button>`)}
${links({ href: view.cancelUrl, text: 'Stay signed in' })}`;
  return layout(view.service, 'Sign out?', content);
}

export function messagePage({
  service,
  title,
  message,
  isError,
  links: ways,
}: MessageView): string {
  const content = html`<p role="${isError ? 'alert' : 'status'}">${message}</p>\n${links(...ways)}`;
  return layout(service, title, content);
}

/** Who asks, for what, and where the browser goes afterwards. */
function request(view: RequestView): Html {
  const { client, permissions = [], resources = [], redirectHost, userCode } = view;
  const name = html`<strong>${client.name}</strong>`;
  if (view.signInOnly) return html`<p>Continue to ${name}.</p>`;

  const where = resources.length > 0 && html` at <strong>${resources.join(', ')}</strong>`;
  const items = permissions.map(({ description }) => html`<li>${description}</li>`);
  const asks =
    items.length > 0
      ? html`<p>${name} asks for this access to your account${where}:</p>\n<ul class="access">${items}</ul>`
      : html`<p>${name} asks to know who you are${where}.</p>`;
  return html`${asks}
${redirectHost && html`<p>You will be sent back to <strong>${redirectHost}</strong>.</p>`}
${
  userCode &&
  html`<p>Go on only if you have the device with you, and it shows this code:</p>
<p><code>${userCode}</code></p>`
}
${client.selfRegistered && unverified(view)}`;
}

function unverified({ client, service }: RequestView): Html {
  const origin = client.id.startsWith('https://') && new URL(client.id).host;
  return html`<p role="note">This application registered itself${origin && ` from ${origin}`}.
${service} has not verified it, so go on only if you trust it.</p>`;
}

function wayOut({ cancelUrl }: RequestView, text: string): Html {
  if (cancelUrl !== undefined) return links({ href: cancelUrl, text: 'Cancel' });
  return html`<button type="submit" name="deny" value="1" formnovalidate>${text}</button>`;
}
