// Under the default limits, no single request ends the process or holds up the others for long.
import { brotliCompressSync, constants, deflateSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { LIBRARIES, upTo } from './schemas.mjs';
import { casesOf, useSmallHeap } from './small-heap.js';

const MAX_SIZE = 8 * 1024 * 1024 - 1024;
const JSON_TYPE = 'application/json';
const FORM_TYPE = 'application/x-www-form-urlencoded';
const CODINGS = {
  identity: (bytes) => bytes,
  gzip: (bytes) => gzipSync(bytes, { level: 1 }),
  deflate: (bytes) => deflateSync(bytes, { level: 1 }),
  br: (bytes) => brotliCompressSync(bytes, { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } }),
};
const one = fc.constantFrom;
const coding = one('identity', 'identity', ...Object.keys(CODINGS));
const library = one(...Object.keys(LIBRARIES));

const server = useSmallHeap();

/** Returns the status, once the server has shown that it is well. */
async function post(setup, body, type = JSON_TYPE) {
  const { coding = 'identity' } = setup;
  const headers = {
    'content-type': type,
    'content-encoding': coding,
    'x-case': JSON.stringify(setup),
  };
  const request = { method: 'POST', headers, body: CODINGS[coding](body) };
  const reply = await fetch(server.url('/read'), request).catch((error) => ({ status: error }));
  await reply.arrayBuffer?.();
  await server.expectWell();
  return reply.status;
}

/** As many pieces as fit in a body. */
function fill(piece, separator = ',', size = MAX_SIZE) {
  const pieces = [];
  for (let left = size; ; ) {
    const next = piece(pieces.length);
    left -= next.length + separator.length;
    if (left < 0) return pieces.join(separator);
    pieces.push(next);
  }
}
const repeat = (piece, size = MAX_SIZE) => piece.repeat(size / piece.length);
const name = (index) => index.toString(36);
const listOf = (count, item) => `[${Array(count).fill(item)}]`;
const tableOf = (count, item) => `{${upTo(count, (index) => `"k${name(index)}":${item}`)}}`;

/**
 * JSON in the outline of a plan, with about `count` leaves. A recursive plan is nested `depth`
 * deep. The `flaw` is 'none', 'empty' (a failed check), 'type' or 'missing'.
 */
function bodyFor([kind, first, second], shape) {
  const { count, depth, flaw } = shape;
  const text = { none: '"a"', empty: '""' }[flaw] ?? '0';
  const row = (fields, next) => {
    const members = flaw === 'missing' ? [] : upTo(fields, (index) => `"f${index}":${text}`);
    return `{${[...members, `"next":${next}`]}}`;
  };
  if (kind === 'list' || kind === 'table') {
    const levels = JSON.stringify(first).match(/list|table|tree|choice/g)?.length ?? 0;
    const width = Math.ceil(count ** (1 / (levels + 1)));
    const item = bodyFor(first, { ...shape, count: count / width });
    const fitting = Math.max(
      1,
      Math.min(width, Math.floor(MAX_SIZE / (item.length + (kind === 'list' ? 1 : 9)))),
    );
    return (kind === 'list' ? listOf : tableOf)(fitting, item);
  }
  if (kind === 'row') return row(first, bodyFor(second, shape));
  if (kind !== 'tree' && kind !== 'choice')
    return kind === 'number' && flaw === 'none' ? '1' : kind === 'number' ? '""' : text;

  const choice = (next) => `{"kind":${flaw === 'none' ? first - 1 : -1},"next":${next}}`;
  const node = (next) => (kind === 'tree' ? row(first, next) : choice(next));
  const leaf = node('[]');
  let body = node(listOf(Math.ceil(Math.min(count, MAX_SIZE / 1.1 / leaf.length)), leaf));
  for (let level = 2; level < depth; level++) body = node(`[${body}]`);
  return body;
}

const fields = one(1, 10, 40);
const flat = one(['text'], ['number'], ['any']);
const recursive = fc.oneof(fc.tuple(one('tree'), fields), fc.tuple(one('choice'), one(2, 5)));
const around = (inner) =>
  fc.oneof(fc.tuple(one('list', 'table'), inner), fc.tuple(one('row'), fields, inner));
