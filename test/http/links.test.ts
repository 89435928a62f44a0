import { formatLinks } from 'drover';
import { expect, it } from 'vitest';

it.each([
  [{ next: '/a?page=2' }, '</a?page=2>; rel="next"'],
  [
    { prev: undefined, next: new URL('https://example.com/a'), first: null, last: false, up: '' },
    '<https://example.com/a>; rel="next"',
  ],
  [{ next: undefined }, ''],
  [{ item: ['/1', undefined, '/2'], up: '/' }, '</1>; rel="item", </2>; rel="item", </>; rel="up"'],
  [{ 'start https://example.net/rel': '/' }, '</>; rel="start https://example.net/rel"'],
  [{ next: '/é >; rel="x"\r\n%20' }, '</%C3%A9%20%3E;%20rel=%22x%22%0D%0A%20>; rel="next"'],
  [
    { preload: { href: '/a.woff2', as: 'font', crossorigin: true, type: undefined } },
    '</a.woff2>; rel="preload"; as="font"; crossorigin',
  ],
  [{ up: { href: '/', title: 'a "b" \\' } }, '</>; rel="up"; title="a \\"b\\" \\\\"'],
  [
    { next: { href: '/4', title: 'nächstes\n\ud800' } },
    `</4>; rel="next"; title*=UTF-8''n%C3%A4chstes%0A%EF%BF%BD`,
  ],
])('formats %j (RFC 8288 3)', (links, header) => {
  expect(formatLinks(links)).toBe(header);
});

it.each([
  ['/a', 'it takes an object'],
  [{ 'a"b': '/' }, 'is not a relation type'],
  [{ next: 2 }, 'the link "next" must be'],
  [{ next: { url: '/' } }, 'the link "next" must be'],
  [{ next: { href: '/', 'a b': 'c' } }, 'is not the name of an attribute'],
])('refuses %j', (links, message) => {
  expect(() => formatLinks(links)).toThrow(message);
});
