import type { Awaitable } from '../../promises.js';
import type { KnownClient, KnownUser, UserRecord } from './account-records.js';
import type { FactorType } from './factor.js';

/** What a feature can add to the accounts. */
export interface AccountFeature {
  /** Every user needs a `subject`. */
  readonly needsSubjects?: true;
  readonly factorTypes?: readonly FactorType[];
  /** Asked for a client that neither the store nor the directory knows. */
  readonly clientSources?: readonly ClientSource[];
  /** The names of the feature's grants, as a client lists them. */
  readonly grantNames?: readonly string[];
  /** Whether the user can sign in through this feature, without a password. */
  isWayIn?(user: UserRecord): boolean;
  /** Whether the user must have a second factor, and so cannot remove their last. */
  needsFactor?(user: KnownUser, context: unknown): Awaitable<boolean>;
  /** It lets people sign up, if the `signUp` option is given. */
  readonly offersSignUp?: true;
  /** Called when the user's stamp has changed, which has made their tokens and sessions invalid. */
  onSignedOut?(user: UserRecord, context: unknown): Awaitable<unknown>;
  onUserRemoved?(user: UserRecord, context: unknown): Awaitable<unknown>;
  onClientRemoved?(id: string): Awaitable<unknown>;
}

export interface ClientSource {
  findClient(id: string, context: unknown): Awaitable<KnownClient | undefined>;
  /** Like `findClient`, for checking a token. It asks no other server, and may omit URIs. */
  findTokenClient(id: string, context: unknown): Awaitable<KnownClient | undefined>;
}
