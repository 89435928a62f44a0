import { encodeFields, type QueryFields, withQuery } from '../core/urls.js';
import type { Engine } from '../engine/engine.js';
import { tokenFields } from '../http/clients/token.js';
import { publicError } from '../http/public-error.js';
import { announce, issueAccess, issueCode } from '../tokens/issue.js';
import type { ClientGoal, Grant } from '../tokens/record-shapes.js';
import type { Answer } from './render.js';
import type { PageRequest } from './site.js';

/** Where and how a client is answered. */
export interface ReturnAddress {
  readonly redirectUri: string;
  readonly inFragment: boolean;
  readonly state: string | undefined;
}

export function returnAddress(goal: ClientGoal): ReturnAddress {
  const { binding, responseType, responseMode, state } = goal;
  const inFragment = responseType === 'token' || responseMode === 'fragment';
  return { redirectUri: binding.redirectUri, inFragment, state };
}

/** Issues what was approved, and sends the browser back with it. */
export async function redirectWithGrant(
  visit: PageRequest,
  goal: ClientGoal,
  grant: Grant,
): Promise<Answer> {
  const to = returnAddress(goal);
  try {
    return redirect(visit.engine, to, await issueFor(visit, goal, grant));
  } catch (error) {
    return redirectWithError(visit, to, error);
  }
}

async function issueFor(
  { engine, req }: PageRequest,
  goal: ClientGoal,
  grant: Grant,
): Promise<QueryFields> {
  if (goal.responseType === 'code') {
    return { code: await issueCode(engine, { grant, binding: goal.binding }, req) };
  }
  const issued = await issueAccess(engine, { grant }, engine.jwt, req);
  // An ID token never travels through the browser.
  return { ...tokenFields(announce(engine, issued, req)), id_token: undefined };
}

/** The server's own faults go back too, since no 5xx would reach the client (RFC 6749 4.1.2.1). */
export function redirectWithError(
  { engine, req }: PageRequest,
  to: ReturnAddress,
  thrown: unknown,
): Answer {
  const { error, description } = publicError(thrown, req);
  return redirect(engine, to, { error, error_description: description });
}

function redirect({ issuer }: Engine, to: ReturnAddress, fields: QueryFields): Answer {
  const { redirectUri, inFragment, state } = to;
  const all = { ...fields, state, iss: issuer };
  return {
    location: inFragment ? `${redirectUri}#${encodeFields(all)}` : withQuery(redirectUri, all),
  };
}
