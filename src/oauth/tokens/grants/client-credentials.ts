import { type Awaitable, andThen } from '../../../promises.js';
import { type ClientCredentials, requireGrant } from '../client-auth.js';
import type { Tokens } from '../create-tokens.js';
import type { Decision } from '../decision.js';
import { secondsOf } from '../lifetimes.js';
import type { Asked } from '../resources.js';
import { askedIn, type TokenGrant } from './token-grant.js';

// RFC 6749 4.4.

export interface ClientCredentialsRequest extends ClientCredentials, Asked {}

type Parts = Pick<Tokens, 'clientAuth' | 'policy' | 'expiry' | 'issue' | 'jwt' | 'resources'>;

export function authorizeClientCredentials(
  parts: Parts,
  credentials: ClientCredentials,
  asked: Asked,
  context: unknown,
): Awaitable<Decision> {
  return andThen(parts.clientAuth.authenticate(credentials, context), (client) => {
    requireGrant(client, 'client_credentials');
    const grant = parts.policy.makeGrant({ client, user: undefined }, asked, context);
    const seconds = secondsOf(parts.expiry.clientCredentials, grant, context);
    return andThen(seconds, (lifetime) => ({ grant, lifetime }));
  });
}

export function clientCredentialsGrant(parts: Parts): TokenGrant {
  return ({ credentials, params, context }) => {
    const decided = authorizeClientCredentials(
      parts,
      credentials,
      askedIn(params, parts.resources),
      context,
    );
    return andThen(decided, (decision) => parts.issue.access(decision, parts.jwt, context));
  };
}
