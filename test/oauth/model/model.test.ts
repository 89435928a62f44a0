import { expect, it } from 'vitest';
import { devices } from './devices.js';
import { endingAccess } from './ending.js';
import { signingIn } from './signing-in.js';
import { createWorld } from './world.js';

// People take random steps in several tabs and browsers. No access may outlive its end, and no page
// may say something false. For a longer search, set DROVER_MODEL_SEEDS to a range such as 100-400.

/** A feature joins with a part of its own. */
const PARTS = [signingIn, endingAccess, devices];
const STEPS = 150;
const [first, last] = (process.env.DROVER_MODEL_SEEDS ?? '1-12').split('-').map(Number);
const SEEDS = Array.from({ length: last - first + 1 }, (_, index) => first + index);

const steps = PARTS.flatMap((part) => Object.entries(part.steps));
const weighted = steps.flatMap(([name, [weight, run]]) => Array(weight).fill({ name, run }));
const taken = new Set();

it.each(SEEDS)(
  'finds no access past its end and no false page, with seed %i',
  async (seed) => {
    const world = await createWorld(seed, PARTS);
    try {
      for (let count = 0; count < STEPS; ) {
        const { name, run } = world.pick(weighted);
        if ((await run(world)) === false) continue;
        taken.add(name);
        count++;
      }
      await world.checkAll();
    } catch (error) {
      error.message += `\nThe steps:\n${world.log.join('\n')}`;
      throw error;
    }
  },
  60_000,
);

it('has taken every kind of step', () => {
  expect(steps.map(([name]) => name).filter((name) => !taken.has(name))).toEqual([]);
});
