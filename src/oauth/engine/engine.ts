import type { Awaitable } from '../../promises.js';
import type { Store } from '../../stores/store.js';
import type { Registry } from '../accounts/registry.js';
import type { Emit } from '../core/events.js';
import type { Separator } from '../core/scope-set.js';
import type { Vault } from '../core/secrets/vault.js';
import type { UseFormat2 } from '../core/storage.js';
import type { Throttle } from '../core/throttle/throttle.js';
import type { OpenId } from '../features/openid/openid.js';
import type { YubicoOptions } from '../features/yubikey/yubico.js';
import type { GrantView } from '../tokens/grant-view.js';
import type { AccessJwts } from '../tokens/keys/access-jwts.js';
import type { ExpiryOptions } from '../tokens/lifetimes.js';
import type { Resources } from '../tokens/resources.js';

/** Makes a token that cannot be guessed, out of visible ASCII characters. */
export type TokenGenerator = (
  kind: 'access_token' | 'refresh_token' | 'code',
  context: unknown,
  grant: GrantView,
) => Awaitable<string>;

/** A decision to grant, made by an `authorize…` method, for an `issue…` method to act on. */
export interface Authorization {
  /** The username; absent when a client acts for itself. */
  readonly user: string | undefined;
  /** The client's id; absent when there is no client. */
  readonly client: string | undefined;
  readonly scope: readonly string[];
}

/**
 * Decides a token request of your own `grant_type`, from a client that has authenticated and lists
 * that grant. Return the result of an `authorize…` method, or undefined for `invalid_grant`.
 */
export type CustomGrant = (
  params: Readonly<Record<string, string | undefined>>,
  client: { readonly id: string; readonly name: string; readonly public: boolean },
  context: unknown,
) => Awaitable<Authorization | undefined>;

/** Lets clients register themselves (RFC 7591). */
export interface RegistrationOptions {
  /** The most that such a client's tokens can carry. Default: nothing. */
  scope?: readonly string[];
  /** The most such clients that the store holds at once. Default: 10,000. */
  maxClients?: number;
  /** Registrations from one address in an hour. Default: 20. */
  perSource?: number;
  /** Seconds after which a client that has never got a token expires. Default: 86,400. */
  unusedLifetime?: number;
}

export type Registration = Required<RegistrationOptions>;

/** One instance's settings and collaborators, which every step of the engine takes first. */
export interface Engine {
  readonly issuer: string;
  readonly store: Store;
  readonly useFormat2: UseFormat2;
  readonly vault: Vault;
  readonly registry: Registry;
  readonly hasOwnDirectory: boolean;
  /** Goes before each key that is made from an account's name. Empty without a `directory`. */
  readonly namespace: string;
  readonly hasOwnLogin: boolean;
  readonly throttle: Throttle;
  readonly emit: Emit;

  readonly separator: Separator;
  readonly partialGrants: boolean;
  readonly resources: Resources;
  readonly expiry: Required<ExpiryOptions>;
  readonly refreshGrace: number;
  readonly generateToken: TokenGenerator | undefined;
  readonly jwt: AccessJwts | undefined;
  readonly openid: OpenId | undefined;

  readonly passwordGrantWithoutClient: boolean;
  readonly device: boolean;
  readonly customGrants: ReadonlyMap<string, CustomGrant>;
  readonly registration: Registration | undefined;
  readonly hasClientDocuments: boolean;
  readonly yubico: YubicoOptions | undefined;
}
