import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { encodeLocation } from '../../src/http/location.js';
import { forAll } from '../support/property.js';

describe('encodeLocation', () => {
  it.each([
    ['/café?q=a b#😀', '/caf%C3%A9?q=a%20b#%F0%9F%98%80'],
    ['/caf%C3%a9/100%', '/caf%C3%a9/100%25'],
    ['http://[::1]:80/a;b=c', 'http://[::1]:80/a;b=c'],
    ['/\\example.com', '/%5Cexample.com'],
    ['/a\r\nb\0', '/a%0D%0Ab%00'],
    ['/\ud800', '/%EF%BF%BD'],
  ])('writes %j as %s', (uri, encoded) => {
    expect(encodeLocation(uri)).toBe(encoded);
  });

  it('gives printable ASCII that a second pass leaves alone', () => {
    const unit = fc.oneof(fc.constantFrom('%', 'a', '1'), fc.string({ unit: 'binary' }));
    forAll([fc.string({ unit })], (uri) => {
      const encoded = encodeLocation(uri);
      expect(encoded).toMatch(/^[!-~]*$/);
      expect(encodeLocation(encoded)).toBe(encoded);
    });
  });
});
