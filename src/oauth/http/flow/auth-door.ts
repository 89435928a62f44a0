import type { Accounts } from '../../accounts/create-accounts.js';
import type { AnyReq } from '../../core/call-context.js';
import { required } from '../../core/oauth-error.js';
import { isLoopback } from '../../core/redirect-uris.js';
import { digest } from '../../core/secrets/digest.js';
import type { QueryFields } from '../../core/urls.js';
import type { SignInFlow } from '../../sign-in/sign-in-flow.js';
import type { RedirectTarget } from '../../tokens/code-request.js';
import { findRedirect } from '../../tokens/code-request.js';
import type { Tokens } from '../../tokens/create-tokens.js';
import { tokenFields } from '../../tokens/issued.js';
import type { Answer, PageRequest } from '../pages/page.js';
import type { Params } from '../params.js';
import { publicError } from '../public-error.js';
import type { AuthParts, AuthRequest } from './auth-request.js';
import { readAuthRequest, unpack } from './auth-request.js';
import { responseToClient } from './auth-response.js';
import type { Door, Goal } from './flow-step.js';
import { Refused } from './flow-step.js';

type Parts = AuthParts & Pick<Accounts & Tokens, 'registry' | 'issue' | 'jwt'>;

/** The authorization endpoint (RFC 6749 3.1). */
export function authDoor(parts: Parts): Door {
  async function read(page: PageRequest, given: Params): Promise<Goal | Answer> {
    const { req } = page;
    const params = unpack(given);
    params.refuseRepeats('client_id', 'redirect_uri');
    const clientId = required('client_id', params.get('client_id'));
    required('response_type', params.get('response_type'));
    const target = await findRedirect(
      parts,
      { clientId, redirectUri: params.get('redirect_uri') },
      req,
    );

    // From here on the redirect URI is the client's, so the client hears of what goes wrong.
    const respond = (fields: QueryFields) =>
      responseToClient(page, params, target.redirectUri, fields);
    /** The server's own faults go back too, since no 5xx would reach the client (RFC 6749 4.1.2.1). */
    async function refuse(thrown: unknown): Promise<Answer> {
      if (mayMislead(target) && !(thrown instanceof Refused)) throw thrown;
      const { error, description } = publicError(thrown, req);
      return respond({ error, error_description: description });
    }

    try {
      const request = await readAuthRequest(parts, params, target, req);
      return {
        request,
        refuse,
        fulfil: async (flow) => respond(await issueFor(request, flow, req)),
      };
    } catch (error) {
      return refuse(error);
    }
  }

  async function issueFor(
    request: AuthRequest,
    flow: SignInFlow,
    req: AnyReq,
  ): Promise<QueryFields> {
    const { question, binding, responseType } = request;
    const grant = flow.grant(question);
    if (responseType === 'code') {
      const { code, login } = await parts.issue.code({ grant, binding }, req);
      await flow.confirm(question, grant, login);
      return { code };
    }
    const issued = await parts.issue.access({ grant }, parts.jwt, req);
    await flow.confirm(question, grant, digest(issued.accessToken));
    // An ID token never travels through the browser.
    return { ...tokenFields(parts.issue.announce(issued, req)), id_token: undefined };
  }

  return { name: 'auth', read };
}

/** Anyone can register a URI, and a link that fails would send its reader there (RFC 9700 4.11.2). */
function mayMislead({ client, redirectUri }: RedirectTarget): boolean {
  return client.selfRegistered === true && !isLoopback(redirectUri);
}
