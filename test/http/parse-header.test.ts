import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { HttpError } from '../../src/errors.js';
import { parseHeader } from '../../src/http/parse-header.js';
import { forAll } from '../support/property.js';

const basic = (text, encoding = 'utf8') =>
  `Basic ${Buffer.from(text, encoding).toString('base64')}`;
const range = (type, subtype, q = 1, params = {}) => ({ type, subtype, params, q });
const json = (params) => ({ type: 'application', subtype: 'json', params });
const NOVEMBER_6 = new Date('1994-11-06T08:49:37Z');

const WELL_FORMED = [
  ['accept', '', []],
  ['accept', 'Text/HTML;Level=A;Q=0.5', [range('text', 'html', 0.5, { level: 'A' })]],
  ['accept', 'a/b;x="1,2;q=0", ,c/*', [range('a', 'b', 1, { x: '1,2;q=0' }), range('c', '*')]],
  [
    'accept',
    'text/html, image/gif, *; q=.2, */*; q=.2',
    [range('text', 'html'), range('image', 'gif'), range('*', '*', 0.2), range('*', '*', 0.2)],
  ],
  ['accept-charset', 'UTF-8;q=0', [{ value: 'utf-8', q: 0 }]],
  ['accept-encoding', ',gzip ; q=1.0,', [{ value: 'gzip', q: 1 }]],
  ['accept-language', 'en-GB', [{ value: 'en-gb', q: 1 }]],
  ['access-control-request-headers', 'X-One,x-two', ['x-one', 'x-two']],
  ['access-control-request-method', 'Patch', 'Patch'],
  ['max-forwards', '010', 10],
  [
    'sec-websocket-extensions',
    'Permessage-Deflate; client_max_window_bits; Bits="10"; bits=9, x',
    [
      { name: 'permessage-deflate', params: { client_max_window_bits: true, bits: '10' } },
      { name: 'x', params: {} },
    ],
  ],
  ['authorization', basic('zoë:a:b'), { scheme: 'basic', username: 'zoë', password: 'a:b' }],
  ['authorization', basic('zoë:', 'latin1'), { scheme: 'basic', username: 'zoë', password: '' }],
  ['authorization', basic('ë:\ufffd'), { scheme: 'basic', username: 'ë', password: '\ufffd' }],
  ['authorization', 'bEARER  aB.c-_=', { scheme: 'bearer', token: 'aB.c-_=' }],
  ['authorization', 'Digest a="B"', { scheme: 'other', name: 'digest', credentials: 'a="B"' }],
  ['connection', 'Keep-Alive, Upgrade', ['keep-alive', 'upgrade']],
  ['content-encoding', 'GZIP, br', ['gzip', 'br']],
  ['content-language', 'en, fr-CA', ['en', 'fr-ca']],
  ['content-length', '007', 7],
  ['content-type', 'Application/JSON; Charset="UTF-8"', json({ charset: 'utf-8' })],
  ['content-type', 'application/json; utf-8;', json({})],
  ['content-type', 'application/json;b=--=_Part;b=2', json({ b: '--=_Part' })],
  ['content-type', 'application/json; a="x\\"y;\\\\"', json({ a: 'x"y;\\' })],
  ['cookie', 'a=1', [['a', '1']]],
  ['expect', '100-Continue', ['100-continue']],
  ['if-match', '*', '*'],
  ['if-match', '"a,b\\"', [{ weak: false, tag: 'a,b\\' }]],
  ['if-modified-since', 'Sun, 06 Nov 1994 08:49:37 GMT', NOVEMBER_6],
  ['if-modified-since', 'Sun Nov  6 08:49:37 1994', NOVEMBER_6],
  ['if-none-match', ', W/""', [{ weak: true, tag: '' }]],
  ['if-range', '"a"', { weak: false, tag: 'a' }],
  ['if-range', 'Sun, 06 Nov 1994 08:49:37 GMT', NOVEMBER_6],
  ['if-unmodified-since', 'Wednesday, 01-Jan-20 00:00:00 GMT', new Date('2020-01-01T00:00Z')],
  ['origin', 'HTTPS://Example.com:8443', 'https://example.com:8443'],
  ['origin', 'http://[::1]', 'http://[::1]'],
  ['origin', 'null', 'null'],
  ['proxy-authorization', 'Bearer a', { scheme: 'bearer', token: 'a' }],
  [
    'range',
    'Bytes=0-4, 7-,-2',
    { unit: 'bytes', ranges: [{ first: 0, last: 4 }, { first: 7 }, { suffix: 2 }] },
  ],
  ['range', 'pages=iv', { unit: 'pages', ranges: [{ other: 'iv' }] }],
  ['sec-websocket-protocol', 'Chat.v1, mqtt', ['Chat.v1', 'mqtt']],
  ['trailer', 'Digest', ['digest']],
  ['transfer-encoding', 'gzip;level=1, Chunked', ['gzip', 'chunked']],
  ['upgrade', 'WebSocket, HTTP/2.0', ['websocket', 'http/2.0']],
  ['x-forwarded-for', '"10.0.0.1,, ::1', ['"10.0.0.1', '::1']],
];
const NAMES = [...new Set(WELL_FORMED.map(([name]) => name))];

