import { displayName } from '../../accounts/account-records.js';
import type { Accounts } from '../../accounts/create-accounts.js';
import { withQuery } from '../../core/urls.js';
import type { SignIns } from '../../sign-in/create-sign-in.js';
import type { Tokens } from '../../tokens/create-tokens.js';
import { alert, form, links, mainButton, otpInput } from '../pages/form-parts.js';
import { type Html, html } from '../pages/html.js';
import { MESSAGES } from '../pages/messages.js';
import type { Answer, PageRequest } from '../pages/page.js';
import { unlessThrottled } from '../pages/page.js';
import { type Sentence, strong } from '../pages/sentences.js';
import type { TwoFactorView } from '../pages/views.js';
import type { FlowPage, Step } from './flow-step.js';
import { storedForm } from './flow-step.js';
import { agreedView, drawQuestion, wayOut } from './question.js';

type Parts = Pick<Accounts & Tokens & SignIns, 'otps' | 'resources' | 'requests'>;

const MAX_TRIES = 5;

/** The page that asks for a second factor. It takes one-time passwords and recovery codes itself. */
export function codePage({ otps, resources, requests }: Parts): FlowPage {
  async function show(step: Step, error?: Sentence): Promise<Answer> {
    const { page, flow } = step;
    const t = page.text.from(MESSAGES);
    const { user } = flow.requireCandidate();
    const form = await storedForm(step, error);
    const factors = [...new Set(user.factors?.map(({ type }) => type))];
    const hasRecoveryCodes = otps.recoveryCodesOf(user).length > 0;
    const triesLeft = MAX_TRIES - (await requests.guesses(await flow.save()));

    const view: TwoFactorView = {
      ...form,
      ...agreedView(step, resources),
      username: displayName(user),
      factors,
      hasRecoveryCodes,
      triesLeft,
    };
    const offers = await step.offers('twoFactor', view);
    const body = html`${drawQuestion(page, view)}${drawCodeForm(page, view, error)}${offers.body}
${drawOtherKind(page, view)}${wayOut(page, view, 'cancel')}`;
    return { name: 'twoFactor', view: { ...view, ...offers.view }, title: t('code.title'), body };
  }

  async function answer(step: Step): Promise<Answer | undefined> {
    const { page, flow } = step;
    const t = page.text.from(MESSAGES);
    const tries = await requests.countGuess(await flow.save());
    if (tries > MAX_TRIES) return step.refuse('tooManyCodes');

    const { user } = flow.requireCandidate();
    const asker = { client: flow.request.question?.client.id };
    if (await otps.passes(user, page.params.get('otp') ?? '', asker, page.req)) {
      flow.addSecondFactor(['otp']);
      return undefined;
    }
    if (tries === MAX_TRIES) return step.refuse('tooManyCodes');
    return show(step, t(tries === MAX_TRIES - 1 ? 'code.lastTry' : 'code.wrong'));
  }

  return {
    isStored: true,
    fields: ['otp'],
    show,
    answer: (step) =>
      unlessThrottled(
        step.page,
        () => answer(step),
        (error) => show(step, error),
      ),
  };
}

function wantsRecovery({ params }: PageRequest, view: TwoFactorView): boolean {
  return view.hasRecoveryCodes === true && params.has('recovery');
}

function drawCodeForm(page: PageRequest, view: TwoFactorView, error: Sentence | undefined): Html {
  const t = page.text.from(MESSAGES);
  const name = strong(view.username);
  const verify = mainButton(t('code.verify'));
  if (wantsRecovery(page, view)) {
    return html`<p>${t('code.askRecovery', { name })}</p>
${alert(error)}${form(view, html`${otpInput(t('code.recoveryLabel'), 'text')}\n${verify}`, { recovery: '1' })}`;
  }
  const [first, second] = view.factors;
  if (first === undefined) return html`<p>${t('code.ask', { name })}</p>\n${alert(error)}`;
  // A YubiKey is a keyboard of its own, and needs none on the screen.
  const input = otpInput(t('code.label'), view.factors.includes('totp') ? 'numeric' : 'text');
  return html`<p>${t(second ? 'code.askEither' : `code.ask.${first}`, { name })}</p>
${alert(error)}${form(view, html`${input}\n${verify}`)}`;
}

/** The link between the page for a factor and the one for a recovery code. */
function drawOtherKind(page: PageRequest, view: TwoFactorView): Html {
  const t = page.text.from(MESSAGES);
  const isRecovery = wantsRecovery(page, view);
  const href = withQuery(view.action, { ...view.fields, recovery: isRecovery ? undefined : 1 });
  return links(
    view.hasRecoveryCodes && { href, text: t(isRecovery ? 'code.useFactor' : 'code.useRecovery') },
  );
}
