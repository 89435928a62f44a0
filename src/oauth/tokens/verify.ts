import { type Awaitable, andThen, isPromise } from '../../promises.js';
import type { KnownClient, KnownUser } from '../accounts/account-records.js';
import { withSubject } from '../accounts/subjects.js';
import { isSameUser } from '../accounts/user-ref.js';
import { OAuthError } from '../core/oauth-error.js';
import { digest } from '../core/secrets/digest.js';
import type { Engine } from '../engine/engine.js';
import { type Grant, NEVER, type TokenRecord } from './record-shapes.js';
import { findByHash } from './records.js';
import { type Accounts, remainingScope } from './scope-policy.js';

/** What a valid token stands for. */
export interface Auth {
  /** The username; absent for a client's own token. */
  user?: string;
  /** With `openid`, the user's `sub`. */
  subject?: string;
  /** The client's id; absent for a token issued to no client. */
  client?: string;
  /** The token's scope, less what its user or client has lost since. */
  scope: string[];
  /** The resources that the token is bound to, if any. */
  resources?: string[];
  /** Milliseconds since 1970. */
  issuedAt: number;
  /** `Infinity` for a token that lasts until it is revoked. */
  expiresAt: number;
  deviceId?: string;
}

/** The accounts behind a grant, unless it is revoked or either has gone or changed its stamp. */
export function liveAccounts(
  { store, registry }: Engine,
  grant: Grant,
  context: unknown,
): Awaitable<Accounts | undefined> {
  // All three reads start in one turn of the event loop, so a store can answer them in one call.
  let family: unknown;
  let client: Awaitable<KnownClient | undefined>;
  let user: Awaitable<KnownUser | undefined>;
  try {
    family = grant.family === undefined || store.get('family', grant.family);
    client =
      grant.client === undefined ? undefined : registry.findTokenClient(grant.client, context);
    user = grant.user === undefined ? undefined : registry.findUser(grant.user, context);
  } catch (error) {
    // A read that has already started may still reject, and must not go unhandled.
    void Promise.allSettled([family, client]);
    throw error;
  }
  if (!isPromise(family) && !isPromise(client) && !isPromise(user)) {
    return accountsOf(grant, family, client, user);
  }
  return Promise.all([family, client, user]).then((found) => accountsOf(grant, ...found));
}

function accountsOf(
  grant: Grant,
  family: unknown,
  client: KnownClient | undefined,
  user: KnownUser | undefined,
): Accounts | undefined {
  if (!family || (client ?? user) === undefined) return undefined;
  if (grant.client !== undefined && !(client && client.stamp === grant.clientStamp))
    return undefined;
  if (grant.user !== undefined && !(user && isSameUser(grant, user))) return undefined;
  return { client, user };
}

/** What the record stands for now, if anything. */
export function resolveRecord(
  engine: Engine,
  record: TokenRecord,
  context: unknown,
): Awaitable<Auth | undefined> {
  return andThen(liveAccounts(engine, record.grant, context), (accounts) => {
    if (!accounts) return undefined;
    const auth = authOf(engine, record, accounts);
    if (!engine.openid || !accounts.user) return auth;
    return andThen(withSubject(engine, accounts.user), ({ subject }) => ({ ...auth, subject }));
  });
}

function authOf(engine: Engine, { grant, issuedAt, expiresAt }: TokenRecord, accounts: Accounts) {
  const scope = remainingScope(engine, grant, accounts).toArray();
  if (grant.protocolScope !== undefined) scope.unshift(...grant.protocolScope);
  const auth: Auth = { scope, issuedAt, expiresAt: expiresAt === NEVER ? Infinity : expiresAt };
  if (grant.client !== undefined) auth.client = grant.client;
  if (grant.user !== undefined) auth.user = grant.user;
  if (grant.resources !== undefined) auth.resources = [...grant.resources];
  if (grant.deviceId !== undefined) auth.deviceId = grant.deviceId;
  return auth;
}

/** The record of an access token. Its grant may still have been revoked: see {@link liveAccounts}. */
export function findAccessRecord(
  engine: Engine,
  token: string,
): Awaitable<TokenRecord | undefined> {
  if (typeof token !== 'string') return undefined;
  const hash = digest(token);
  return andThen(findByHash(engine, 'access_token', hash), (record) => {
    if (!record?.jwt) return record;
    // The signature counts too, so that retiring a key ends the tokens it signed.
    const holds = engine.jwt?.holds(token, hash, record.grant);
    return andThen(holds, (valid) => (valid ? record : undefined));
  });
}

export function resolveAccessToken(
  engine: Engine,
  token: string,
  context: unknown,
): Awaitable<Auth | undefined> {
  const found = findAccessRecord(engine, token);
  return andThen(found, (record) => record && resolveRecord(engine, record, context));
}

export function invalidToken(): OAuthError {
  return new OAuthError('invalid_token', 'The access token is unknown, expired or revoked');
}
