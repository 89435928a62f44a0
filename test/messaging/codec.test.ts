import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decodeMessage, encodeMessage } from '../../src/messaging/codec.js';
import { forAll } from '../support/property.js';

const roundTrip = (value) => decodeMessage(Buffer.from(encodeMessage(value)));

it('gives back any JSON value', () => {
  forAll([fc.json({ stringUnit: 'binary' })], (json) => {
    expect(JSON.stringify(roundTrip(JSON.parse(json)))).toBe(json);
  });
});

it('gives back any bytes, in their own class', () => {
  forAll([fc.uint8Array()], (bytes) => {
    expect(roundTrip(bytes)).toStrictEqual(bytes);
    expect(roundTrip(Buffer.from(bytes))).toStrictEqual(Buffer.from(bytes));
  });
});

it('leaves out a field that is undefined', () => {
  expect(roundTrip({ a: 1, b: undefined })).toStrictEqual({ a: 1 });
});

it.each([
  [undefined, 'the undefined'],
  [[undefined], 'the undefined at "0"'],
  [{ at: new Date() }, 'the Date at "at"'],
  [{ file: Buffer.of(1) }, 'the Buffer at "file"'],
  [new Map(), 'the Map'],
  [Number.NaN, 'the number'],
  [1n, 'the bigint'],
])('refuses %o, which JSON would change', (value, named) => {
  expect(() => encodeMessage(value)).toThrow(named);
});
