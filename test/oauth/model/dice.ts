import { memoryStore } from 'drover/oauth';

/** The same seed gives the same throws (Park and Miller's generator). */
export function dice(seed) {
  let state = (seed * 7919 + 104_729) % 2_147_483_647;
  const next = () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  const below = (count) => Math.floor(next() * count);
  return { below, chance: (share) => next() < share, pick: (list) => list[below(list.length)] };
}

/** A store whose operations take random times to arrive and to return, so that they overtake each other. */
export function unevenStore(seed) {
  const { below, chance } = dice(seed);
  async function delay() {
    for (let turns = below(chance(0.05) ? 60 : 3); turns > 0; turns--)
      await new Promise(setImmediate);
  }
  const entries = Object.entries(memoryStore()).map(([name, operation]) => [
    name,
    async (...args) => {
      await delay();
      const result = operation(...args);
      await delay();
      return result;
    },
  ]);
  return Object.fromEntries(entries);
}
