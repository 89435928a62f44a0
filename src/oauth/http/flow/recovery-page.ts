import { randomToken } from '../../../random.js';
import type { KnownUser } from '../../accounts/account-records.js';
import { displayName } from '../../accounts/account-records.js';
import type { Accounts } from '../../accounts/create-accounts.js';
import { digest } from '../../core/secrets/digest.js';
import { form, mainButton } from '../pages/form-parts.js';
import { html } from '../pages/html.js';
import { MESSAGES } from '../pages/messages.js';
import { drawRecoveryCodes } from '../pages/recovery-list.js';
import type { RecoveryCodesView } from '../pages/views.js';
import type { FlowPage, Step } from './flow-step.js';
import { storedForm } from './flow-step.js';

type Parts = Pick<Accounts, 'factors'>;

const NAME = 'recoveryCodes';
const SAVED_FIELD = 'codes_saved';

/** Makes recovery codes for a user who has just got their first factor. The flow shows them before it goes on. */
export async function handOutRecoveryCodes({ factors }: Parts, step: Step, user: KnownUser) {
  const note = randomToken();
  step.flow.pauseAt({ page: NAME, note });
  await factors.newRecoveryCodes(user, step.page.req, await seedOf(step));
  await step.flow.load();
}

/** The request's token is not in the store, so the store cannot give the codes away. */
async function seedOf({ flow }: Step): Promise<string> {
  return digest(`${await flow.save()} ${flow.record.attempt?.pause?.note}`);
}

/** Shows the codes, also after a reload, until the user goes on. */
export function recoveryPage({ factors }: Parts): FlowPage {
  return {
    isStored: true,
    fields: [SAVED_FIELD],

    async show(step) {
      const { page, flow } = step;
      const { user } = flow.requireCandidate();
      const target = await storedForm(step);
      const view: RecoveryCodesView = {
        ...target,
        fields: { ...target.fields, [SAVED_FIELD]: '1' },
        username: displayName(user),
        newRecoveryCodes: factors.liveRecoveryCodes(user, await seedOf(step)),
      };
      const { title, body } = drawRecoveryCodes(page, user, view.newRecoveryCodes);
      const onward = form(view, mainButton(page.text.from(MESSAGES)('common.continue')));
      return { name: NAME, view, title, body: html`${body}\n${onward}` };
    },

    answer: async ({ flow }) => void flow.pauseAt(undefined),
  };
}
