import { OAuthError, required } from '../../core/oauth-error.js';
import type { AccountRequest, AccountSection } from '../../http/pages/account-section.js';
import { RECENT } from '../../http/pages/account-section.js';
import { addOnAccountPage } from '../../http/pages/add-factor.js';
import { button, links } from '../../http/pages/form-parts.js';
import { html } from '../../http/pages/html.js';
import { MESSAGES } from '../../http/pages/messages.js';
import type { Answer, Page } from '../../http/pages/page.js';
import type { Sentence } from '../../http/pages/sentences.js';
import type { ServerParts } from '../feature.js';
import { isEnrolledSecret, newTotpSecret, totpId } from './totp-codes.js';
import type { PendingSecret } from './totp-enrolment.js';
import { drawEnrolment, openPendingSecret, toPending } from './totp-enrolment.js';
import { TOTP_MESSAGES } from './totp-messages.js';

type Parts = Pick<ServerParts, 'storage' | 'factors'>;

const NOTE = 'totp';

/** Adds an authenticator app on the account page. */
export function totpSection(parts: Parts): AccountSection {
  const { vault } = parts.storage;

  async function start(account: AccountRequest): Promise<Answer> {
    const kept = openPendingSecret(
      vault,
      account.session.notes?.[NOTE] as PendingSecret | undefined,
    );
    const secret = kept ?? newTotpSecret();
    if (!kept) await account.note(NOTE, toPending(vault, secret));
    return show(account, secret);
  }

  async function show(account: AccountRequest, secret: string, error?: Sentence): Promise<Page> {
    const { form, page, url } = account;
    const target = { ...form, fields: { ...form.fields, do: 'confirm_totp' } };
    const step = await drawEnrolment(account, secret, target, error);
    const cancel = links({ href: url, text: page.text.from(MESSAGES)('common.cancel') });
    return account.show({ error, step: { ...step, body: html`${step.body}\n${cancel}` } });
  }

  async function confirm(account: AccountRequest): Promise<Answer> {
    const secret = required('secret', account.page.params.get('secret'));
    if (!isEnrolledSecret(secret))
      throw new OAuthError('invalid_request', 'The secret is malformed');
    const factor = { type: 'totp', secret } as const;
    const retry = (error: Sentence) => show(account, secret, error);
    return addOnAccountPage(parts, account, [factor, totpId(factor)], retry, () =>
      account.note(NOTE, undefined),
    );
  }

  function resume(account: AccountRequest): Promise<Answer> | undefined {
    return account.session.notes?.[NOTE] ? start(account) : undefined;
  }

  return {
    place: 'addFactor',
    actions: {
      add_totp: { maxAge: RECENT, run: start, resume },
      // Finding the app and scanning the code takes time too.
      confirm_totp: { fields: ['secret', 'otp', 'name'], maxAge: RECENT * 2, run: confirm, resume },
    },
    show: ({ page, form }) => ({
      view: { addable: ['totp'] },
      body: button(form, page.text.from(TOTP_MESSAGES)('totp.add'), { do: 'add_totp' }),
    }),
  };
}
