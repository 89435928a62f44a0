import { ADD_FACTOR_PAGE, addFirstTypedFactor } from '../../http/flow/first-factor.js';
import type { SignInMethod, Step } from '../../http/flow/flow-step.js';
import { html } from '../../http/pages/html.js';
import type { ServerParts } from '../feature.js';
import { newTotpSecret, totpId } from './totp-codes.js';
import type { PendingSecret } from './totp-enrolment.js';
import { drawEnrolment, openPendingSecret, toPending } from './totp-enrolment.js';

/** Adds an authenticator app as the factor that a sign-in requires. */
export function totpMethod(parts: Pick<ServerParts, 'storage' | 'factors'>): SignInMethod {
  const { vault } = parts.storage;

  /** It stays with the request, so that a reload shows the code that the user has scanned. */
  async function pendingSecret({ flow }: Step): Promise<string> {
    const { notes } = flow.record;
    const name = `totp ${flow.requireCandidate().user.username}`;
    const kept = openPendingSecret(vault, notes?.[name] as PendingSecret | undefined);
    if (kept) return kept;
    const secret = newTotpSecret();
    flow.remember({ notes: { ...notes, [name]: toPending(vault, secret) } });
    await flow.save();
    return secret;
  }

  return {
    page: ADD_FACTOR_PAGE,
    fields: ['secret'],

    async offer(step, target) {
      const { user } = step.flow.requireCandidate();
      const secret = await pendingSecret(step);
      const { view, title, body } = await drawEnrolment({ page: step.page, user }, secret, target);
      return { view: { ...view, addable: ['totp'] }, body: html`<h2>${title}</h2>\n${body}` };
    },

    async answer(step) {
      const factor = { type: 'totp', secret: await pendingSecret(step) } as const;
      return addFirstTypedFactor(parts, step, [factor, totpId(factor)]);
    },
  };
}
