import type { KnownClient, KnownUser } from '../accounts/account-records.js';
import type { ScopeSet } from '../core/scope-set.js';
import {
  grantScope,
  isAbsent,
  type Scopes,
  scopeSetOf,
  scopeTooWide,
  splitProtocol,
} from '../core/scopes.js';
import type { Engine } from '../engine/engine.js';
import type { Access, Grant } from './record-shapes.js';
import { invalidTarget } from './resources.js';

// How much of what a client asks for it gets.

/** What a request asks for. */
export interface Asked {
  /** Default: all that the accounts share. */
  scope?: Scopes;
  /** Binds the token to one or more of the `resources`. */
  resource?: string | readonly string[];
}

export interface Accounts {
  readonly client: KnownClient | undefined;
  readonly user: KnownUser | undefined;
}

/** An account that a directory gives without a `scope` has none. */
function scopeOf({ separator }: Engine, account: KnownClient | KnownUser | undefined): ScopeSet {
  return scopeSetOf(account?.scope ?? '', separator);
}

/** The most that these accounts can grant together. */
function sharedScope(engine: Engine, { client, user }: Accounts): ScopeSet {
  const scope = scopeOf(engine, client ?? user);
  return client && user ? scope.intersection(scopeOf(engine, user)) : scope;
}

export function makeGrant(engine: Engine, accounts: Accounts, asked: Asked): Grant {
  const { client, user } = accounts;
  const { scope, protocolScope, resources } = accessFor(engine, accounts, asked);
  return {
    client: client?.id,
    clientStamp: client?.stamp,
    user: user?.username,
    userStamp: user?.stamp,
    userSubject: user?.subject,
    scope,
    protocolScope,
    resources,
  };
}

/** The most that a client's request can come to, before its user is known. */
export function askedAccess(engine: Engine, client: KnownClient | undefined, asked: Asked): Access {
  const anything = scopeSetOf('*', engine.separator);
  const limit = client ? scopeOf(engine, client) : anything;
  const isLenient = engine.partialGrants && client?.selfRegistered && !isAbsent(asked.scope);
  if (!isLenient) return userAccess(engine, asked, limit);

  // A client that registered itself asks for what a resource lists, which may be more than it has.
  const wanted = userAccess(engine, { scope: asked.scope }, anything);
  const resources = engine.resources.select(asked.resource);
  return partOf(engine, { ...wanted, resources }, engine.resources.confine(limit, resources));
}

function partOf({ separator }: Engine, wanted: Access, limit: ScopeSet): Access {
  const scope = scopeSetOf(wanted.scope, separator).intersection(limit).toString();
  if (scope === '' && wanted.scope !== '' && !wanted.protocolScope) throw scopeTooWide();
  return { ...wanted, scope };
}

/** The part of a grant that was asked for. Throws if there is none. */
export function askedPart(engine: Engine, grant: Grant, wanted: Access): Grant {
  const shared = grant.protocolScope?.filter((name) => wanted.protocolScope?.includes(name));
  const protocolScope = shared?.length ? shared : undefined;
  const limit = scopeSetOf(grant.scope, engine.separator);
  return { ...grant, ...partOf(engine, { scope: wanted.scope, protocolScope }, limit) };
}

function accessFor(engine: Engine, accounts: Accounts, asked: Asked): Access {
  const limit = sharedScope(engine, accounts);
  if (accounts.user === undefined) return accessWithin(engine, asked, limit);
  if (!engine.partialGrants || isAbsent(asked.scope)) return userAccess(engine, asked, limit);
  return partOf(engine, askedAccess(engine, accounts.client, asked), limit);
}

/** Protocol scopes are about a user, and need no account to list them. */
function userAccess(engine: Engine, asked: Asked, limit: ScopeSet): Access {
  const { openid } = engine;
  if (openid === undefined) return accessWithin(engine, asked, limit);
  const { rest, protocolScope } = splitProtocol(asked.scope, (name) => openid.isScope(name));
  return { ...accessWithin(engine, { ...asked, scope: rest }, limit), protocolScope };
}

function accessWithin(engine: Engine, asked: Asked, limit: ScopeSet): Access {
  const resources = engine.resources.select(asked.resource);
  const scope = grantScope(asked.scope, engine.resources.confine(limit, resources));
  return { scope: scope.toString(), resources };
}

/** The grant's scope, less what its user or client has lost since. */
export function remainingScope(engine: Engine, grant: Grant, accounts: Accounts): ScopeSet {
  let scope = scopeSetOf(grant.scope, engine.separator);
  if (accounts.client) scope = scope.intersection(scopeOf(engine, accounts.client));
  if (accounts.user) scope = scope.intersection(scopeOf(engine, accounts.user));
  return scope;
}

/** What a request that redeems an earlier grant gets: never more scope, and no other resource. */
export function narrowAccess(
  engine: Engine,
  grant: Grant,
  accounts: Accounts,
  asked: Asked,
): Access {
  const chosen = engine.resources.select(asked.resource);
  if (chosen?.some((id) => !grant.resources?.includes(id))) {
    throw invalidTarget('The resource was not part of the authorization');
  }
  const resources = chosen ?? grant.resources;
  const limit = engine.resources.confine(remainingScope(engine, grant, accounts), resources);
  const granted = grant.protocolScope;
  const { rest, protocolScope } = splitProtocol(asked.scope, (name) => !!granted?.includes(name));
  return {
    scope: grantScope(rest, limit).toString(),
    protocolScope: isAbsent(asked.scope) ? granted : protocolScope,
    resources,
  };
}
