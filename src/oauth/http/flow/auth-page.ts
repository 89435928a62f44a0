import { randomToken } from '../../../random.js';
import type { KnownUser } from '../../accounts/account-records.js';
import { signInName } from '../../accounts/account-records.js';
import { withQuery } from '../../core/urls.js';
import type { SignIns } from '../../sign-in/create-sign-in.js';
import type { LoginOptions } from '../../sign-in/own-login.js';
import { loginRequired } from '../../sign-in/requirements.js';
import type { SignInFlow } from '../../sign-in/sign-in-flow.js';
import { mindsTime, promptsForSignIn } from '../../sign-in/sign-in-request.js';
import type { Tokens } from '../../tokens/create-tokens.js';
import { alert, status } from '../pages/form-parts.js';
import { html } from '../pages/html.js';
import { MESSAGES } from '../pages/messages.js';
import type { Answer } from '../pages/page.js';
import { FORM_ID_FIELD } from '../pages/page.js';
import { inView } from '../pages/sentences.js';
import type { AuthView } from '../pages/views.js';
import type { FlowPage, Step } from './flow-step.js';
import { doorForm, startUrl, TOKEN_FIELD } from './flow-step.js';
import { drawQuestion, isSignInOnly, questionView, wayOut } from './question.js';

type Parts = Pick<Tokens & SignIns, 'resources' | 'browsers' | 'hasSessions' | 'ownLogin'>;

/** The page on which a user says who they are. The features bring the ways to do so. */
export function authPage({ resources, browsers, hasSessions, ownLogin }: Parts): FlowPage {
  return {
    async show(step, given) {
      if (ownLogin) return toOwnLogin(step, ownLogin.options);
      const { page, flow } = step;
      const { request, progress } = flow;
      const t = page.text.from(MESSAGES);
      const isPost = page.req.method === 'POST';
      const hasLost =
        progress.stored?.record.attempt !== undefined || (isPost && progress.hasExpired);
      const error = given ?? (hasLost ? t('signIn.expired') : undefined);
      const isOwnDemand = !request.question || flow.unmet?.maxAge !== undefined;
      const notice = isAskedAgain(flow) && isOwnDemand ? t('signIn.again') : undefined;

      const form = doorForm(step, error);
      if (hasSessions()) browsers.mark(page.req);
      const fields = { ...form.fields, ...(hasSessions() && { [FORM_ID_FIELD]: formIdOf(step) }) };
      const signInOnly = isSignInOnly(request);
      const view: AuthView = {
        ...form,
        fields,
        ...inView('notice', notice),
        ...questionView(page, resources, request.question, signInOnly),
        username: typedName(step),
      };
      const offers = await step.offers('auth', view);
      const body = html`${drawQuestion(page, view)}${status(notice)}${alert(error)}${offers.body}
${wayOut(page, view, signInOnly ? 'cancel' : 'deny')}`;
      const code = isPost && (progress.isMisused || progress.isForeign) ? 400 : 200;
      return {
        name: 'auth',
        view: { ...view, ...offers.view },
        title: t('signIn.title'),
        body,
        status: code,
      };
    },
  };
}

/** The name to put in the form: as last typed, or the client's hint, or whoever is asked again. */
export function typedName({ page, flow }: Step): string | undefined {
  const { request, record, known, progress } = flow;
  const earlier = progress.isForeign ? undefined : record.loginHint;
  const same = known && isAskedAgain(flow) ? signInName(known.user) : undefined;
  return page.params.get('username') ?? earlier ?? request.loginHint ?? same;
}

/** Whether the user is signed in, but too long ago. */
function isAskedAgain({ known, request, unmet }: SignInFlow): boolean {
  return known !== undefined && (request.maxAge ?? unmet?.maxAge) !== undefined;
}

/** Names the form, and the sign-in that the browser had when it was first shown. A retry keeps both. */
function formIdOf({ page, flow }: Step): string {
  const kept = page.req.method === 'POST' ? page.params.get(FORM_ID_FIELD) : undefined;
  return kept ?? `${randomToken(16)}.${flow.known?.session?.signInId ?? ''}`;
}

/** Whether the browser has signed in since this form was shown: through it, or as the user that it names. */
export function isOvertaken({ page, flow }: Step, names: (user: KnownUser) => boolean): boolean {
  const formId = page.params.get(FORM_ID_FIELD);
  const { user, session } = flow.known ?? {};
  if (formId === undefined || !user || !session || formId.endsWith(`.${session.signInId}`))
    return false;
  return session.formId === formId || names(user);
}

async function toOwnLogin(step: Step, login: LoginOptions): Promise<Answer> {
  const { flow } = step;
  const { request, known } = flow;
  const fresh = known !== undefined || promptsForSignIn(request);
  if (!fresh && !mindsTime(request)) return { location: login.url(startUrl(step), { fresh }) };

  // Sending the user there once more would go round in circles.
  if (known && flow.record.trip && !flow.record.completion)
    throw loginRequired('The sign-in was not renewed');
  flow.remember({ trip: { leftAt: Date.now() } });
  const returnTo = withQuery(step.doorPath, { [TOKEN_FIELD]: await flow.save() });
  return { location: login.url(returnTo, { fresh }) };
}
