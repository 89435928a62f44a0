import { OAuthError } from '../core/oauth-error.js';
import { consentIn, hasConsented } from '../sign-in/consents.js';
import type { Approval } from '../tokens/record-shapes.js';
import type { SignInRequest } from './errand.js';
import { approvalFor, identify, pathWith } from './identify.js';
import { consentTo, deny, fulfil } from './outcomes.js';
import { type Answer, formView, type Page, questionView, render } from './render.js';
import type { PageRequest } from './site.js';
import { isOwnForm, type SignedInUser } from './visitors.js';

/** Takes a client's or a device's request through sign-in and consent, to its end. */
export async function askConsent(visit: PageRequest, errand: SignInRequest): Promise<Answer> {
  const { params } = visit;
  if (params.get('deny') !== undefined) {
    return deny(visit, errand.goal, 'The user denied the request');
  }
  const visitor = await identify(visit, errand);
  if (!('user' in visitor)) return visitor;

  const approval = approvalFor(visit, errand, visitor.user, visitor.signIn);
  if (params.get('allow') !== undefined) {
    if (isOwnForm(visit, visitor)) {
      return consentTo(visit, approval, { user: visitor.user, client: errand.client });
    }
    // Most often the user has signed in again in another tab, perhaps as someone else.
    const error = 'That page was out of date. Check this one, and answer again.';
    return { ...(await showConsent(visit, errand, visitor, approval, error)), status: 403 };
  }
  if (await isSettled(visit, errand, visitor, approval)) return fulfil(visit, approval);
  if (errand.prompts.has('none')) throw new OAuthError('consent_required', 'The user must consent');
  return showConsent(visit, errand, visitor, approval);
}

function showConsent(
  visit: PageRequest,
  errand: SignInRequest,
  visitor: SignedInUser,
  { grant }: Approval,
  error?: string,
): Promise<Page> {
  const switchQuery = new URLSearchParams(errand.query);
  switchQuery.set('prompt', [...new Set([...errand.prompts, 'select_account'])].join(' '));
  return render(visit.site, 'consent', {
    ...formView(visit, { ...errand.fields, csrf: visitor.csrf }, error),
    ...questionView(visit, { ...errand, access: grant, signInOnly: false }),
    username: visitor.user.username,
    switchAccountUrl: pathWith(visit, switchQuery),
  });
}

async function isSettled(
  { engine }: PageRequest,
  errand: SignInRequest,
  { user }: SignedInUser,
  approval: Approval,
) {
  const { client, mayBeSilent, prompts } = errand;
  if (!client || !mayBeSilent || prompts.has('consent')) return false;
  return client.trusted === true || hasConsented(engine, user, consentIn(approval, client));
}
