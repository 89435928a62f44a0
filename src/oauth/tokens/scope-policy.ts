import type { KnownClient, KnownUser } from '../accounts/account-records.js';
import { refTo } from '../accounts/user-ref.js';
import { log } from '../core/call-context.js';
import type { Separator } from '../core/scope-set.js';
import { type ScopeSet, splitScopes } from '../core/scope-set.js';
import type { Scopes } from '../core/scopes.js';
import { grantScope, isAbsent, scopeSetOf, scopeTooWide, splitProtocol } from '../core/scopes.js';
import { digest } from '../core/secrets/digest.js';
import type { Access, Grant } from './record-shapes.js';
import type { Asked } from './resources.js';
import { invalidTarget, type Resources } from './resources.js';
import type { TokenFeature } from './token-feature.js';
import { identityIn } from './token-feature.js';

export interface GrantParties {
  readonly client: KnownClient | undefined;
  readonly user: KnownUser | undefined;
}

interface PolicyParts {
  readonly separator: Separator;
  readonly partialGrants: boolean;
  readonly resources: Resources;
  readonly features: readonly TokenFeature[];
}

/** Anyone can send a scope, so the warnings about them must end somewhere. */
const MAX_WARNINGS = 200;

/** Decides how much of what a client asks for it gets. */
export class ScopePolicy {
  readonly #parts: PolicyParts;
  readonly #warned = new Set<string>();

  constructor(parts: PolicyParts) {
    this.#parts = parts;
  }

  makeGrant(parties: GrantParties, asked: Asked, context: unknown): Grant {
    const { client, user } = parties;
    const access = this.#accessFor(parties, asked, context);
    const grant = { client: client?.id, clientStamp: client?.stamp, ...access };
    return user ? { ...grant, ...refTo(user) } : grant;
  }

  /** The most that a client's request can come to, before its user is known. */
  askedAccess(client: KnownClient | undefined, asked: Asked, context: unknown): Access {
    const { resources, partialGrants } = this.#parts;
    const anything = this.#setOf('*');
    const limit = client ? this.#scopeOf(client) : anything;
    const isLenient = partialGrants && client?.selfRegistered && !isAbsent(asked.scope);
    if (!isLenient) return this.#userAccess(client, asked, limit, context);

    // A client that registered itself asks for what a resource lists, which may be more than it has.
    const wanted = this.#userAccess(undefined, { scope: asked.scope }, anything, context);
    const chosen = resources.select(asked.resource);
    const claimScope = this.#claimScopeIn(splitScopes(wanted.scope), wanted, client);
    const access = { ...wanted, claimScope, resources: chosen };
    return this.#partOf(access, resources.confine(limit, chosen));
  }

