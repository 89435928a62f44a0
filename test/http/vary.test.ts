import { expect, it } from 'vitest';
import { mergeVary } from '../../src/http/vary.js';

it.each([
  [undefined, 'accept', 'accept'],
  ['Origin', 'accept', 'Origin, accept'],
  ['Accept,origin', 'accept, cookie', 'Accept, origin, cookie'],
  ['accept-encoding', 'accept', 'accept-encoding, accept'],
  ['*', 'accept', '*'],
  ['accept', '*', '*'],
])('mergeVary joins %j and %j as %j', (a, b, merged) => {
  expect(mergeVary(a, b)).toBe(merged);
});
