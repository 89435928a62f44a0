import { type Awaitable, andThen, isPromise } from '../../promises.js';
import type { KnownClient, KnownUser } from '../accounts/account-records.js';
import type { Registry } from '../accounts/registry.js';
import type { Subjects } from '../accounts/subjects.js';
import { isSameUser } from '../accounts/user-ref.js';
import { OAuthError } from '../core/oauth-error.js';
import { digest } from '../core/secrets/digest.js';
import type { Core } from '../core/settings.js';
import { NEVER } from '../core/storage.js';
import type { Auth } from './auth.js';
import type { AccessJwts } from './keys/access-jwts.js';
import type { Logins } from './logins.js';
import type { Grant, TokenRecord } from './record-shapes.js';
import type { TokenRecords } from './records.js';
import type { GrantParties, ScopePolicy } from './scope-policy.js';
import type { Credential, TokenFeature } from './token-feature.js';

interface VerifierParts extends Pick<Core, 'storage' | 'emit'> {
  readonly registry: Registry;
  readonly subjects: Subjects;
  readonly records: TokenRecords;
  readonly logins: Logins;
  readonly policy: ScopePolicy;
  readonly jwt: AccessJwts | undefined;
  readonly features: readonly TokenFeature[];
}

interface Revocable {
  readonly grant: Grant;
  /** Returns true if it was this call that ended the token. */
  revoke(context?: unknown): Promise<boolean>;
}

export function invalidToken(): OAuthError {
  return new OAuthError('invalid_token', 'The access token is unknown, expired or revoked');
}

/** Finds out what a token stands for now. */
export class TokenVerifier {
  readonly #parts: VerifierParts;
  #credentials: readonly Credential[] | undefined;

  constructor(parts: VerifierParts) {
    this.#parts = parts;
  }

  resolve(token: string, context: unknown): Awaitable<Auth | undefined> {
    const credential = this.#credentialFor(token);
    if (!credential) return this.#resolveToken(token, context);
    return andThen(
      credential.resolve(token, context),
      (auth) => auth ?? this.#resolveToken(token, context),
    );
  }

  /** Returns true if the token was live. */
  async revoke(token: string): Promise<boolean> {
    if (await this.#credentialFor(token)?.revoke(token)) return true;
    return (await this.findRevocable(token))?.revoke() ?? false;
  }

  #credentialFor(token: string): Credential | undefined {
    this.#credentials ??= this.#parts.features.flatMap((feature) => feature.credentials ?? []);
    if (this.#credentials.length === 0 || typeof token !== 'string') return undefined;
    return this.#credentials.find((credential) => credential.fits(token));
  }

  #resolveToken(token: string, context: unknown): Awaitable<Auth | undefined> {
    const found = this.findAccessRecord(token);
    return andThen(found, (record) => record && this.resolveRecord(record, context));
  }

  /** The record of an access token. Its grant may still have been revoked: see `liveAccounts`. */
  findAccessRecord(token: string): Awaitable<TokenRecord | undefined> {
    if (typeof token !== 'string') return undefined;
    const { records, jwt } = this.#parts;
    const hash = digest(token);
    return andThen(records.findByHash('access_token', hash), (record) => {
      if (!record?.jwt) return record;
      // The signature counts too, so that retiring a key ends the tokens it signed.
      return andThen(jwt?.holds(token, hash, record.grant), (valid) =>
        valid ? record : undefined,
      );
    });
  }

  resolveRecord(record: TokenRecord, context: unknown): Awaitable<Auth | undefined> {
    const { subjects } = this.#parts;
    return andThen(this.liveAccounts(record.grant, context), (parties) => {
      if (!parties) return undefined;
      const auth = this.#authOf(record, parties);
      if (!parties.user || !subjects.areOn) return auth;
      return andThen(subjects.ensure(parties.user), ({ subject }) => ({ ...auth, subject }));
    });
  }

  /** The accounts behind a grant, unless it is revoked or either has gone or changed its stamp. */
  liveAccounts(grant: Grant, context: unknown): Awaitable<GrantParties | undefined> {
    const { storage, registry } = this.#parts;
    // All three reads start in one turn of the event loop, so a store can answer them in one call.
    let family: unknown;
    let client: Awaitable<KnownClient | undefined>;
    let user: Awaitable<KnownUser | undefined>;
    try {
      family = grant.family === undefined || storage.store.get('family', grant.family);
      if (grant.client !== undefined) client = registry.findTokenClient(grant.client, context);
      if (grant.user !== undefined) user = registry.findUser(grant.user, context);
    } catch (error) {
      // A read that has already started may still reject, and must not go unhandled.
      void Promise.allSettled([family, client]);
      throw error;
    }
    if (!isPromise(family) && !isPromise(client) && !isPromise(user)) {
      return partiesOf(grant, family, client, user);
    }
    return Promise.all([family, client, user]).then((found) => partiesOf(grant, ...found));
  }

  /** Throws if a feature wants the user to sign in again before the login goes on. */
  async checkRefresh(grant: Grant, user: KnownUser, context: unknown): Promise<void> {
    for (const feature of this.#parts.features) {
      if (feature.checkRefresh) await feature.checkRefresh(grant, user, context);
    }
  }

  /** An access token ends alone; a refresh token takes its whole family along (RFC 7009 2.1). */
  async findRevocable(token: string): Promise<Revocable | undefined> {
    const { records, storage, logins, emit } = this.#parts;
    const access = await records.find('access_token', token);
    const record = access ?? (await records.find('refresh_token', token));
    if (!record) return undefined;
    const { grant } = record;

    async function revoke(context?: unknown): Promise<boolean> {
      const wasLive = access
        ? await storage.store.delete('access_token', digest(token))
        : await logins.revokeFamily(grant);
      if (wasLive) emit('token_revoked', grant, context);
      return wasLive;
    }
    return { grant, revoke };
  }

  #authOf({ grant, issuedAt, expiresAt }: TokenRecord, parties: GrantParties): Auth {
    const scope = this.#parts.policy.remainingScope(grant, parties).toArray();
    if (grant.protocolScope !== undefined) scope.unshift(...grant.protocolScope);
    const auth: Auth = { scope, issuedAt, expiresAt: expiresAt === NEVER ? Infinity : expiresAt };
    if (grant.client !== undefined) auth.client = grant.client;
    if (grant.user !== undefined) auth.user = grant.user;
    if (grant.resources !== undefined) auth.resources = [...grant.resources];
    if (grant.deviceId !== undefined) auth.deviceId = grant.deviceId;
    return auth;
  }
}

function partiesOf(
  grant: Grant,
  family: unknown,
  client: KnownClient | undefined,
  user: KnownUser | undefined,
): GrantParties | undefined {
  if (!family || (client ?? user) === undefined) return undefined;
  if (grant.client !== undefined && !(client && client.stamp === grant.clientStamp))
    return undefined;
  if (grant.user !== undefined && !(user && isSameUser(grant, user))) return undefined;
  return { client, user };
}