/** What the parser gives or, for a refusal, its status. Any other error is thrown on. */
function outcome(name, value) {
  try {
    return parseHeader(name, value);
  } catch (error) {
    if (error instanceof HttpError) return error.status;
    throw error;
  }
}

describe('parseHeader', () => {
  it.each(WELL_FORMED)('reads %s: %s', (name, value, parsed) => {
    expect(parseHeader(name, value)).toEqual(parsed);
  });

  it.each([
    ['accept', 'html'],
    ['accept', 'text/html;q=2'],
    ['accept-encoding', 'gzip;q=high'],
    ['accept-language', 'en us'],
    ['authorization', basic('secret')],
    ['authorization', 'Basic ***'],
    ['authorization', 'Bearer'],
    ['authorization', 'Bearer one two'],
    ['connection', 'a b'],
    ['content-length', '1e3'],
    ['content-length', '-1'],
    ['content-length', '9007199254740993'],
    ['content-type', 'text/plain, text/html'],
    ['content-type', 'text/plain; a="open'],
    ['access-control-request-method', 'GET, PUT'],
    ['max-forwards', '-1'],
    ['sec-websocket-extensions', '; a'],
    ['sec-websocket-extensions', 'a; b='],
    ['sec-websocket-extensions', 'a; b="c d"'],
    ['if-match', 'bare'],
    ['if-none-match', '"a", *'],
    ['if-range', 'yesterday'],
    ['origin', 'https://example.com/path'],
    ['upgrade', 'a/b/c'],
  ])('refuses %s: %s, naming the header but not its value', (name, value) => {
    const detail = `The ${name} header is malformed`;
    expect(() => parseHeader(name, value)).toThrow(
      expect.objectContaining({ status: 400, code: 'DROVER_BAD_HEADER', detail }),
    );
  });

  it.each([
    ['range', 'bytes=5-2'],
    ['range', 'bytes=0-1,x'],
    ['range', 'bytes=-'],
    ['range', 'bytes='],
    ['range', '0-1'],
    ['if-modified-since', '1'],
    ['if-modified-since', '2020-01-01T00:00:00Z'],
    ['if-unmodified-since', 'Mon, 30 Feb 2020 00:00:00 GMT'],
    ['if-unmodified-since', 'Mon, 03 Feb 2020 24:00:00 GMT'],
  ])('ignores %s: %s', (name, value) => {
    expect(parseHeader(name, value)).toBeUndefined();
  });

  it.each(['x-unknown', 'constructor'])('has no parser for %s', (name) => {
    expect(() => parseHeader(name, 'a')).toThrow(
      expect.objectContaining({ code: 'DROVER_INVALID_ARGUMENT' }),
    );
  });

  it('keeps a parameter named __proto__ as data', () => {
    const { params } = parseHeader('content-type', 'a/b; __proto__=1');
    expect(Object.entries(params)).toEqual([['__proto__', '1']]);
    expect(params.constructor).toBeUndefined();
  });

  it('reads back any quoted parameter', () => {
    forAll([fc.string()], (text) => {
      const quoted = `"${text.replace(/["\\]/g, '\\$&')}"`;
      const [first, second] = parseHeader('accept', `a/b;x=${quoted};q=0.5,c/d`);
      expect([first, second]).toEqual([range('a', 'b', 0.5, { x: text }), range('c', 'd')]);
    });
  });

  it('reads back any date, to the second', () => {
    const dates = fc.date({ min: new Date(0), max: new Date('9999-01-01'), noInvalidDate: true });
    forAll([dates], (date) => {
      const parsed = parseHeader('if-modified-since', date.toUTCString());
      expect(parsed.getTime()).toBe(date.getTime() - date.getUTCMilliseconds());
    });
  });

  it('reads back any list of etags', () => {
    const etag = fc.record({ weak: fc.boolean(), tag: fc.stringMatching(/^[!#-~]*$/) });
    forAll([fc.array(etag)], (etags) => {
      const text = etags.map(({ weak, tag }) => `${weak ? 'W/' : ''}"${tag}"`).join(', ');
      expect(parseHeader('if-match', text)).toEqual(etags);
    });
  });

  it('reads back any Basic credentials', () => {
    const text = fc.string({ unit: 'grapheme' });
    forAll([text.filter((name) => !name.includes(':')), text], (username, password) => {
      const parsed = parseHeader('authorization', basic(`${username}:${password}`));
      expect(parsed).toEqual({ scheme: 'basic', username, password });
    });
  });

  it('throws nothing but a refusal, whatever the value', () => {
    const unit = fc.constantFrom(...'a1/*;=,"\\ \t-.%:é', 'q=', 'W/', 'bytes=', 'Basic ');
    const property = (name, value) => {
      expect(() => outcome(name, value)).not.toThrow();
    };
    forAll([fc.constantFrom(...NAMES), fc.string({ unit })], property, 5000);
  });

  it.each([' ', '"', ',', ';', '1', 'a', '\\', ';a='])(
    'throws nothing but a refusal for a long run of %j',
    (unit) => {
      const run = unit.repeat(20_000 / unit.length);
      for (const name of NAMES) {
        for (const prefix of ['a', 'a/b;q=', 'bytes=', 'Basic ', 'a://']) {
          expect(() => outcome(name, `${prefix}${run}(`)).not.toThrow();
        }
      }
    },
  );
});
