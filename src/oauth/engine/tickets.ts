import { randomToken } from '../../random.js';
import type { KnownClient, KnownUser } from '../accounts/account-records.js';
import { checkOtp } from '../accounts/second-factor.js';
import { OAuthError } from '../core/oauth-error.js';
import { isRegistered } from '../core/redirect-uris.js';
import { digest } from '../core/secrets/digest.js';
import type { Approval } from '../tokens/record-shapes.js';
import { findRecord, saveRecord, stamped } from '../tokens/records.js';
import { liveAccounts } from '../tokens/verify.js';
import type { Engine } from './engine.js';

/** An approval that waits for its user's second factor. */
export interface Ticket {
  readonly token: string;
  readonly approval: Approval;
  /** Absent when the user signs in to one of this server's own pages. */
  readonly client: KnownClient | undefined;
  readonly user: KnownUser;
}

const TICKET_LIFETIME = 120;
const MAX_TRIES = 5;

const triesOf = (token: string) => `ticket:${digest(token)}`;
const kindOf = (approval: Approval) => ('binding' in approval ? 'ticket' : 'local_ticket');

/** Keeps the whole request on the server while the user finds the second factor. */
export async function openTicket(engine: Engine, approval: Approval): Promise<string> {
  const record = { ...approval, ...stamped(approval.grant, TICKET_LIFETIME) };
  return saveRecord(engine, kindOf(approval), randomToken(), record);
}

export async function findTicket(engine: Engine, token: string, context: unknown): Promise<Ticket> {
  const approval =
    (await findRecord(engine, 'ticket', token)) ??
    (await findRecord(engine, 'local_ticket', token));
  const tries = Number((await engine.store.get('attempts', triesOf(token))) ?? 0);
  if (!approval || tries >= MAX_TRIES) throw ticketIsOver();
  return { token, approval, ...(await approvers(engine, approval, context)) };
}

/** The accounts behind an approval. Throws if one has changed in a way that voids it. */
export async function approvers(engine: Engine, approval: Approval, context: unknown) {
  const { client: holder, user } = (await liveAccounts(engine, approval.grant, context)) ?? {};
  if (!user) throw ticketIsOver();
  const client = holder && (await engine.registry.findClient(holder.id, context));
  if (
    'binding' in approval &&
    !isRegistered(client?.redirectUris ?? [], approval.binding.redirectUri)
  ) {
    throw ticketIsOver();
  }
  return { client, user };
}

/** Spends the ticket if the OTP passes. `'exhausted'` is a wrong OTP on the last try. */
export async function redeemTicket(
  engine: Engine,
  { token, approval, user }: Ticket,
  otp: string,
  context: unknown,
): Promise<'passed' | 'wrong' | 'exhausted'> {
  const tries = await engine.store.count('attempts', triesOf(token), TICKET_LIFETIME * 1000);
  if (tries > MAX_TRIES) throw ticketIsOver();
  try {
    await checkOtp(engine, user, otp, { client: approval.grant.client }, context);
  } catch (error) {
    if (!(error instanceof OAuthError) || error.error !== 'invalid_grant') throw error;
    return tries < MAX_TRIES ? 'wrong' : 'exhausted';
  }
  if (await dropTicket(engine, { token, approval })) return 'passed';
  throw ticketIsOver();
}

export async function dropTicket(engine: Engine, ticket: Pick<Ticket, 'token' | 'approval'>) {
  return engine.store.delete(kindOf(ticket.approval), digest(ticket.token));
}

export function ticketIsOver(): OAuthError {
  const message = 'This sign-in has expired. Go back to the application and start again';
  return new OAuthError('invalid_request', message);
}
