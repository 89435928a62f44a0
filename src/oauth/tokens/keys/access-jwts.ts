import { LRUCache } from 'lru-cache';
import { is, isRecord } from '../../../options.js';
import type { Awaitable } from '../../../promises.js';
import { andThen } from '../../../promises.js';
import { randomToken } from '../../../random.js';
import type { Claims } from '../../accounts/directory.js';
import { invalidOption, isSeconds, someOf } from '../../core/option-rules.js';
import { splitScopes } from '../../core/scope-set.js';
import type { Core } from '../../core/settings.js';
import { type GrantView, tokenScope, viewOf } from '../grant-view.js';
import type { Grant, TokenRecord } from '../record-shapes.js';
import type { ScopePolicy } from '../scope-policy.js';
import { extraClaims } from './extra-claims.js';
import type { KeySet } from './key-ring.js';
import { FixedKeys, type KeyRing } from './key-ring.js';
import type { ServerKeys } from './server-keys.js';
import type { JwtKey } from './signing-keys.js';
import { readKeys } from './signing-keys.js';

/** Access tokens as JWTs (RFC 9068). */
export interface JwtOptions {
  /**
   * The `aud` claim: the API that the tokens are for, unless they are bound to `resources`. Only
   * `rotate` works without it, for the key of ID tokens, and access tokens then stay opaque.
   */
  audience?: string | readonly string[];
  /** The first signs; all verify and are published. Default: an RSA key kept in the store. */
  keys?: readonly JwtKey[];
  /** More claims for each token. The registered ones cannot be replaced. */
  claims?: (grant: GrantView, context: unknown) => Awaitable<Claims | undefined>;
  /** The seconds after which a key in the store is replaced. Default: never. */
  rotate?: number;
}

export const JWT_RULES = {
  audience: is.either(is.string, someOf('a list of them', is.string.test)),
  rotate: isSeconds,
  keys: someOf('a list of one or more keys', (key) => typeof key === 'string' || isRecord(key)),
  claims: is.function,
};

/** Returns undefined if access tokens stay opaque. */
export function accessJwts(parts: JwtParts, options: JwtOptions | undefined) {
  if (options === undefined) return undefined;
  const { audience, rotate, keys, claims } = options;
  if (audience !== undefined) return new AccessJwts(parts, audience, options);
  if (rotate && !keys && !claims) return undefined;
  throw invalidOption(`createOAuth: option "jwt.audience" must be ${JWT_RULES.audience.expected}`);
}

interface JwtParts extends Pick<Core, 'issuer'> {
  readonly keys: ServerKeys;
  readonly policy: ScopePolicy;
}

export const ACCESS_JWT_TYPE = 'at+jwt';
const MAX_REMEMBERED_TOKENS = 50_000;

export class AccessJwts {
  readonly ring: KeyRing;
  /** Whether the ring can sign with RS256, which every OpenID client takes. */
  readonly hasRsa: boolean;
  readonly audience: readonly string[];
  readonly #issuer: string;
  readonly #policy: ScopePolicy;
  readonly #defaultAud: string | string[];
  readonly #claims: JwtOptions['claims'];
  /**
   * When each verified token expires, by its hash. A verdict on a signature holds for one set of
   * keys. Whether a token is revoked is still asked of the store every time.
   */
  readonly #verified = new WeakMap<KeySet, LRUCache<string, number>>();

  constructor(
    { issuer, keys: stored, policy }: JwtParts,
    audience: string | readonly string[],
    { claims, keys }: JwtOptions,
  ) {
    const given = keys && readKeys(keys);
    this.ring = given ? new FixedKeys(given) : stored.ring('jwt');
    this.hasRsa = given?.some(({ key, alg }) => alg === 'RS256' && key.type === 'private') ?? true;
    this.#policy = policy;
    this.audience = [audience].flat();
    this.#issuer = issuer;
    this.#defaultAud = typeof audience === 'string' ? audience : [...audience];
    this.#claims = claims;
  }

  async sign(record: TokenRecord, sub: string, context: unknown): Promise<string> {
    const { grant, issuedAt, expiresAt } = record;
    const extra = this.#claims && (await this.#claims(viewOf(grant), context));
    const scope = tokenScope(grant);
    const claims = {
      ...extraClaims('jwt.claims', extra),
      iss: this.#issuer,
      aud: this.#audOf(grant),
      sub,
      // The RFC requires a client, so the issuer stands in where there is none.
      client_id: grant.client ?? this.#issuer,
      username: grant.user,
      scope: scope || undefined,
      resource_scope:
        grant.resources && this.#policy.scopeByResource(grant.resources, splitScopes(scope)),
      device_id: grant.deviceId,
      iat: Math.floor(issuedAt / 1000),
      exp: Math.floor(expiresAt / 1000),
      jti: randomToken(),
    };
    return this.ring.sign(claims, ACCESS_JWT_TYPE);
  }

  /** The claims, if the signature, type, issuer, audience and time all hold. */
  verify(token: string, grant: Grant): Promise<Record<string, unknown> | undefined> {
    const expected = { issuer: this.#issuer, audience: this.#audOf(grant), typ: ACCESS_JWT_TYPE };
    return this.ring.verify(token, expected);
  }

  /** Like `verify`, but checks each token's signature only once. */
  holds(token: string, hash: string, grant: Grant): Awaitable<boolean> {
    return andThen(this.ring.current(), (keys) => {
      const verified = this.#verifiedWith(keys);
      const expiresAt = verified.get(hash);
      if (expiresAt !== undefined) return Date.now() < expiresAt;
      return this.verify(token, grant).then((claims) => {
        if (claims) verified.set(hash, Number(claims.exp) * 1000);
        return claims !== undefined;
      });
    });
  }

  #verifiedWith(keys: KeySet): LRUCache<string, number> {
    const known = this.#verified.get(keys);
    if (known) return known;
    const made = new LRUCache<string, number>({ max: MAX_REMEMBERED_TOKENS });
    this.#verified.set(keys, made);
    return made;
  }

  #audOf({ resources }: Grant): string | string[] {
    if (resources === undefined) return this.#defaultAud;
    return resources.length === 1 ? (resources[0] as string) : [...resources];
  }
}
