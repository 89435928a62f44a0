import { splitScopes } from '../core/scope-set.js';
import type { KnownUser, UserRecord } from './account-records.js';
import type { Claims } from './directory.js';
import type { Factor } from './factor.js';
import type { FactorSummary, UserFactors } from './user-factors.js';

/** A registered user, without any secret. */
export interface User {
  username: string;
  /** The user's proved address, in lower case and with an ASCII domain. */
  email?: string;
  scope: string[];
  /** A YubiKey's id is its public id. A factor that has a name is listed with it and its date. */
  factors: { id: string; type: Factor['type']; name?: string; createdAt?: number }[];
  /** With `openid`, the user's `sub`. */
  subject?: string;
  claims?: Claims;
  disabled?: boolean;
  /** How many recovery codes are left. */
  recoveryCodes?: number;
}

export function describeUser(factors: UserFactors, record: UserRecord): User {
  const { username, provedEmail, scope, subject, claims, disabled, recoveryCodes } = record;
  const listed = ({ id, type, name, createdAt }: FactorSummary) =>
    name === undefined ? { id, type } : { id, type, name, createdAt };
  return {
    username,
    ...(provedEmail !== undefined && { email: provedEmail }),
    scope: [...scope],
    factors: factors.list(record).map(listed),
    ...(subject !== undefined && { subject }),
    ...(claims && { claims: structuredClone(claims) }),
    ...(disabled && { disabled }),
    ...(recoveryCodes && { recoveryCodes: recoveryCodes.length }),
  };
}

/** A directory's row may have columns of any name, so only the members of `DirectoryUser` are read. */
export function describeListedUser(factors: UserFactors, user: KnownUser): User {
  const { username, subject, claims } = user;
  return {
    username,
    scope: splitScopes([user.scope ?? []].flat().join(' ')),
    factors: factors.list(user).map(({ id, type }) => ({ id, type })),
    ...(subject !== undefined && { subject }),
    ...(claims && { claims }),
  };
}
