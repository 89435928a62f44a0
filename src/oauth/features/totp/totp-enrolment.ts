import { displayName } from '../../accounts/account-records.js';
import type { Vault } from '../../core/secrets/vault.js';
import type { AccountRequest } from '../../http/pages/account-section.js';
import { nameInput } from '../../http/pages/add-factor.js';
import { alert, form, mainButton, otpInput } from '../../http/pages/form-parts.js';
import { Html, html } from '../../http/pages/html.js';
import { MESSAGES } from '../../http/pages/messages.js';
import { Phrase, type Sentence } from '../../http/pages/sentences.js';
import type { FormView } from '../../http/pages/views.js';
import { totpUri } from './totp-codes.js';
import { TOTP_MESSAGES } from './totp-messages.js';

/** The secret of an app that is being added. It is kept on the server, so a reload shows the same one. */
export type PendingSecret = { readonly secret: string } | { readonly sealed: string };

const PLACE = 'authenticator that is being added';

export function toPending(vault: Vault, secret: string): PendingSecret {
  return vault.isOn ? { sealed: vault.seal(PLACE, secret) } : { secret };
}

/** Returns undefined if there is none, or if the keys have changed since it was made. */
export function openPendingSecret(
  vault: Vault,
  pending: PendingSecret | undefined,
): string | undefined {
  if (pending === undefined || 'secret' in pending) return pending?.secret;
  return vault.isCurrent(pending.sealed) ? vault.open(PLACE, pending.sealed) : undefined;
}

/** The QR code and the form for its first code. */
export async function drawEnrolment(
  { page, user }: Pick<AccountRequest, 'page' | 'user'>,
  secret: string,
  target: Pick<FormView, 'action' | 'fields'>,
  error?: Sentence,
) {
  const { text, settings, params } = page;
  const t = text.from(TOTP_MESSAGES);
  const uri = totpUri({ issuer: settings.name, account: displayName(user) }, secret);
  const qrSvg = (await import('uqr')).renderSVG(uri, { ecc: 'M', border: 4 });
  const open = t('totp.open');
  const link = new Phrase(open.text, html`<a href="${uri}">${open}</a>`.markup);
  const controls = html`${otpInput(t('totp.code'), 'numeric')}
${nameInput(text.from(MESSAGES)('factor.name'), params.get('name'))}
${mainButton(t('totp.confirm'))}`;
  const body = html`<p>${t('totp.scan')}</p>
<div role="img" aria-label="${t('totp.qrCode')}">${new Html(qrSvg)}</div>
<p>${t('totp.typeKey', { link })}</p>
<p><code>${secret.replace(/.{4}(?=.)/g, '$& ')}</code></p>
${alert(error)}${form(target, controls, { secret })}`;
  return { view: { enrolment: { secret, uri, qrSvg } }, title: t('totp.add'), body };
}
