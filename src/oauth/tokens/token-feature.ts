import type { Awaitable } from '../../promises.js';
import type { KnownClient, KnownUser } from '../accounts/account-records.js';
import type { Auth } from './auth.js';
import type { TokenGrant } from './grants/token-grant.js';
import type { KeyRing } from './keys/key-ring.js';
import type { Grant } from './record-shapes.js';

/** What a feature can add to tokens. */
export interface TokenFeature {
  /** By `grant_type`. */
  readonly grants?: Readonly<Record<string, TokenGrant>>;
  readonly credentials?: readonly Credential[];
  readonly identity?: Identity;
  /** The feature's own signing keys, which `/jwks` publishes too. */
  readonly keyRings?: readonly KeyRing[];
  /** Throws if a user's login may get no new tokens for now. The refresh token is not spent. */
  checkRefresh?(grant: Grant, user: KnownUser, context: unknown): Awaitable<void>;
  /** Called when a client gets tokens for a login, with the seconds that the longest of them lives. */
  onLoginTokens?(client: KnownClient, seconds: number): Awaitable<unknown>;
}

/** Something besides an access token that a request may carry as its bearer token. */
export interface Credential {
  /** Whether the text has its form. An access token may have that form too. */
  fits(token: string): boolean;
  resolve(token: string, context: unknown): Awaitable<Auth | undefined>;
  /** Returns true if it was live. */
  revoke(token: string): Promise<boolean>;
}

/** The part of OpenID Connect that tokens and pages rely on. */
export interface Identity {
  /** Whether this is a protocol scope, which no account needs to list. */
  isScope(name: string): boolean;
  /** Whether this scope releases a claim to a client that lists it, whatever the user's own scope. */
  isClaimScope(name: string): boolean;
  idToken(grant: Grant, bound: IdTokenBinding, context: unknown): Promise<string>;
  /** Returns undefined unless this server issued the ID token. */
  readHint(token: string): Promise<Hint | undefined>;
}

export interface IdTokenBinding {
  readonly accessToken: string;
  readonly nonce: string | undefined;
}

/** What an ID token that this server once issued says about its login. */
export interface Hint {
  readonly subject: string;
  readonly client: string;
  readonly session: string | undefined;
}

export function identityIn(features: readonly TokenFeature[]): Identity | undefined {
  return features.find((feature) => feature.identity)?.identity;
}
