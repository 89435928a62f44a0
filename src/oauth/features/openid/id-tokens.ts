import { createHash } from 'node:crypto';
import type { Awaitable } from '../../../promises.js';
import type { KnownUser } from '../../accounts/account-records.js';
import { claimsOf } from '../../accounts/account-records.js';
import type { Claims } from '../../accounts/directory.js';
import { splitScopes } from '../../core/scope-set.js';
import { wireScope } from '../../tokens/grant-view.js';
import { extraClaims } from '../../tokens/keys/extra-claims.js';
import type { KeyRing } from '../../tokens/keys/key-ring.js';
import type { Grant } from '../../tokens/record-shapes.js';
import type { Hint, Identity, IdTokenBinding } from '../../tokens/token-feature.js';
import type { ServerParts } from '../feature.js';

/** The user that a `claims` hook is asked about. With a `directory`, it is that one's object. */
export interface ClaimsUser {
  readonly username: string;
  readonly subject?: string;
  readonly scope: readonly string[];
  readonly claims?: Claims;
}

/** OpenID Connect. */
export interface OpenIdOptions {
  /** More claims for the ID token and userinfo, given the scope that was granted. */
  claims?: (user: ClaimsUser, scope: string[], context: unknown) => Awaitable<Claims | undefined>;
}

/** The claims that each protocol scope releases (OpenID Connect Core 5.4). */
export const CLAIMS_BY_SCOPE: Readonly<Record<string, readonly string[]>> = {
  openid: [],
  profile: [
    ...['name', 'family_name', 'given_name', 'middle_name', 'nickname', 'preferred_username'],
    ...['profile', 'picture', 'website', 'gender', 'birthdate', 'zoneinfo', 'locale', 'updated_at'],
  ],
  email: ['email', 'email_verified'],
  address: ['address'],
  phone: ['phone_number', 'phone_number_verified'],
  offline_access: [],
};

/** No specification has this scope, but Gitea, Argo CD and many more ask for it. */
const GROUPS = 'groups';

/** Not `at+jwt`, so that no API can take an ID token for an access token. */
const TYPE = 'JWT';
const LIFETIME = 3600;
/** Seconds. A hint may have expired long ago (RP-Initiated Logout 2). */
const HINT_TOLERANCE = 10 * 365 * 86_400;

type Parts = Pick<ServerParts, 'issuer' | 'hasDirectory' | 'keys' | 'subjects' | 'jwt'>;

/** Says who a user is: in an ID token, or at the userinfo endpoint. */
export class IdTokens implements Identity {
  readonly ring: KeyRing;
  readonly #parts: Parts;
  readonly #hook: OpenIdOptions['claims'];

  constructor(parts: Parts, options: OpenIdOptions) {
    const { jwt, keys } = parts;
    // Every OpenID client takes RS256, so ID tokens need an RSA key even where access tokens have none.
    this.ring = jwt?.hasRsa ? jwt.ring : keys.ring('id_token');
    this.#parts = parts;
    this.#hook = options.claims;
  }

  isScope(name: string): boolean {
    return Object.hasOwn(CLAIMS_BY_SCOPE, name);
  }

  isClaimScope(name: string): boolean {
    return name === GROUPS;
  }

  async claims(user: KnownUser, grant: Grant, context: unknown): Promise<Claims> {
    // Apps show this name, so the address stands in for a random one, if the client may see that.
    const address = grant.protocolScope?.includes('email') ? user.provedEmail : undefined;
    const known: Claims = {
      preferred_username: user.hasRandomName ? address : user.username,
      ...claimsOf(user),
    };
    const names = (grant.protocolScope ?? []).flatMap((scope) => CLAIMS_BY_SCOPE[scope] ?? []);
    names.push(...(grant.claimScope ?? []));
    const released = Object.fromEntries(names.map((name) => [name, known[name]]));
    const extra = await this.#hook?.(
      this.#withoutSecrets(user),
      splitScopes(wireScope(grant)),
      context,
    );
    const all = Object.entries({ ...released, ...extraClaims('openid.claims', extra) });
    // A claim without a value is left out, and not sent as null or "" (Core 5.3.2).
    const present = all.filter(([, value]) => (value ?? '') !== '');
    return { sub: user.subject, ...Object.fromEntries(present) };
  }

  async idToken(grant: Grant, { accessToken, nonce }: IdTokenBinding, context: unknown) {
    const user = await this.#parts.subjects.userOf(grant, context);
    const { time, amr, session } = grant.signIn ?? {};
    const now = Math.floor(Date.now() / 1000);
    const claims = {
      ...(await this.claims(user, grant, context)),
      iss: this.#parts.issuer,
      aud: grant.client,
      iat: now,
      exp: now + LIFETIME,
      auth_time: time && Math.floor(time / 1000),
      amr: amr?.length ? amr : undefined,
      sid: session,
      nonce,
      at_hash: createHash('sha256').update(accessToken).digest().toString('base64url', 0, 16),
    };
    return this.ring.sign(claims, TYPE, 'RS256');
  }

  async readHint(token: string): Promise<Hint | undefined> {
    const expected = { issuer: this.#parts.issuer, typ: TYPE, clockTolerance: HINT_TOLERANCE };
    const { sub, aud, sid } = (await this.ring.verify(token, expected)) ?? {};
    if (sub === undefined || typeof aud !== 'string') return undefined;
    return { subject: sub, client: aud, session: typeof sid === 'string' ? sid : undefined };
  }

  /** A hook that spreads its argument must not put a password hash into a token. */
  #withoutSecrets(user: KnownUser): ClaimsUser {
    if (this.#parts.hasDirectory) return user;
    const { username, subject, scope } = user;
    const claims = user.provedEmail === undefined ? user.claims : claimsOf(user);
    return structuredClone({ username, subject, scope, claims });
  }
}
