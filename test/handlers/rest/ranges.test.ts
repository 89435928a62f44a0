import { readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { sendfile } from 'drover';
import { expect, it } from 'vitest';
import { describeResources, WRITABLE, withText } from './support.js';

const MODIFIED = new Date('2020-06-01T12:00:00Z');
const THIS_FILE = new URL(import.meta.url);

const slicing = (provider) => ({
  contentTypesProvided: { 'a/b': provider },
  rangesProvided: ['bytes'],
  generateEtag: '"a"',
  lastModified: MODIFIED,
  cacheControl: 'max-age=60',
});
const DIGITS = slicing('0123456789');
const range = (text, headers = {}) => ({ headers: { range: text, ...headers } });

/** Checks the framing of a multipart reply, and gives the text of each part. */
function partsOf({ status, headers, text }) {
  const [, boundary] = /^multipart\/byteranges; boundary=(.+)$/.exec(headers['content-type']);
  const parts = `\r\n${text}`.split(`\r\n--${boundary}`);
  expect([status, parts.shift(), parts.pop()]).toEqual([206, '', '--\r\n']);
  return parts.map((part) => part.trimStart());
}

describeResources('ranges', ({ ask, open }) => {
  it.each([
    ['bytes=2-4', '234', 'bytes 2-4/10'],
    ['bytes=8-99', '89', 'bytes 8-9/10'],
    ['bytes=-3', '789', 'bytes 7-9/10'],
    ['bytes=0-2,1-3,50-', '0123', 'bytes 0-3/10'],
  ])('slices %s', async (header, text, contentRange) => {
    expect(await ask(DIGITS, range(header))).toMatchObject({
      status: 206,
      text,
      headers: { 'content-range': contentRange, 'content-type': 'a/b', etag: '"a"' },
    });
  });

  it.each([
    ['a malformed range', range('bytes=4-2')],
    ['another unit', range('items=0-1')],
    ['too many ranges', range(`bytes=${'0-0,'.repeat(101)}`)],
    ['an old etag', range('bytes=0-1', { 'if-range': '"b"' })],
    ['a weak etag', range('bytes=0-1', { 'if-range': 'W/"a"' })],
    ['another date', range('bytes=0-1', { 'if-range': new Date().toUTCString() })],
    ['a malformed If-Range', range('bytes=0-1', { 'if-range': 'a' })],
  ])('sends the whole for %s', async (_, init) => {
    expect(await ask(DIGITS, init)).toMatchObject({
      status: 200,
      text: '0123456789',
      headers: { 'accept-ranges': 'bytes' },
    });
  });

  it.each(['"a"', MODIFIED.toUTCString()])('slices when If-Range is %s', async (ifRange) => {
    expect(await ask(DIGITS, range('bytes=0-1', { 'if-range': ifRange }))).toMatchObject({
      text: '01',
    });
  });

  it('applies to GET alone, and only where it is on offer', async () => {
    const request = await open({ ...WRITABLE, ...DIGITS });
    const { headers } = range('bytes=50-');
    expect(await request({ method: 'HEAD', headers })).toMatchObject({
      status: 200,
      headers: { 'content-length': '10' },
    });
    expect(await request(withText('PUT', headers))).toMatchObject({ status: 204 });
    expect(await ask(WRITABLE, { headers })).toMatchObject({ status: 200 });
  });

  it('answers a range past the end with a 416 that no cache will keep', async () => {
    const { status, headers } = await ask(DIGITS, range('bytes=10-'));
    expect([status, headers['content-range']]).toEqual([416, 'bytes */10']);
    expect([headers['cache-control'], headers.etag]).toEqual([undefined, undefined]);
  });

  it('counts bytes, not characters', async () => {
    expect(await ask(slicing('éa'), range('bytes=2-'))).toMatchObject({ text: 'a' });
  });

  it('sends a stream whole', async () => {
    const resource = slicing(() => Readable.from(['ab', 'c']));
    expect(await ask(resource, range('bytes=0-0'))).toMatchObject({ status: 200, text: 'abc' });
  });

  it.each([
    ['bytes', readFileSync(THIS_FILE).subarray(2)],
    ['a file', sendfile(THIS_FILE, { offset: 2 })],
  ])('sends several ranges of %s as multipart', async (_, body) => {
    const size = readFileSync(THIS_FILE).length - 2;
    const reply = await ask(slicing(body), range('bytes=7-10,0-3'));
    expect(Number(reply.headers['content-length'])).toBe(reply.body.length);
    expect(partsOf(reply)).toEqual([
      `content-type: a/b\r\ncontent-range: bytes 7-10/${size}\r\n\r\nread`,
      `content-type: a/b\r\ncontent-range: bytes 0-3/${size}\r\n\r\nport`,
    ]);
  });

  it('lets a provider by unit give the parts', async () => {
    const items = async (_req, _state, { ranges }) =>
      ranges.filter(({ first }) => first < 5).map((span) => ({ ...span, body: [span.first] }));
    const request = await open({
      contentTypesProvided: { 'application/json': ['all'] },
      rangesProvided: { items },
    });
    expect(await request()).toMatchObject({
      text: '["all"]',
      headers: { 'accept-ranges': 'items' },
    });
    expect(await request(range('items=1-2'))).toMatchObject({
      status: 206,
      text: '[1]',
      headers: { 'content-range': 'items 1-2/*', 'content-type': 'application/json' },
    });
    expect(partsOf(await request(range('items=1-2,4-4')))).toEqual([
      'content-type: application/json\r\ncontent-range: items 1-2/*\r\n\r\n[1]',
      'content-type: application/json\r\ncontent-range: items 4-4/*\r\n\r\n[4]',
    ]);
    expect(await request(range('items=7-8'))).toMatchObject({ status: 416 });
  });

  it('lets a provider by unit stage content-range itself', async () => {
    const pages = (req, _state, { ranges }) => {
      req.setRespHeader('content-range', `pages ${ranges[0].other}`);
      return 'preface';
    };
    expect(await ask({ rangesProvided: { pages } }, range('pages=iv'))).toMatchObject({
      status: 206,
      text: 'preface',
      headers: { 'content-range': 'pages iv' },
    });
  });

  it.each([
    [true, 206, 'items 0-0/9'],
    [false, 416, undefined],
    [0, 416, 'items */0'],
  ])('turns a rangeSatisfiable of %j into %i', async (answer, status, contentRange) => {
    const items = () => ({ first: 0, last: 0, size: 9, body: 'a' });
    const resource = { rangesProvided: { items }, rangeSatisfiable: async () => answer };
    const reply = await ask(resource, range('items=0-0'));
    expect([reply.status, reply.headers['content-range']]).toEqual([status, contentRange]);
  });
});
