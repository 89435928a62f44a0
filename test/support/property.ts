import fc from 'fast-check';

/** Checks a property on a fixed seed, so that a failure comes back on every run. */
export function forAll(arbitraries, predicate, numRuns = 300) {
  fc.assert(fc.property(...arbitraries, predicate), { seed: 20_260_101, numRuns });
}
