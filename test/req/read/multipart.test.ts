import { createHash, randomBytes } from 'node:crypto';
import { route } from 'drover';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readParts } from '../../../src/req/read/body/multipart.js';
import { parsePartHead } from '../../../src/req/read/body/part-head.js';
import { describeTransports, serve } from '../../support/transports.js';

const headers = { 'content-type': 'multipart/form-data; boundary=XX' };
const part = (disposition, content, more = '') =>
  `--XX\r\nContent-Disposition: form-data; ${disposition}\r\n${more}\r\n${content}\r\n`;
const encodedAs = (name) => `Content-Transfer-Encoding: ${name}\r\n`;
const CLOSE = '--XX--\r\n';

const routes = [
  route('/', async (req) => {
    const seen = [];
    for await (const each of req.readParts()) {
      const { name, filename, contentType } = each;
      const text = name === 'skip' ? undefined : await each.readText();
      seen.push({ name, filename, contentType, text, note: each.headers['x-note'] });
    }
    req.replyJson(200, seen);
  }),
  route('/hash', async (req) => {
    const hash = createHash('sha256');
    for await (const each of req.readParts()) {
      for await (const chunk of each.readChunks()) hash.update(chunk);
    }
    req.reply(200, {}, hash.digest('hex'));
  }),
];

describeTransports('multipart bodies', ({ serve }) => {
  it('give each part, and skip one that is left unread', async () => {
    const { request } = await serve(routes);
    const body = [
      'a preamble\r\n',
      part('name="title"', 'Hi\r\n--X', 'X-Note: one\r\n two\r\n'),
      part('name="skip"', 'x'.repeat(300_000)),
      part('name=file; filename="a.csv"', '', 'Content-Type: text/csv\r\n'),
      `${CLOSE}an epilogue`,
    ];
    expect((await request('/', { headers, body })).json()).toEqual([
      { name: 'title', contentType: 'text/plain', text: 'Hi\r\n--X', note: 'one two' },
      { name: 'skip', contentType: 'text/plain' },
      { name: 'file', filename: 'a.csv', contentType: 'text/csv', text: '' },
    ]);
  });

  it.each(['\r\n', '\n'])('from a mail library, with %j after lines, are decoded', async (eol) => {
    const { request } = await serve(routes);
    const body = [
      part(
        'name="=?utf-8?b?c3RyYcOfZQ==?="',
        'M=C3=BC=\r\nller = 1=',
        encodedAs('Quoted-Printable'),
      ),
      part("name*=utf-8''%C3%A9;\r\n filename=a.txt", 'Wm/D\r\nqw==\r\n', encodedAs('base64')),
      part('name=c', '=41', encodedAs('8bit')),
      CLOSE,
    ].map((piece) => piece.replaceAll('\r\n', eol));
    expect((await request('/', { headers, body })).json()).toMatchObject([
      { name: 'straße', text: 'Müller = 1' },
      { name: 'é', filename: 'a.txt', text: 'Zoë' },
      { name: 'c', text: '=41' },
    ]);
  });

  it.each([
    [{ charset: 'koi8-r' }, ['а', 'а', null]],
    [{ decompress: false }, ['Á', '=C1', 'quoted-printable']],
  ])('are read with %j', async (options, expected) => {
    const first = async (req) => {
      for await (const each of req.readParts(options)) {
        const encoding = each.headers['content-transfer-encoding'];
        req.replyJson(200, [each.name, await each.readText(), encoding]);
      }
    };
    const { request } = await serve([route('/', first)]);
    const body = Buffer.from(
      part('name=\xc1', '=C1', encodedAs('quoted-printable')) + CLOSE,
      'latin1',
    );
    expect((await request('/', { headers, body })).json()).toEqual(expected);
  });

  it('stream a file from a real encoder unchanged', async () => {
    const { request } = await serve(routes);
    const file = randomBytes(10_000_000);
    const form = new FormData();
    form.set('file', new Blob([file]), 'big.bin');
    const encoded = new Response(form);
    const reply = await request('/hash', {
      headers: Object.fromEntries(encoded.headers),
      body: encoded.body,
    });
    expect(reply.text).toBe(createHash('sha256').update(file).digest('hex'));
  });

  it.each([
    ['no closing boundary', headers, part('name="a"', 'x'), 400],
    ['no closing boundary after a skipped part', headers, part('name="skip"', 'x'), 400],
    ['a NUL in a filename', headers, part('name=a; filename="a.php\0.jpg"', '') + CLOSE, 400],
    ['a NUL in any header', headers, `--XX\r\nx-note: a\0b\r\n\r\nx\r\n${CLOSE}`, 400],
    ['an escaped NUL', headers, part("name=a; filename*=utf-8''a%00", '') + CLOSE, 400],
    ['a NUL in a name', headers, part('name="=?utf-8?q?=00?="', '') + CLOSE, 400],
    ['bad base64', headers, part('name=a', 'QU*D', encodedAs('base64')) + CLOSE, 400],
    [
      'base64 past its padding',
      headers,
      part('name=a', 'QQ==QQ==', encodedAs('base64')) + CLOSE,
      400,
    ],
    ['no body', headers, '', 400],
    ['a malformed header', headers, `--XX\r\nnonsense\r\n\r\nx\r\n${CLOSE}`, 400],
    ['a longer boundary', headers, `--XXY\r\n\r\nx\r\n${CLOSE}`, 400],
    ['no boundary', { 'content-type': 'multipart/form-data' }, 'x', 400],
    ['another type', { 'content-type': 'text/plain' }, 'x', 415],
    ['a huge head', headers, part(`name="${'a'.repeat(20_000)}"`, '') + CLOSE, 413],
    ['too many parts', headers, part('name="a"', '').repeat(4) + CLOSE, 413],
    ['a part too large for memory', headers, part('name="a"', 'x'.repeat(101)) + CLOSE, 413],
  ])('with %s are refused', async (_, headers, body, status) => {
    const limits = { maxParts: 3, maxBodySize: 100, maxUploadSize: 1e6 };
    const { request } = await serve({ routes, limits });
    expect((await request('/', { headers, body })).status).toBe(status);
  });
});

