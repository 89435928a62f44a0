import { alert, form, links, otpInput } from '../../http/pages/form-parts.js';
import { Html, html } from '../../http/pages/html.js';
import { layout } from '../../http/pages/layout.js';
import type { AccountView } from '../../http/pages/views.js';

const FACTOR_NAMES = { totp: 'Authenticator app', yubikey: 'YubiKey' };

export function accountPage(view: AccountView): string {
  if (view.enrolment) return enrolmentPage(view, view.enrolment);
  if (view.newRecoveryCodes) return recoveryCodesPage(view, view.newRecoveryCodes);

  const content = html`<p>You are signed in as <strong>${view.username}</strong>.</p>
${view.notice && html`<p role="status">${view.notice}</p>`}${alert(view)}
${factors(view)}
${logins(view)}
${consents(view)}
${links({ href: view.homeUrl, text: `Back to ${view.service}` }, { href: view.logoutUrl, text: 'Sign out' })}`;
  return layout(view.service, 'Your account', content);
}

function enrolmentPage(
  view: AccountView,
  { secret, uri, qrSvg }: NonNullable<AccountView['enrolment']>,
) {
  const controls = html`${otpInput('The code that the app shows', 'numeric')}
<button class="main" type="submit">Add the app</button>`;
  const content = html`<p>Scan this with your authenticator app.</p>
<div role="img" aria-label="QR code">${new Html(qrSvg)}</div>
<p>On this phone, <a href="${uri}">open the app</a>, or type in this key:</p>
<p><code>${secret.replace(/.{4}(?=.)/g, '$& ')}</code></p>
${alert(view)}${form(view, controls, { do: 'confirm_totp', secret })}
${links({ href: view.action, text: 'Cancel' })}`;
  return layout(view.service, 'Add an authenticator app', content);
}

function recoveryCodesPage(view: AccountView, codes: readonly string[]): string {
  const content = html`<p>If you lose your second factor, each of these codes signs you in once.
Keep them somewhere safe: they are not shown again. Any earlier codes no longer work.</p>
<ul class="codes">${codes.map((code) => html`<li><code>${code}</code></li>\n`)}</ul>
${links({ href: view.action, text: 'Back to your account' })}`;
  return layout(view.service, 'Your recovery codes', content);
}

function factors(view: AccountView): Html {
  const { addable, recoveryCodesLeft } = view;
  const canChange = addable.length > 0;
  const rows = view.factors.map(({ id, type }) =>
    row(FACTOR_NAMES[type], id, canChange && button(view, 'Remove', { do: 'remove_factor', id })),
  );
  const touch = html`<label for="yubikey">To add a YubiKey, click here and touch it</label>
<input id="yubikey" name="otp" required autocomplete="off" autocapitalize="none" spellcheck="false">
<button type="submit">Add the YubiKey</button>`;
  const recovery = html`<h2>Recovery codes</h2>
<p>They sign you in if you lose your second factor. You have ${recoveryCodesLeft} left.</p>
${button(view, 'Get new recovery codes', { do: 'new_recovery_codes' })}`;

  return html`<h2>Second factors</h2>
${list(rows, 'You have no second factor.')}
${addable.includes('totp') && button(view, 'Add an authenticator app', { do: 'add_totp' })}
${addable.includes('yubikey') && form(view, touch, { do: 'add_yubikey' })}
${canChange && rows.length > 0 && recovery}`;
}

function logins(view: AccountView): Html {
  const rows = view.logins.map(({ id, name, createdAt }) => {
    const since = `Since ${new Date(createdAt).toISOString().slice(0, 16).replace('T', ' ')} UTC`;
    return row(name, since, button(view, 'End', { do: 'end_login', id }));
  });
  return html`<h2>Logins</h2>\n${list(rows, 'No application is signed in as you.')}`;
}

function consents(view: AccountView): Html {
  const rows = view.consents.map(({ id, name, permissions }) => {
    const allowed = permissions.map(({ description }) => description).join('; ');
    return row(name, allowed, button(view, 'Withdraw', { do: 'withdraw_consent', id }));
  });
  return html`<h2>Applications you have allowed</h2>\n${list(rows, 'There are none.')}`;
}

function list(rows: Html[], ifEmpty: string): Html {
  return rows.length > 0 ? html`<ul class="rows">${rows}</ul>` : html`<p>${ifEmpty}</p>`;
}

function row(title: string, detail: string, action: Html | false): Html {
  return html`<li><div>${title}<small>${detail}</small></div>${action}</li>\n`;
}

function button(view: AccountView, text: string, fields: Record<string, string>): Html {
  return form(view, html`<button type="submit">${text}</button>`, fields);
}
