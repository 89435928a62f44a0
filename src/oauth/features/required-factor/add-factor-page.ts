import { displayName } from '../../accounts/account-records.js';
import { ADD_FACTOR_PAGE } from '../../http/flow/first-factor.js';
import type { FlowPage, Step } from '../../http/flow/flow-step.js';
import { boundForm, switchAccountUrl } from '../../http/flow/flow-step.js';
import { agreedView, wayOut } from '../../http/flow/question.js';
import { alert, links } from '../../http/pages/form-parts.js';
import { html } from '../../http/pages/html.js';
import { MESSAGES } from '../../http/pages/messages.js';
import type { Page } from '../../http/pages/page.js';
import { type Sentence, strong } from '../../http/pages/sentences.js';
import type { RequestView } from '../../http/pages/views.js';
import type { ServerParts } from '../feature.js';
import { REQUIRED_MESSAGES } from './required-messages.js';

/** The page on which a user adds the second factor that they must have. Its forms are in the manual. */
export interface AddFactorView extends RequestView {
  readonly username: string;
  /** The types of factor that can be added. With a `directory` there are none. */
  readonly addable: readonly string[];
  /** The authenticator app that can be added. `qrSvg` is markup, and not to be escaped. */
  readonly enrolment?: { readonly secret: string; readonly uri: string; readonly qrSvg: string };
  /** Repeats the request with a new sign-in. */
  readonly switchAccountUrl: string;
}

export function addFactorPage({
  resources,
  hasDirectory,
}: Pick<ServerParts, 'resources' | 'hasDirectory'>): FlowPage {
  async function show(step: Step, error?: Sentence): Promise<Page> {
    const { page, flow } = step;
    const t = page.text.from(REQUIRED_MESSAGES);
    // Finding an app and scanning its code takes longer than a session stays recent.
    if (!hasDirectory) flow.allowTime();
    const view: AddFactorView = {
      ...(await boundForm(step, ADD_FACTOR_PAGE, error)),
      ...agreedView(step, resources),
      username: displayName(flow.requireCandidate().user),
      addable: [],
      switchAccountUrl: switchAccountUrl(step),
    };
    const offers = await step.offers(ADD_FACTOR_PAGE, view);
    const name = strong(view.username);
    const why = hasDirectory
      ? alert(t('addFactor.notHere', { name }))
      : html`<p>${t('addFactor.why', { name })}</p>\n${alert(error)}`;
    const other = { href: view.switchAccountUrl, text: page.text.from(MESSAGES)('consent.switch') };
    return {
      name: ADD_FACTOR_PAGE,
      view: { ...view, ...offers.view },
      title: t(hasDirectory ? 'addFactor.neededTitle' : 'addFactor.title'),
      body: html`${why}${offers.body}${wayOut(page, view, 'cancel')}${links(other)}`,
      status: hasDirectory ? 403 : 200,
    };
  }
  return { isStored: true, show };
}
