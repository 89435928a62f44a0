import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseRange, resolveRanges } from '../../src/http/range.js';
import { forAll } from '../support/property.js';

const resolve = (text, size) => resolveRanges(parseRange(`bytes=${text}`).ranges, size);

describe('resolveRanges', () => {
  it.each([
    ['2-4', '2-4'],
    ['8-', '8-9'],
    ['-3', '7-9'],
    ['-30', '0-9'],
    [`5-${'9'.repeat(400)}`, '5-9'],
    ['10-', ''],
    ['-0', ''],
    ['6-7,20-30,0-1', '6-7,0-1'],
    ['4-6,0-5,8-8', '0-6,8-8'],
  ])('finds %.20s in ten bytes at %j', (text, spans) => {
    expect(
      resolve(text, 10)
        .map(({ first, last }) => `${first}-${last}`)
        .join(),
    ).toBe(spans);
  });

  it('gives each byte asked for exactly once', () => {
    forAll(
      [fc.array(fc.tuple(fc.nat(60), fc.nat(20)), { minLength: 1 }), fc.nat(50)],
      (asked, size) => {
        const bytes = Array.from({ length: size }, (_, index) => index);
        const text = asked.map(([first, more]) => `${first}-${first + more}`).join();
        const wanted = new Set(
          asked.flatMap(([first, more]) => bytes.slice(first, first + more + 1)),
        );
        const given = resolve(text, size).flatMap(({ first, last }) =>
          bytes.slice(first, last + 1),
        );
        expect(given.sort()).toEqual([...wanted].sort());
      },
    );
  });
});
