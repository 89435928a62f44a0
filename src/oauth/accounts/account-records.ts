import { readAddress, showAddress } from '../core/addresses.js';
import { foldName } from '../core/names.js';
import type { SecretHash } from '../core/secrets/digest.js';
import type { PasswordHash } from '../core/secrets/passwords.js';
import type { Claims, DirectoryClient, DirectoryUser, GrantType } from './directory.js';
import type { StoredFactor } from './factor.js';

/** A user from the store or from the application's directory. */
export interface KnownUser extends Omit<DirectoryUser, 'factors'> {
  readonly factors?: readonly StoredFactor[];
  /** The stamp under which the password was set, once a sign-out has replaced it. */
  readonly passwordStamp?: string;
  /** Format 3. It is not called `email`, since a directory's rows may have that column, unproved. */
  readonly provedEmail?: string;
  /** The username was made at sign-up, and means nothing to its owner. */
  readonly hasRandomName?: true;
}

/** A client from the store, the application's directory or a metadata document. */
export interface KnownClient extends DirectoryClient {
  /** Nobody has vouched for this client: it registered itself, or its id is a document's URL. */
  readonly selfRegistered?: true;
}

// An optional member of these records is written only when its feature is used.

export interface UserRecord extends KnownUser {
  readonly stamp: string;
  readonly factors: readonly StoredFactor[];
  /** Absent for a user who signs in through the application's own `login`. */
  readonly password?: PasswordHash;
  /** Format 3: API keys hold while this is unchanged. Unlike `stamp`, it outlives a new password. */
  readonly keyStamp?: string;
  /** New with each change of address, so that a mailed code does not outlast one that is undone. */
  readonly emailStamp?: string;
  /** The language in which the user signed up, for mails that no request of theirs causes. */
  readonly language?: string;
  /** Format 2. */
  readonly disabled?: true;
  /** The hashes of the codes that are not spent. */
  readonly recoveryCodes?: readonly string[];
  /** By the factor's id. They are kept apart, since older releases refuse a factor with more members. */
  readonly factorLabels?: Readonly<Record<string, FactorLabel>>;
}

export interface FactorLabel {
  readonly name?: string;
  readonly createdAt: number;
}

export interface ClientRecord extends KnownClient {
  readonly name: string;
  readonly public: boolean;
  readonly redirectUris: readonly string[];
  readonly grants: readonly GrantType[];
  readonly stamp: string;
  readonly secret?: SecretHash;
  /** The secret before this one. It passes until `until`, which is format 2 unless it is 0. */
  readonly previous?: { readonly secret: SecretHash; readonly until: number };
  /** The secrets before `previous`, newest first. None of them passes. */
  readonly retired?: readonly SecretHash[];
  /** Format 2: a client that registered itself belongs to one issuer, and expires. */
  readonly registration?: { readonly issuer: string; readonly expiresAt: number };
}

export function hasExpired({ registration }: ClientRecord): boolean {
  return registration !== undefined && registration.expiresAt <= Date.now();
}

/** What a user types to say who they are, if they can. */
export function signInName({
  username,
  provedEmail,
  hasRandomName,
}: KnownUser): string | undefined {
  return hasRandomName ? provedEmail && showAddress(provedEmail) : username;
}

/** What pages call a user. */
export function displayName(user: KnownUser): string {
  const name = user.claims?.name;
  return signInName(user) ?? (typeof name === 'string' && name !== '' ? name : user.username);
}

/** What may be told about a user. */
export function claimsOf({ claims, provedEmail }: KnownUser): Claims {
  return provedEmail === undefined
    ? (claims ?? {})
    : { ...claims, email: provedEmail, email_verified: true };
}

/** Whether someone who typed this may have meant the user. */
export function isCalled({ username, provedEmail }: KnownUser, typed: string): boolean {
  return (
    foldName(username) === foldName(typed) ||
    (provedEmail !== undefined && provedEmail === readAddress(typed).address)
  );
}