  /** The part of a grant that was asked for. Throws if there is none. */
  askedPart(grant: Grant, wanted: Access): Grant {
    const protocolScope = shared(grant.protocolScope, wanted.protocolScope);
    const claimScope = shared(grant.claimScope, wanted.claimScope);
    const part = { scope: wanted.scope, protocolScope, claimScope };
    return { ...grant, ...this.#partOf(part, this.#setOf(grant.scope)) };
  }

  /** The grant's scope, less what its user or client has lost since. */
  remainingScope(grant: Grant, { client, user }: GrantParties): ScopeSet {
    let scope = this.#setOf(grant.scope);
    if (client) scope = scope.intersection(this.#scopeOf(client));
    if (user) scope = scope.intersection(this.#scopeOf(user));
    return scope;
  }

  /** What a request that redeems an earlier grant gets: never more scope, and no other resource. */
  narrowAccess(grant: Grant, parties: GrantParties, asked: Asked): Access {
    const chosen = this.#parts.resources.select(asked.resource);
    if (chosen?.some((id) => !grant.resources?.includes(id))) {
      throw invalidTarget('The resource was not part of the authorization');
    }
    const resources = chosen ?? grant.resources;
    const limit = this.#parts.resources.confine(this.remainingScope(grant, parties), resources);
    const listed = this.#scopeOf(parties.client);
    const claims = shared(
      grant.claimScope,
      grant.claimScope?.filter((name) => listed.has(name)),
    );
    const { protocolScope: granted } = grant;
    if (isAbsent(asked.scope)) {
      return { scope: limit.toString(), protocolScope: granted, claimScope: claims, resources };
    }

    // A client repeats the scope of its first request, with whatever was left out of that.
    const { rest, protocolScope } = splitProtocol(asked.scope, (name) => !!granted?.includes(name));
    const isOpenId = parties.client !== undefined && protocolScope?.includes('openid');
    const names = isOpenId
      ? rest.filter((name) => listed.has(name) || this.#isProtocol(name))
      : rest;
    const claimScope = shared(claims, names);
    const scope = grantScope(permissionsIn(names, claimScope, limit), limit).toString();
    return { scope, protocolScope, claimScope, resources };
  }

  /** What a token's scope comes to at some of its resources. Protocol scopes hold at all of them. */
  scopeAt(ids: readonly string[], scope: readonly string[]): string[] {
    const protocolScope = scope.filter((name) => this.#isProtocol(name));
    const rest = scope.filter((name) => !protocolScope.includes(name));
    const there = this.#setOf(ids.flatMap((id) => this.#parts.resources.find(id)?.scope ?? []));
    return [...protocolScope, ...this.#setOf(rest).intersection(there)];
  }

  /** For a token with several resources: its scope at each, for an API that checks it elsewhere. */
  scopeByResource(ids: readonly string[] | undefined, scope: readonly string[]) {
    if (ids === undefined || ids.length < 2) return undefined;
    return Object.fromEntries(ids.map((id) => [id, this.scopeAt([id], scope).join(' ')]));
  }

  #accessFor({ client, user }: GrantParties, asked: Asked, context: unknown): Access {
    const own = this.#scopeOf(client ?? user);
    if (user === undefined) return this.#accessWithin(asked, own);
    const limit = own.intersection(this.#scopeOf(user));
    if (!this.#parts.partialGrants || isAbsent(asked.scope)) {
      return this.#userAccess(client, asked, limit, context);
    }
    return this.#partOf(this.askedAccess(client, asked, context), limit);
  }

  /** Protocol scopes are about a user, and need no account to list them. */
  #userAccess(client: KnownClient | undefined, asked: Asked, limit: ScopeSet, context: unknown) {
    if (isAbsent(asked.scope) || !identityIn(this.#parts.features)) {
      return this.#accessWithin(asked, limit);
    }
    const { rest, protocolScope } = splitProtocol(asked.scope, (name) => this.#isProtocol(name));
    const isOpenId = client !== undefined && protocolScope?.includes('openid');
    const names = isOpenId ? this.#listedBy(client, rest, context) : rest;
    const claimScope = client && this.#claimScopeIn(names, { protocolScope }, client);
    const { resources } = this.#parts;
    const confined = resources.confine(limit, resources.select(asked.resource));
    const scope = permissionsIn(names, claimScope, confined);
    return { ...this.#accessWithin({ ...asked, scope }, limit), protocolScope, claimScope };
  }

  #accessWithin(asked: Asked, limit: ScopeSet): Access {
    const resources = this.#parts.resources.select(asked.resource);
    const scope = grantScope(asked.scope, this.#parts.resources.confine(limit, resources));
    return { scope: scope.toString(), resources };
  }

  #partOf(wanted: Access, limit: ScopeSet): Access {
    const scope = this.#setOf(wanted.scope).intersection(limit).toString();
    if (scope === '' && wanted.scope !== '' && !wanted.protocolScope) throw scopeTooWide();
    return { ...wanted, scope };
  }

  /** An OpenID provider ignores a scope that it does not know (OpenID Connect Core 3.1.2.1). */
  #listedBy(client: KnownClient, names: readonly string[], context: unknown): string[] {
    const listed = this.#scopeOf(client);
    const unlisted = names.filter((name) => !listed.has(name)).join(' ');
    const key = unlisted && digest(`${client.id} ${unlisted}`);
    if (key && !this.#warned.has(key) && this.#warned.size < MAX_WARNINGS) {
      this.#warned.add(key);
      const fields = { warning: 'unlisted-scope', client: client.id, scope: unlisted };
      log(
        context,
        'warn',
        'A client asks for a scope that it does not list, which is left out',
        fields,
      );
    }
    return names.filter((name) => listed.has(name));
  }

  #claimScopeIn(
    names: readonly string[],
    access: Pick<Access, 'protocolScope'>,
    client: KnownClient,
  ) {
    if (!access.protocolScope?.includes('openid')) return undefined;
    const [identity, listed] = [identityIn(this.#parts.features), this.#scopeOf(client)];
    const found = new Set(names.filter((name) => identity?.isClaimScope(name) && listed.has(name)));
    return found.size > 0 ? [...found] : undefined;
  }

  #isProtocol(name: string): boolean {
    return identityIn(this.#parts.features)?.isScope(name) === true;
  }

  /** An account that a directory gives without a `scope` has none. */
  #scopeOf(account: KnownClient | KnownUser | undefined): ScopeSet {
    return this.#setOf(account?.scope ?? '');
  }

  #setOf(scopes: Scopes): ScopeSet {
    return scopeSetOf(scopes, this.#parts.separator);
  }
}

/** A scope that releases a claim is a permission too only if it lies within the limit. */
function permissionsIn(
  names: readonly string[],
  claimScope: Access['claimScope'],
  limit: ScopeSet,
) {
  return names.filter((name) => !claimScope?.includes(name) || limit.has(name));
}

function shared(names: readonly string[] | undefined, others: readonly string[] | undefined) {
  const both = names?.filter((name) => others?.includes(name));
  return both?.length ? both : undefined;
}
