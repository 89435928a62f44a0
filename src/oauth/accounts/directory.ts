import type { OpenUnion } from '../../open-union.js';
import type { Awaitable } from '../../promises.js';
import type { Factor } from './factor.js';

/** The grants that every server offers. */
export const GRANT_TYPES = [
  'authorization_code',
  'refresh_token',
  'client_credentials',
  'password',
  'implicit',
] as const;

/** A way to get a token: a built-in grant, or the URI of one of the `customGrants`. */
export type GrantType =
  OpenUnion<(typeof GRANT_TYPES)[number] | 'device_code', 'device_code'> | `${string}:${string}`;

/** The `grant_type` of the grant that clients list as `device_code`. */
export const DEVICE_GRANT = 'urn:ietf:params:oauth:grant-type:device_code';

export const DEFAULT_GRANTS: readonly GrantType[] = ['authorization_code', 'refresh_token'];

/** Statements about a user or a token, such as `{ name, email }`. Each value is JSON. */
export type Claims = Readonly<Record<string, unknown>>;

/** A user, as a {@link Directory} gives it. */
export interface DirectoryUser {
  /** The name as the directory spells it. Tokens carry this one, whatever was typed. */
  readonly username: string;
  readonly scope: readonly string[];
  readonly factors?: readonly Factor[];
  /** The user's tokens end when this changes. Change it with the password. It is not secret. */
  readonly stamp?: string;
  /** The user's `sub`: an id that never changes and is never reused. `openid` requires it. */
  readonly subject?: string;
  /** What OpenID Connect may tell a client about the user. */
  readonly claims?: Claims;
}

/** A client, as a {@link Directory} gives it. */
export interface DirectoryClient {
  readonly id: string;
  /** Shown on the consent page. Default: the id. */
  readonly name?: string;
  /** True for a client that has no secret. */
  readonly public?: boolean;
  readonly redirectUris?: readonly string[];
  /** Where `/logout` may send the browser. */
  readonly postLogoutRedirectUris?: readonly string[];
  readonly scope: readonly string[];
  /** Default: `authorization_code` and `refresh_token`. */
  readonly grants?: readonly GrantType[];
  /** Users are not asked for their consent. */
  readonly trusted?: boolean;
  /** The client's tokens end when this changes. */
  readonly stamp?: string;
}

/**
 * The application's own users and clients. `context` is what was passed to the engine method,
 * or the `Req` when a handler is calling.
 */
export interface Directory {
  findUser(username: string, context: unknown): Awaitable<DirectoryUser | undefined>;
  findClient(id: string, context: unknown): Awaitable<DirectoryClient | undefined>;
  /** Also called for an unknown user, with `undefined`: take as long as for a known one. */
  verifyPassword(
    user: DirectoryUser | undefined,
    password: string,
    context: unknown,
  ): Awaitable<boolean>;
  verifySecret(client: DirectoryClient, secret: string, context: unknown): Awaitable<boolean>;
}

export const DIRECTORY_METHODS = ['findUser', 'findClient', 'verifyPassword', 'verifySecret'];
