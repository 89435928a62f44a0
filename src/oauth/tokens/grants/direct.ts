import { DroverError } from '../../../errors.js';
import { checkOptions, is } from '../../../options.js';
import type { KnownClient } from '../../accounts/account-records.js';
import type { Accounts } from '../../accounts/create-accounts.js';
import { OAuthError } from '../../core/oauth-error.js';
import { isLifetimeOrInfinity } from '../../core/option-rules.js';
import type { Core } from '../../core/settings.js';
import { mayUse } from '../client-auth.js';
import { bindCode, findRedirect } from '../code-request.js';
import type { Tokens } from '../create-tokens.js';
import type { Decision } from '../decision.js';
import type { Asked } from '../resources.js';

/** A grant on the application's own word. It needs a user, a client or both. */
export interface DirectRequest extends Asked {
  /** Leave it out for a client's own token. */
  username?: string;
  clientId?: string;
  /** Seconds that its access tokens live, or `Infinity`. Default: `expiry.default`. */
  lifetime?: number;
  /** With a user and a client's redirect URI, `issueCode` takes the result too. */
  redirectUri?: string;
  codeChallenge?: string;
  /** Goes into the ID token. */
  nonce?: string;
}

const textOrList = is.either(is.string, is.listOf(is.string));
const RULES = {
  username: is.string,
  clientId: is.string,
  scope: textOrList,
  resource: textOrList,
  lifetime: isLifetimeOrInfinity,
  redirectUri: is.string,
  codeChallenge: is.string,
  nonce: is.string,
};

type Parts = Pick<Core & Accounts & Tokens, 'issuer' | 'registry' | 'policy'>;

export async function authorizeDirectly(
  parts: Parts,
  request: DirectRequest,
  context: unknown,
): Promise<Decision> {
  checkRequest(request);
  const { username, clientId, lifetime, redirectUri } = request;
  const client = clientId ? await parts.registry.findClient(clientId, context) : undefined;
  if (clientId && !client) throw new OAuthError('invalid_client', 'The client is unknown');
  const user = username ? await parts.registry.findUser(username, context) : undefined;
  if (username && !user) throw new OAuthError('invalid_grant', 'The user is unknown');
  if (client && !user) checkOwnToken(client, request);

  const grant = parts.policy.makeGrant({ client, user }, request, context);
  const missesUser = !user && 'username' in request;
  if (!redirectUri) return { grant, lifetime, nonce: request.nonce, missesUser };
  const target = await findRedirect(parts, { clientId, redirectUri }, context);
  return { grant, lifetime, binding: bindCode(target, request) };
}

function checkRequest(request: DirectRequest): void {
  checkOptions('authorizeDirectly', request, RULES);
  const { username, clientId, redirectUri } = request;
  if (!username && !clientId) throw mistake('give a "username", a "clientId" or both');
  if (redirectUri && !username) throw mistake('a code needs a "username"');
}

function checkOwnToken(client: KnownClient, request: DirectRequest): void {
  if (client.public === true || client.selfRegistered) {
    throw mistake('a public or self-registered client has no token of its own; give a "username"');
  }
  // Where a client only acts for users, an undefined name is a visitor who is not signed in.
  if ('username' in request && !mayUse(client, 'client_credentials')) {
    throw mistake('"username" is undefined; leave it out if the token is to be the client\'s own');
  }
}

function mistake(problem: string): DroverError {
  return new DroverError('DROVER_INVALID_OPTION', `authorizeDirectly: ${problem}`);
}
