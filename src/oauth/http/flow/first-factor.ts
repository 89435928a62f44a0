import type { KnownUser } from '../../accounts/account-records.js';
import type { Accounts } from '../../accounts/create-accounts.js';
import type { Factor } from '../../accounts/factor.js';
import type { FirstFactorOption } from '../../accounts/user-factors.js';
import { HasFactor } from '../../accounts/user-factors.js';
import { addTypedFactor } from '../pages/add-factor.js';
import type { Answer } from '../pages/page.js';
import type { Sentence } from '../pages/sentences.js';
import type { Step } from './flow-step.js';
import { handOutRecoveryCodes } from './recovery-page.js';

type Parts = Pick<Accounts, 'factors'>;

/** The page on which a user who must have a second factor adds one. Each type of factor is a method on it. */
export const ADD_FACTOR_PAGE = 'addFactor';

/**
 * Answers that page. `add` must pass `isFirst` on to its change of the user's record. It returns
 * the user as they now are with the methods that they have shown, or else a page.
 */
export async function addFirstFactor(
  parts: Parts,
  step: Step,
  add: (option: FirstFactorOption) => Promise<{ user: KnownUser; amr: readonly string[] } | Answer>,
): Promise<Answer | undefined> {
  try {
    const added = await add({ isFirst: true });
    if (!('user' in added)) return added;
    step.flow.addSecondFactor(added.amr, added.user);
    await handOutRecoveryCodes(parts, step, added.user);
  } catch (error) {
    if (!(error instanceof HasFactor)) throw error;
    // The flow now asks for that factor.
    await step.flow.load();
  }
  return undefined;
}

/** The same for a factor whose `otp` the form sends. */
export function addFirstTypedFactor(
  parts: Parts,
  step: Step,
  factor: [factor: Factor, id: string],
) {
  const { page, flow } = step;
  const { user } = flow.requireCandidate();
  return addFirstFactor(parts, step, async (option) => {
    const retry = (error: Sentence) => step.show(ADD_FACTOR_PAGE, error);
    const refused = await addTypedFactor(parts, { page, user, ...option }, factor, retry);
    return refused ?? { user: { ...user, factors: [factor[0]] }, amr: ['otp'] };
  });
}