describe('filenames', () => {
  it.each([
    ['filename="Génie.jpg"', 'Génie.jpg'],
    [`filename*=UTF-8''G%C3%A9nie.jpg; filename="Genie.jpg"`, 'Génie.jpg'],
    [`filename*=iso-8859-1'fr'G%E9nie.jpg`, 'Génie.jpg'],
    [`filename="plain.jpg"; filename*=klingon''x`, 'plain.jpg'],
    ['filename="a;b \\"c\\" %22d%22.txt"', 'a;b "c" "d".txt'],
    ['filename="C:\\Users\\x\\a.txt"', 'a.txt'],
    ['filename="../../etc/passwd"', 'passwd'],
    ['filename="=?UTF-8?Q?G=C3=A9nie_?= =?iso-8859-1?B?6Q==?=.jpg"', 'Génie é.jpg'],
    ['filename="=?utf-8?q?..=2F..=2Fa?="', 'a'],
    ['filename="=?klingon?q?a?="', '=?klingon?q?a?='],
    [`filename*0*=utf-8''G%C3; filename*1*=%A9nie; filename*2=" 5%.jpg"`, 'Génie 5%.jpg'],
    ['filename*0="a long"; filename*1=" name.jpg"', 'a long name.jpg'],
    ['filename=".."', ''],
    ['filename=""', ''],
  ])('%s', async (parameter, filename) => {
    const { request } = await serve(routes);
    const body = part(`name="f"; ${parameter}`, 'x') + CLOSE;
    expect((await request('/', { headers, body })).json()).toMatchObject([{ name: 'f', filename }]);
  });
});

it('names the mistake of reading a part after moving on', async () => {
  const late = async (req) => {
    const parts = [];
    for await (const each of req.readParts()) parts.push(each);
    await parts[0].readBody();
  };
  const { request, errors } = await serve([route('/', late)]);
  await request('/', { headers, body: part('name="a"', 'x') + CLOSE });
  expect(errors()).toMatchObject([{ code: 'DROVER_BODY_ALREADY_READ' }]);
});

describe('the parser', () => {
  async function parse(text, size) {
    async function* chunks() {
      for (let at = 0; at < text.length; at += size) yield Buffer.from(text.slice(at, at + size));
    }
    const contents = [];
    const limits = { maxParts: 10, maxBodySize: 1e8 };
    for await (const each of readParts(headers['content-type'], chunks(), limits)) {
      contents.push(String(await each.readBody()));
    }
    return contents;
  }
  const noise = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 14 });
  const check = (...args) => fc.assert(fc.asyncProperty(...args), { seed: 1, numRuns: 500 });
  const size = fc.integer({ min: 1, max: 40 });

  it('gives back the same contents however the body is split', () =>
    check(
      fc.array(noise('\r', '\n', '\r\n--X', '-', 'a'), { maxLength: 4 }),
      size,
      async (contents, size) => {
        const body = contents.map((content) => `--XX\r\n\r\n${content}\r\n`).join('') + CLOSE;
        expect(await parse(body, size)).toEqual(contents);
      },
    ));

  it.each([
    ['base64', (text) => btoa(text).replace(/.{3}/g, '$&\r\n')],
    ['quoted-printable', (text) => text.replaceAll('=', '=3D').replaceAll('\n', '=0A=\r\n')],
  ])('decodes %s however the body is split', (name, encode) =>
    check(noise('=', '\n', '3D', 'a'), size, async (content, size) => {
      const body = part('name=a', encode(content), encodedAs(name)) + CLOSE;
      expect(await parse(body, size)).toEqual([content]);
    }),
  );

  it('answers any other bytes with parts or a 400', () =>
    check(noise('--XX', '\r\n', '--', 'a:b', '\r', ' '), size, async (body, size) => {
      const outcome = await parse(body, size).catch(({ status }) => status);
      return Array.isArray(outcome) || outcome === 400;
    }));

  it('reads a long run of near misses whole', async () => {
    const content = '\r\n--X'.repeat(2_000_000);
    const [parsed] = await parse(`--XX\r\n\r\n${content}\r\n${CLOSE}`, 65_536);
    expect(parsed.length).toBe(content.length);
    for (const unit of ['; ', ';a="', '\\" ', ';a', ' ', 'a']) {
      const head = `\r\nContent-Disposition: form-data; name=n; x="${unit.repeat(300_000)}`;
      expect(parsePartHead(Buffer.from(head)).name).toBe('n');
    }
  });
});
