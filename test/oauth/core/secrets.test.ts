import { expect, it } from 'vitest';
import { Gate } from '../../../src/oauth/core/secrets/gate.js';
import { randomToken } from '../../../src/random.js';
import { outcome, tally, times } from '../support.js';

it('makes distinct tokens whose letters and digits are equally likely', () => {
  const tokens = Array.from({ length: 20_000 }, () => randomToken());
  expect(new Set(tokens).size).toBe(20_000);
  expect(tokens.filter((token) => !/^[A-Za-z0-9]{32}$/.test(token))).toEqual([]);
  // Taking bytes modulo 62 would make eight letters 25% more likely.
  const counts = Object.values(tally(tokens.join('')));
  expect(counts).toHaveLength(62);
  expect(Math.max(...counts) / Math.min(...counts)).toBeLessThan(1.15);
});

it('runs a bounded number of checks at once, and turns away an endless queue', async () => {
  const gate = new Gate(2);
  let running = 0;
  let most = 0;
  const task = async () => {
    most = Math.max(most, ++running);
    await new Promise(setImmediate);
    running--;
  };
  const results = await times(1010, () => outcome(gate.run(task)));
  expect(tally(results)).toEqual({ ok: 1002, DROVER_UNAVAILABLE: 8 });
  expect([most, gate.idle]).toEqual([2, true]);
});
