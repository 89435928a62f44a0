import fc from 'fast-check';
import Negotiator from 'negotiator';
import { describe, expect, it } from 'vitest';
import { parseAccept, parsePreferences } from '../../src/http/accept.js';
import { parseMediaType } from '../../src/http/media-type.js';
import {
  chooseCharset,
  chooseEncoding,
  chooseLanguage,
  chooseMediaType,
} from '../../src/http/negotiation.js';
import { forAll } from '../support/property.js';

const JSON_TYPE = 'application/json';
const HTML = 'text/html';

function mediaTypeFor(accept, names) {
  const offers = names.map((name) => ({ ...parseMediaType(name), name }));
  return chooseMediaType(parseAccept(accept), offers)?.name;
}

/** Headers that name some of `values`, no two with one weight, so that no tie has to be broken. */
function headers(values) {
  const weights = fc.shuffledSubarray([0, 0.1, 0.3, 0.5, 0.7, 0.9, 1], {
    minLength: values.length,
  });
  return fc
    .tuple(fc.shuffledSubarray(values, { minLength: 1 }), weights)
    .map(([named, qs]) => named.map((value, index) => `${value};q=${qs[index]}`).join(', '));
}

describe('chooseMediaType', () => {
  it.each([
    ['', JSON_TYPE],
    ['*/*', JSON_TYPE],
    ['text/*', HTML],
    ['text/html, application/json', JSON_TYPE],
    ['*/*, text/html', HTML],
    ['application/json;q=0, */*', HTML],
    ['application/json;q=0.1, */*;q=0.2', HTML],
    ['application/json; charset=utf-8', JSON_TYPE],
    ['text/html;level=1', undefined],
    ['*/*;q=0', undefined],
    ['image/png', undefined],
  ])('answers %j with %s', (accept, chosen) => {
    expect(mediaTypeFor(accept, [JSON_TYPE, HTML])).toBe(chosen);
  });

  it('lets a range with parameters overrule a bare one', () => {
    expect(mediaTypeFor('a/b, a/b;v=1;q=0.5', ['a/b;v=1', 'a/b;v=2'])).toBe('a/b;v=2');
  });

  it('agrees with negotiator', () => {
    const offers = ['a/x', 'a/y', 'b/x'];
    const offered = fc.shuffledSubarray(offers, { minLength: 1 });
    forAll([headers([...offers, 'a/*', '*/*', 'c/z']), offered], (accept, names) => {
      const expected = new Negotiator({ headers: { accept } }).mediaType(names);
      expect(mediaTypeFor(accept, names)).toBe(expected);
    });
  });
});

describe('chooseLanguage', () => {
  it.each([
    ['*', 'en'],
    ['FR', 'fr-CA'],
    ['en-GB', 'en'],
    ['en-GB;q=0, *', 'en'],
    ['en;q=0, en-GB', undefined],
    ['en;q=0, *', 'fr-CA'],
    ['fr, fr-CA;q=0', undefined],
    ['en;q=0.8, fr;q=0.9', 'fr-CA'],
    ['e', undefined],
  ])('answers %j with %s', (header, chosen) => {
    expect(chooseLanguage(parsePreferences(header), ['en', 'fr-CA'])).toBe(chosen);
  });
});

describe('chooseCharset', () => {
  it('agrees with negotiator', () => {
    const offers = ['UTF-8', 'iso-8859-1'];
    forAll([headers(['utf-8', 'ISO-8859-1', 'koi8-r', '*'])], (header) => {
      const expected = new Negotiator({ headers: { 'accept-charset': header } }).charset(offers);
      expect(chooseCharset(parsePreferences(header), offers)).toBe(expected);
    });
  });
});

describe('chooseEncoding', () => {
  it.each([
    [undefined, undefined],
    ['', undefined],
    ['gzip, deflate, br', 'br'],
    ['GZIP', 'gzip'],
    ['gzip;q=0', undefined],
    ['gzip;q=0.1', 'gzip'],
    ['br;q=0, *', 'gzip'],
    ['gzip;q=0.5, identity', undefined],
    ['gzip, identity', 'gzip'],
    ['gzip;q=oops', undefined],
  ])('answers %j with %s', (header, chosen) => {
    expect(chooseEncoding(header, ['br', 'gzip'])).toBe(chosen);
  });
});
