import { type Awaitable, andThen } from '../../../promises.js';
import type { Engine } from '../../engine/engine.js';
import { authenticateClient, type ClientCredentials, requireGrant } from '../client-auth.js';
import type { Decision } from '../decision.js';
import { issueAccess } from '../issue.js';
import { secondsOf } from '../lifetimes.js';
import { type Asked, makeGrant } from '../scope-policy.js';
import { askedIn, type TokenGrant } from './token-grant.js';

// RFC 6749 4.4.

export interface ClientCredentialsRequest extends ClientCredentials, Asked {}

export function authorizeClientCredentials(
  engine: Engine,
  credentials: ClientCredentials,
  asked: Asked,
  context: unknown,
): Awaitable<Decision> {
  return andThen(authenticateClient(engine, credentials, context), (client) => {
    requireGrant(client, 'client_credentials');
    const grant = makeGrant(engine, { client, user: undefined }, asked);
    const seconds = secondsOf(engine.expiry.clientCredentials, grant, context);
    return andThen(seconds, (lifetime) => ({ grant, lifetime }));
  });
}

export const clientCredentialsGrant: TokenGrant = (engine, { credentials, params, context }) => {
  const decided = authorizeClientCredentials(engine, credentials, askedIn(engine, params), context);
  return andThen(decided, (decision) => issueAccess(engine, decision, engine.jwt, context));
};