const collection = (inner) => fc.tuple(one('list', 'table'), inner);
const plainPlan = collection(fc.oneof(flat, around(flat), around(around(flat))));
const jsonReader = one('endpoint', 'accepts', 'readJson', 'readJson');
const titled = (cases) => cases.map((each) => [JSON.stringify(each), each]);

describe('JSON against a schema', () => {
  it.each([
    ['zod', ['tree', 1], { count: 1, depth: 499, flaw: 'missing' }],
    ['zod', ['table', ['table', ['table', ['text']]]], { count: 1e6 - 1, flaw: 'type' }],
    ['zod', ['list', ['text']], { count: 2e6, flaw: 'empty' }],
    ['zod', ['list', ['row', 200, ['any']]], { count: 10_000, flaw: 'missing' }],
    ['wrapped valibot', ['list', ['text']], { count: 4e6, flaw: 'type' }],
    ['valibot', ['choice', 5], { count: 1, depth: 20, flaw: 'type' }],
    ['async valibot', ['tree', 40], { count: 2900, depth: 5, flaw: 'missing' }],
    ['async valibot', ['tree', 1], { count: 90_000, depth: 5, flaw: 'type' }],
    ['async valibot', ['table', ['row', 40, ['any']]], { count: 90_000, flaw: 'missing' }],
    ['unknown', ['tree', 10], { count: 1, depth: 495, flaw: 'missing' }],
    ['unknown', ['list', ['row', 10, ['any']]], { count: 500_000, flaw: 'missing' }],
  ])('is a 400 under %s for %j, %j', async (library, plan, shape) => {
    expect(await post({ reader: 'readJson', library, plan }, bodyFor(plan, shape))).toBe(400);
  });

  const hostile = fc.record({
    library,
    reader: jsonReader,
    coding,
    plan: fc.oneof(plainPlan, recursive, around(recursive)),
    count: one(1, 400, 9000, 90_000, 4e6),
    depth: one(5, 15, 60, 495),
    flaw: one('none', 'empty', 'type', 'missing'),
  });
  it.each(titled(casesOf(hostile, 20)))('is answered: %s', async (_, setup) => {
    expect(await post(setup, bodyFor(setup.plan, setup))).toBeOneOf([204, 400, 413]);
  });

  const ordinary = fc.record({
    library,
    reader: jsonReader,
    coding,
    plan: fc.oneof(plainPlan, fc.tuple(one('tree'), fields)),
    count: one(100, 1000),
    depth: one(3, 20),
    flaw: one('none'),
  });
  it.each(titled(casesOf(ordinary, 20)))('is accepted if it fits: %s', async (_, setup) => {
    expect(await post(setup, bodyFor(setup.plan, setup))).toBe(204);
  });

  it.each(['zod', 'valibot', 'wrapped valibot', 'arktype'])(
    'is accepted under %s with 8 MiB of rows',
    async (library) => {
      const plan = ['list', ['row', 10, ['number']]];
      const body = bodyFor(plan, { count: 1e6, flaw: 'none' });
      expect(await post({ reader: 'endpoint', library, plan }, body)).toBe(204);
    },
  );
});

describe('8 MiB of JSON', () => {
  it.each(['readJson', 'fetch', 'fetchClone', 'fetchCopy'])(
    'that would fill the heap is a 413 in %s, whatever its type says',
    async (reader) => {
      expect(await post({ reader }, `[${repeat('{"34":0},')}0]`, 'text/plain')).toBe(413);
    },
  );

  it('is the most that the clone of a Request reads', async () => {
    const body = `"${'a'.repeat(MAX_SIZE * 2)}"`;
    expect(await post({ reader: 'fetchClone', coding: 'gzip' }, body)).toBe(413);
  });

  // In these, # stands for a name that differs from item to item, and @ for the item's number.
  const key = one('', 'a', 'k#', '0', '9', '34', '\\u00334', '99999', '@');
  const { item } = fc.letrec((tie) => ({
    item: fc.oneof(
      { maxDepth: 2 },
      one('0', '-0', '""', '"#"', '[]', '{}'),
      fc.array(tie('item'), { minLength: 1, maxLength: 2 }).map((items) => `[${items}]`),
      fc
        .array(fc.tuple(key, tie('item')), { minLength: 1, maxLength: 3 })
        .map((members) => `{${members.map(([key, value]) => `"${key}":${value}`)}}`),
    ),
  }));
  const dense = fc.record({ item, library, reader: one('readJson', 'endpoint', 'fetch'), coding });
  it.each(titled(casesOf(dense, 8)))('is answered: %s', async (_, setup) => {
    const piece = (index) => setup.item.replaceAll('#', name(index)).replaceAll('@', index);
    const plan = ['list', ['any']];
    expect(await post({ ...setup, plan }, `[${fill(piece)}]`)).toBeOneOf([204, 400, 413]);
  });
});

