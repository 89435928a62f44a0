import type { AnyReq } from '../core/call-context.js';
import { digest } from '../core/secrets/digest.js';
import type { Core } from '../core/settings.js';
import { encodeFields } from '../core/urls.js';
import { wireScope } from '../tokens/grant-view.js';
import type { CodeBinding, Grant, TokenRecord } from '../tokens/record-shapes.js';
import { TokenRecords } from '../tokens/records.js';
import { cookieName } from './browser-cookie.js';
import { proofIn } from './proof.js';
import type { RequestRecord, RequestRecords } from './request-record.js';

// Version 0.1 kept a sign-in that waited for its second factor as a ticket, and the outcome of a
// press of Verify in a record of its own.

type Approval = { readonly grant: Grant } & (
  | {
      readonly binding: CodeBinding;
      readonly responseType: string;
      readonly responseMode?: string;
      readonly state?: string;
    }
  | { readonly userCode: string }
  | { readonly returnTo: string; readonly isStepUp?: true }
);
type Ticket = TokenRecord & Approval;

type Parts = Pick<Core, 'issuer' | 'separator' | 'hasDirectory' | 'storage'> & {
  readonly requests: RequestRecords;
};

/** Turns such a record into a request under the same token. */
export async function adoptTicket(parts: Parts, req: AnyReq, token: string, otp?: string) {
  const { storage, issuer, requests } = parts;
  const tickets = new TokenRecords<{ ticket: Ticket; local_ticket: Ticket }>(parts);
  for (const kind of ['ticket', 'local_ticket'] as const) {
    const ticket = await tickets.find(kind, token);
    if (!ticket || !(await storage.store.delete(kind, digest(token)))) continue;
    const { grant, issuedAt: at } = ticket;
    const proof = {
      amr: ['pwd'],
      ...grant.signIn,
      user: `${grant.user}`,
      userStamp: grant.userStamp,
    };
    const attempt = 'isStepUp' in ticket ? undefined : { proof: proofIn(proof), at };
    await requests.save(token, { ...requestOf(ticket), attempt, agreed: grant });
    return requests.find(token);
  }

  // The first press has started a session, with which the request now goes on.
  const mark = req.parseCookies().find(([name]) => name === cookieName(issuer, 'press'))?.[1];
  const key = digest(JSON.stringify([issuer, mark, token, otp]));
  const press = (await storage.store.get('press', key)) as { approval?: Approval } | undefined;
  return press?.approval ? { ...requestOf(press.approval), issuer } : undefined;
}

function requestOf(approval: Approval): Pick<RequestRecord, 'door' | 'query'> {
  if ('returnTo' in approval) {
    return { door: 'sign-in', query: encodeFields({ return_to: approval.returnTo }) };
  }
  if ('userCode' in approval) {
    return { door: 'device', query: encodeFields({ user_code: approval.userCode }) };
  }
  const { grant, binding, responseType, responseMode, state } = approval;
  const query = encodeFields({
    client_id: grant.client,
    response_type: responseType,
    response_mode: responseMode,
    state,
    redirect_uri: binding.redirectUriGiven ? binding.redirectUri : undefined,
    code_challenge: binding.codeChallenge,
    code_challenge_method: binding.codeChallenge && 'S256',
    nonce: binding.nonce,
    // An empty parameter would ask for the whole scope.
    scope: wireScope(grant) || ' ',
  });
  const resources = (grant.resources ?? []).map((resource) => encodeFields({ resource }));
  return { door: 'auth', query: [query, ...resources].join('&') };
}
