import type { Awaitable } from '../../promises.js';
import { andThen } from '../../promises.js';
import type { Accounts } from '../accounts/create-accounts.js';
import { otpRequired } from '../accounts/otp-check.js';
import { OAuthError } from '../core/oauth-error.js';
import type { Proof } from './proof.js';
import type { Candidate, Demands } from './sign-in-request.js';
import { mindsTime, promptsForSignIn } from './sign-in-request.js';

/** One thing that must hold before a user counts as signed in, or before a client gets access. */
export interface Requirement {
  isMet(candidate: Candidate, demands: Demands, context: unknown): Awaitable<boolean>;
  /** The page on which the user can meet it. */
  readonly page: string;
  /** A user whose sign-in is older than this many seconds signs in again before that page. */
  readonly maxAge?: number;
  /** The error for a caller that can show no page, such as the password grant. */
  refusal(): OAuthError;
}

/** What a feature can add to signing in. */
export interface SignInFeature {
  /** Switches sessions on, unless the `session` option says otherwise. */
  readonly needsSessions?: true;
  /** Checked after the second factor, at every door. */
  readonly requirements?: readonly Requirement[];
}

export function loginRequired(description = 'The user must sign in'): OAuthError {
  return new OAuthError('login_required', description);
}

const FRESH_ENOUGH: Requirement = {
  isMet({ proof, isNew, isRevoked }, demands) {
    if (isRevoked) return false;
    if (isNew || !mindsTime(demands)) return true;
    return !promptsForSignIn(demands) && isYounger(proof, demands.maxAge ?? 0);
  },
  page: 'auth',
  refusal: loginRequired,
};

/** The one list of what makes a user signed in. Pages, guards and the password grant all ask it. */
export class Requirements {
  readonly identified: Requirement;
  readonly secondFactor: Requirement;
  readonly #features: readonly SignInFeature[];
  #all: readonly Requirement[] | undefined;

  constructor(parts: Pick<Accounts, 'subjects' | 'factors'>, features: readonly SignInFeature[]) {
    const { subjects, factors } = parts;
    this.#features = features;
    this.identified = {
      isMet: ({ user }, { subject }) =>
        subject === undefined ||
        andThen(subjects.ensure(user), (known) => known.subject === subject),
      page: 'auth',
      refusal: loginRequired,
    };
    this.secondFactor = {
      isMet({ user, proof }) {
        const held = factors.idsOf(user);
        // A factor that is gone may be the stolen one with which the session was opened.
        return held.length === 0 || proof.factors?.every((id) => held.includes(id)) === true;
      },
      page: 'twoFactor',
      refusal: otpRequired,
    };
  }

  /** Returns undefined if the candidate is signed in. It stays synchronous if the requirements do. */
  firstUnmet(
    candidate: Candidate | undefined,
    demands: Demands,
    context: unknown,
    from = 0,
  ): Awaitable<Requirement | undefined> {
    if (candidate === undefined) return this.identified;
    this.#all ??= [
      this.identified,
      FRESH_ENOUGH,
      this.secondFactor,
      ...this.#features.flatMap((feature) => feature.requirements ?? []),
    ];
    const requirement = this.#all[from];
    if (requirement === undefined) return undefined;
    return andThen(requirement.isMet(candidate, demands, context), (isMet) =>
      isMet
        ? this.firstUnmet(candidate, demands, context, from + 1)
        : dueFor(requirement, candidate),
    );
  }
}

function dueFor(unmet: Requirement, { proof, isUnderWay }: Candidate): Requirement {
  const isTooOld = unmet.maxAge !== undefined && !isUnderWay && !isYounger(proof, unmet.maxAge);
  return isTooOld ? { ...unmet, page: 'auth' } : unmet;
}

function isYounger({ time = 0 }: Proof, seconds: number): boolean {
  return Date.now() - time < seconds * 1000;
}
