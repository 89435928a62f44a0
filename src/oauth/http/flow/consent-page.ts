import { displayName } from '../../accounts/account-records.js';
import { safeEqual } from '../../core/secrets/digest.js';
import { mindsTime } from '../../sign-in/sign-in-request.js';
import type { Tokens } from '../../tokens/create-tokens.js';
import { alert, form, links } from '../pages/form-parts.js';
import { html } from '../pages/html.js';
import { MESSAGES } from '../pages/messages.js';
import type { Page, PageRequest } from '../pages/page.js';
import { type Sentence, strong } from '../pages/sentences.js';
import type { ConsentView } from '../pages/views.js';
import type { FlowPage, Step } from './flow-step.js';
import { doorForm, storedForm, switchAccountUrl } from './flow-step.js';
import { drawQuestion, questionView } from './question.js';

type Parts = Pick<Tokens, 'resources'>;

/** Whether the form came from a page that was shown to this session. */
export function isOwnForm({ params }: PageRequest, csrf: string | undefined): boolean {
  return csrf !== undefined && safeEqual(params.get('csrf') ?? '', csrf);
}

/** The page that asks a user who is signed in whether a client may have access. */
export function consentPage({ resources }: Parts): FlowPage {
  async function show(step: Step, error?: Sentence): Promise<Page> {
    const { page, flow } = step;
    const t = page.text.from(MESSAGES);
    const { request } = flow;
    const { user, session } = flow.requireCandidate();
    const question = request.question && {
      ...request.question,
      access: flow.grant(request.question),
    };
    // Started afresh, a request that asks for a new sign-in would ask for another.
    const base =
      mindsTime(request) && flow.requireCandidate().isNew
        ? await storedForm(step, error)
        : doorForm(step, error);
    const view: ConsentView = {
      ...base,
      fields: { ...base.fields, csrf: session?.csrf ?? '' },
      ...questionView(page, resources, question, false),
      username: displayName(user),
      switchAccountUrl: switchAccountUrl(step),
    };
    const controls = html`<button class="main" type="submit" name="allow" value="1">${t('consent.allow')}</button>
<button type="submit" name="deny" value="1">${t('common.deny')}</button>`;
    const body = html`${drawQuestion(page, view)}
<p>${t('common.signedInAs', { name: strong(view.username) })}</p>
${alert(error)}${form(view, controls)}
${links({ href: view.switchAccountUrl, text: t('consent.switch') })}`;
    return { name: 'consent', view, title: t('consent.title'), body };
  }

  return {
    fields: ['allow'],
    show,
    async answer(step) {
      const { user, session } = step.flow.requireCandidate();
      if (isOwnForm(step.page, session?.csrf)) return void step.flow.agree(user);
      // Most often the user has signed in as someone else in another tab.
      return {
        ...(await show(step, step.page.text.from(MESSAGES)('consent.outOfDate'))),
        status: 403,
      };
    },
  };
}
