import { DroverError } from '../../../errors.js';
import { checkOptions, is } from '../../../options.js';
import type { KnownClient } from '../../accounts/account-records.js';
import { OAuthError } from '../../core/oauth-error.js';
import type { Engine } from '../../engine/engine.js';
import { mayUse } from '../client-auth.js';
import { bindCode, findRedirect } from '../code-request.js';
import type { Decision } from '../decision.js';
import { isSeconds } from '../lifetimes.js';
import { type Asked, makeGrant } from '../scope-policy.js';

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
  lifetime: is.either(
    isSeconds,
    is.rule('Infinity', (value) => value === Infinity),
  ),
  redirectUri: is.string,
  codeChallenge: is.string,
  nonce: is.string,
};

export async function authorizeDirectly(
  engine: Engine,
  request: DirectRequest,
  context: unknown,
): Promise<Decision> {
  checkRequest(request);
  const { username, clientId, lifetime, redirectUri } = request;
  const client = clientId ? await engine.registry.findClient(clientId, context) : undefined;
  if (clientId && !client) throw new OAuthError('invalid_client', 'The client is unknown');
  const user = username ? await engine.registry.findUser(username, context) : undefined;
  if (username && !user) throw new OAuthError('invalid_grant', 'The user is unknown');
  if (client && !user) checkOwnToken(client, request);

  const grant = makeGrant(engine, { client, user }, request);
  const missesUser = !user && 'username' in request;
  if (!redirectUri) return { grant, lifetime, nonce: request.nonce, missesUser };
  const target = await findRedirect(engine, { clientId, redirectUri }, context);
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
