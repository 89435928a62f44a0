import type { Handler } from '../../index.js';
import { recoveryCodesOf, withOtp } from '../accounts/second-factor.js';
import { OAuthError, required } from '../core/oauth-error.js';
import { withQuery } from '../core/urls.js';
import type { Engine } from '../engine/engine.js';
import {
  approvers,
  dropTicket,
  findTicket,
  openTicket,
  redeemTicket,
  type Ticket,
  ticketIsOver,
} from '../engine/tickets.js';
import type { Approval } from '../tokens/record-shapes.js';
import { type Approvers, completeSignIn, deny } from './outcomes.js';
import { servePage } from './page-endpoint.js';
import { markBrowser, oncePerPress } from './presses.js';
import { type Answer, formView, type Page, questionView, render, throttled } from './render.js';
import type { PageRequest, PageSettings } from './site.js';
import { findVisitor } from './visitors.js';

type Outcome = { approval: Approval } | { approval?: undefined; answer: Answer };

export function twoFactorHandler(engine: Engine, site: PageSettings): Handler<unknown, unknown> {
  return { init: (req) => servePage({ engine, site, req }, answerTwoFactor) };
}

/** Puts the approval on hold until its user gives a second factor. */
export async function askSecondFactor(visit: PageRequest, approval: Approval, parties: Approvers) {
  const token = await openTicket(visit.engine, approval);
  if (visit.twoFactorUrl) return { location: withQuery(visit.twoFactorUrl, { otp_token: token }) };
  return show(visit, { token, approval, ...parties });
}

export async function answerTwoFactor(visit: PageRequest): Promise<Answer> {
  const { engine, req, params } = visit;
  params.refuseRepeats('otp_token', 'otp');
  const token = required('otp_token', params.get('otp_token'));
  const otp = params.get('otp');
  if (params.get('deny') !== undefined) {
    const ticket = await findTicket(engine, token, req);
    await dropTicket(engine, ticket);
    return deny(visit, ticket.approval, 'The user denied the request');
  }
  if (otp === undefined) return show(visit, await findTicket(engine, token, req));

  const outcome = await oncePerPress(visit, { token, otp }, () => redeem(visit, token, otp));
  if (outcome.approval === undefined) return outcome.answer;
  return completeSignIn(visit, outcome.approval, await approvers(engine, outcome.approval, req));
}

async function redeem(visit: PageRequest, token: string, otp: string): Promise<Outcome> {
  const ticket = await findTicket(visit.engine, token, visit.req);
  const { approval } = ticket;
  if (await hasLostSession(visit, approval)) throw ticketIsOver();
  try {
    const result = await redeemTicket(visit.engine, ticket, otp, visit.req);
    if (result === 'wrong') {
      return { answer: await show(visit, ticket, 'That code is wrong or has been used.') };
    }
    if (result === 'exhausted')
      return { answer: await deny(visit, approval, 'The second factor failed') };
  } catch (error) {
    if (!(error instanceof OAuthError) || error.error !== 'slow_down') throw error;
    return { answer: await throttled(error, (text) => show(visit, ticket, text)) };
  }
  const { grant } = approval;
  const signIn = grant.signIn && withOtp(grant.signIn);
  return { approval: { ...approval, grant: { ...grant, signIn } } };
}

/** Otherwise a page that was left open would undo a sign-out, without the password. */
async function hasLostSession(visit: PageRequest, approval: Approval): Promise<boolean> {
  if (!('isStepUp' in approval)) return false;
  const visitor = await findVisitor(visit);
  return visitor?.signIn.session !== approval.grant.signIn?.session;
}

function show(
  visit: PageRequest,
  { token, approval, client, user }: Ticket,
  error?: string,
): Promise<Page> {
  markBrowser(visit);
  const redirectUri = 'binding' in approval ? approval.binding.redirectUri : undefined;
  // Whoever has the password can send this page's link to the user, so it must name the device.
  const userCode = 'device' in approval ? approval.userCode : undefined;
  const signInOnly = client?.trusted && userCode === undefined;
  const question = { client, access: approval.grant, redirectUri, userCode, signInOnly };
  return render(visit.site, 'twoFactor', {
    ...formView(visit, { otp_token: token }, error),
    ...questionView(visit, question),
    username: user.username,
    factors: [...new Set(user.factors?.map(({ type }) => type))],
    hasRecoveryCodes: recoveryCodesOf(visit.engine, user).length > 0,
  });
}
