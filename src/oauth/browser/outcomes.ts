import type { KnownClient, KnownUser } from '../accounts/account-records.js';
import { OAuthError } from '../core/oauth-error.js';
import { ticketIsOver } from '../engine/tickets.js';
import { approveDevice, denyDevice } from '../features/device/device-code.js';
import { consentIn, rememberConsent } from '../sign-in/consents.js';
import type { Approval, Goal } from '../tokens/record-shapes.js';
import { redirectWithError, redirectWithGrant, returnAddress } from './redirects.js';
import { type Answer, renderMessage } from './render.js';
import type { PageRequest } from './site.js';
import { startSession } from './visitors.js';

// How a visit ends, for each kind of goal.

export interface Approvers {
  readonly user: KnownUser;
  readonly client: KnownClient | undefined;
}

/** The user has given every factor, on a page that also showed what is asked. */
export async function completeSignIn(visit: PageRequest, approval: Approval, approvers: Approvers) {
  const { grant } = approval;
  if (grant.signIn) await startSession(visit, approvers.user, grant.signIn);
  visit.engine.emit('sign_in', grant, visit.req);
  return consentTo(visit, approval, approvers);
}

export async function consentTo(
  visit: PageRequest,
  approval: Approval,
  { user, client }: Approvers,
) {
  const { engine, site, req } = visit;
  if (client && client.trusted !== true) {
    if (site.sessions) await rememberConsent(engine, user.username, consentIn(approval, client));
    engine.emit('consent_given', approval.grant, req);
  }
  return fulfil(visit, approval);
}

export async function fulfil(visit: PageRequest, approval: Approval): Promise<Answer> {
  if ('binding' in approval) return redirectWithGrant(visit, approval, approval.grant);
  if ('returnTo' in approval) return { location: approval.returnTo };
  if (!(await approveDevice(visit.engine, approval.device, approval.grant))) throw ticketIsOver();
  return renderMessage(visit.site, 'Device connected', 'You can go back to your device now.');
}

export async function deny(visit: PageRequest, goal: Goal, reason: string): Promise<Answer> {
  const denied = new OAuthError('access_denied', reason);
  if ('binding' in goal) return redirectWithError(visit, returnAddress(goal), denied);
  if ('returnTo' in goal) {
    const again = { href: goal.returnTo, text: 'Try again' };
    return renderMessage(visit.site, 'Not signed in', 'The sign-in was not completed.', again);
  }
  await denyDevice(visit.engine, goal.device);
  return renderMessage(visit.site, 'Device not connected', 'The device was given no access.');
}
