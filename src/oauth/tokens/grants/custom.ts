import { DroverError } from '../../../errors.js';
import type { KnownClient } from '../../accounts/account-records.js';
import type { GrantType } from '../../accounts/directory.js';
import { OAuthError } from '../../core/oauth-error.js';
import { isAbsent } from '../../core/scopes.js';
import type { CustomGrant, Engine } from '../../engine/engine.js';
import { authenticateClient, requireGrant } from '../client-auth.js';
import { decisionOf } from '../decision.js';
import { issueAccess } from '../issue.js';
import type { Grant } from '../record-shapes.js';
import { type Asked, askedAccess, askedPart, narrowAccess } from '../scope-policy.js';
import { askedIn, issueLogin, type TokenGrant } from './token-grant.js';

/** An extension grant (RFC 6749 4.5). The application's function decides only who the user is. */
export function customGrant(type: string, decide: CustomGrant): TokenGrant {
  return async (engine, { credentials, params, context }) => {
    const client = await authenticateClient(engine, credentials, context);
    requireGrant(client, type as GrantType);
    const asked = askedIn(engine, params);
    // Checked first, since `decide` may spend something that the user has only one of.
    const wanted = askedAccess(engine, client, asked);

    const fields: Record<string, string> = Object.create(null);
    for (const [name, value] of params.entries()) {
      if (name !== 'client_secret') fields[name] = value;
    }
    const caller = {
      id: client.id,
      name: client.name ?? client.id,
      public: client.public === true,
    };
    const authorization = await decide(fields, caller, context);
    if (!authorization) throw refused();

    const { grant: decided, lifetime, missesUser } = decisionOf(engine, authorization);
    // The client would take a token of its own for proof that the user has signed in.
    if (missesUser) throw refused();
    const bound = forCaller(engine, decided, client, asked);
    const grant = isAbsent(asked.scope) ? bound : askedPart(engine, bound, wanted);
    const decision = { grant, lifetime };
    if (lifetime === Infinity) return issueAccess(engine, decision, undefined, context);
    if (decided.user === undefined) return issueAccess(engine, decision, engine.jwt, context);
    return issueLogin(engine, client, decision, context);
  };
}

/** The token goes to the client that asked, within that client's scope and for its `resource`. */
function forCaller(engine: Engine, grant: Grant, client: KnownClient, { resource }: Asked): Grant {
  if (grant.client !== undefined && grant.client !== client.id) {
    const message = 'customGrants: the authorization is for another client than the one that asks';
    throw new DroverError('DROVER_INVALID_OPTION', message);
  }
  const accounts = { client, user: undefined };
  const bound = {
    ...grant,
    client: client.id,
    clientStamp: client.stamp,
    resources: grant.resources ?? engine.resources.select(resource),
  };
  return { ...bound, ...narrowAccess(engine, bound, accounts, { resource }) };
}

function refused(): OAuthError {
  return new OAuthError('invalid_grant', 'The grant was refused');
}