describe('a form', () => {
  const plan = ['table', ['text']];

  it.each([
    ['plus signs', () => `a=${repeat('+')}`],
    ['words', () => `a=${repeat('to+be+')}`],
    ['escapes', () => `a=${repeat('%C3%A9')}`],
    ['UTF-32', () => Buffer.alloc(MAX_SIZE, 'a\0\0\0').fill('=', 4, 5)],
  ])('of 8 MiB of %s is read', async (_, body) => {
    expect(await post({ reader: 'form', plan }, body(), FORM_TYPE)).toBe(204);
  });

  it('whose one text a schema splits into millions of mistakes is a 400', async () => {
    expect(await post({ reader: 'split' }, `a=${repeat('+', 4e6)}`, FORM_TYPE)).toBe(400);
  });

  const target = {
    library,
    coding,
    plan: one(plan, ['table', ['number']], ['table', ['list', ['number']]], ['row', 40, ['any']]),
  };
  const urlencoded = fc.record({
    ...target,
    reader: one('form', 'matchUrlencodedBody', 'table'),
    field: one('a=', 'k#=', 'k#=x', 'k#=%', 'k#=%ff', '%ff', 'a[]=x', 'k#[a][b]=1', '+', ''),
    count: one(9000, 99_000, 1e6),
    charset: one('utf-8', 'utf-8', 'shift_jis', 'windows-1252'),
  });
  it.each(titled(casesOf(urlencoded, 8)))('is answered: %s', async (_, setup) => {
    const body = upTo(setup.count, (index) => setup.field.replace('#', name(index))).join('&');
    const status = await post(setup, body, `${FORM_TYPE}; charset=${setup.charset}`);
    expect(status).toBeOneOf([204, 400, 413]);
  });

  const HEADS = {
    plain: '',
    file: '; filename="a.txt"',
    parameters: repeat(';a=b', 16_000),
    sections: fill((index) => `;filename*${index}=a`, '', 16_000),
    words: `; filename="${repeat('=?koi8-r?q?a?=', 16_000)}"`,
    unknownWords: `; filename="${repeat('=?x?q??=', 16_000)}"`,
    badWords: `; filename="${repeat('=?sjis?q?=ff?=', 16_000)}"`,
    quotes: `; filename="${repeat('\\" ', 16_000)}`,
    blanks: `;${repeat(' ', 16_000)}x`,
    lines: fill((index) => `\r\n${name(index)}:`, '', 16_000),
    type: `\r\ncontent-type: text/plain${repeat(';a="b"', 16_000)}`,
    charset: '\r\ncontent-type: text/plain; charset=shift_jis',
    quoted: '\r\ncontent-transfer-encoding: quoted-printable',
    base64: '\r\ncontent-transfer-encoding: base64',
  };
  const multipart = fc.record({
    ...target,
    reader: one('form', 'table'),
    head: one(...Object.keys(HEADS)),
    content: one('a', '\r', '\r\n--', '=41', ' A', '\xff'),
    size: one(0, 800, 8e6),
  });
  const slowest = { reader: 'form', plan, head: 'unknownWords', content: 'a', size: 0 };
  it.each(titled([slowest, ...casesOf(multipart, 10)]))(
    'in parts is answered: %s',
    async (_, setup) => {
      const rest = `${HEADS[setup.head]}\r\n\r\n${repeat(setup.content, setup.size)}\r\n`;
      const part = (index) => `--b\r\ncontent-disposition: form-data; name="k${index}"${rest}`;
      const body = Buffer.from(`${fill(part, '')}--b--`, 'latin1');
      expect(await post(setup, body, 'multipart/form-data; boundary=b')).toBeOneOf([204, 400, 413]);
    },
  );
});
