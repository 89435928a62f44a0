import type { KnownUser } from '../accounts/account-records.js';
import type { UserRef } from '../accounts/user-ref.js';
import { isSameUser } from '../accounts/user-ref.js';

/** How and when a user showed who they are. */
export interface Proof extends UserRef {
  readonly user: string;
  /** When the sign-in was completed. Absent if the application's own `login` did not say. */
  readonly time?: number;
  /** The methods, by their names in RFC 8176. */
  readonly amr: readonly string[];
  /** Set once a second factor is given: the ids of the factors that the user had then. */
  readonly factors?: readonly string[];
}

/** `methods` are the names in RFC 8176 of what the user gave, such as `otp`. */
export function withSecondFactor(
  proof: Proof,
  methods: readonly string[],
  factors: string[],
): Proof {
  return { ...proofIn(proof), amr: [...new Set([...proof.amr, ...methods, 'mfa'])], factors };
}

/** Only the members of a proof, from a record that has more. */
export function proofIn({ user, userStamp, userSubject, time, amr, factors }: Proof): Proof {
  return { user, userStamp, userSubject, time, amr, factors };
}

export function isFor(ref: UserRef | undefined, user: KnownUser): boolean {
  return ref?.user === user.username && isSameUser(ref, user);
}

/** The methods of RFC 8176 that show something which the user has. */
const POSSESSION = ['otp', 'hwk', 'swk', 'sms', 'tel', 'sc'];

/** Whether these methods of RFC 8176 amount to two factors. */
export function hasTwoFactors(amr: readonly string[]): boolean {
  return (
    amr.includes('mfa') || (new Set(amr).size > 1 && amr.some((name) => POSSESSION.includes(name)))
  );
}
