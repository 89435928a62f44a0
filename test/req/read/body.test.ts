import { randomBytes } from 'node:crypto';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { int, list, route } from 'drover';
import { describe, expect, it, vi } from 'vitest';
import { readReply } from '../../support/clients.js';
import { gate } from '../../support/gate.js';
import { rawSocket } from '../../support/raw.js';
import { whenSteady } from '../../support/steady.js';
import { describeTransports, serve } from '../../support/transports.js';

const routes = [
  route('/bytes', async (req) => req.reply(200, {}, await req.readBody())),
  route('/text', async (req) => req.reply(200, {}, await req.readText())),
  route('/json', async (req) => req.replyJson(200, await req.readJson())),
  route('/form', async (req) => req.replyJson(200, await req.readUrlencodedBody())),
  route('/count', async (req) => {
    let size = 0;
    for await (const chunk of req.readChunks()) size += chunk.length;
    req.replyJson(200, [size, req.bodyLength]);
  }),
  route('/unread', (req) => req.reply(200, {}, 'unread')),
];

describeTransports('request bodies', ({ serve }) => {
  it.each([0, 1, 70_000, 3_000_000])('of %i bytes are read whole', async (size) => {
    const { request } = await serve(routes);
    const body = randomBytes(size);
    expect((await request('/bytes', { body })).body.equals(body)).toBe(true);
    expect((await request('/bytes', { body: [body] })).body.equals(body)).toBe(true);
  });

  it('are read in pieces, after which their length is known', async () => {
    const { request } = await serve(routes);
    expect((await request('/count', { body: ['ab', 'cde'] })).json()).toEqual([5, 5]);
    expect((await request('/count')).json()).toEqual([0, 0]);
  });

  it('may be left unread, whatever their type says', async () => {
    const { request } = await serve(routes);
    const headers = { 'content-type': 'application/json' };
    for (const body of [undefined, '{', randomBytes(500_000), randomBytes(5_000_000)]) {
      expect((await request('/unread', { method: 'POST', headers, body })).text).toBe('unread');
    }
  });

  it.each([
    ['gzip', gzipSync],
    ['deflate', deflateSync],
    ['deflate', deflateRawSync],
    ['br', brotliCompressSync],
    ['gzip, br', (text) => brotliCompressSync(gzipSync(text))],
    ['identity', (text) => text],
  ])('in %s are decoded', async (coding, encode) => {
    const { request } = await serve(routes);
    const headers = { 'content-encoding': coding };
    expect((await request('/json', { headers, body: encode('[1]') })).json()).toEqual([1]);
  });

  it('in a bad coding are refused', async () => {
    const { request } = await serve({ routes, limits: { maxBodySize: 10_000 } });
    const send = (coding, body) =>
      request('/bytes', { headers: { 'content-encoding': coding }, body });
    expect(await send('zstd', 'x')).toMatchObject({
      status: 415,
      headers: { 'accept-encoding': 'gzip, deflate, br' },
    });
    expect((await send('gzip', 'not gzip')).status).toBe(400);
    expect((await send('gzip', gzipSync('abc').subarray(0, -4))).status).toBe(400);
    expect((await send('gzip', gzipSync(Buffer.alloc(5_000_000)))).status).toBe(413);
    expect((await send('gzip', gzipSync(randomBytes(10_000)))).status).toBe(200);
  });

  it('over the limit get a 413 that the client can read while it is still sending', async () => {
    const { request } = await serve({ routes, limits: { maxBodySize: 1000 } });
    const large = Buffer.alloc(20_000_000);
    for (const path of ['/bytes', '/count']) {
      for (const body of [large, [large]]) {
        expect((await request(path, { body })).json().code).toBe('DROVER_BODY_TOO_LARGE');
      }
    }
    expect((await request('/bytes', { body: Buffer.alloc(1000) })).status).toBe(200);
  });

  it('may pass the limit of memory when they are read in pieces', async () => {
    const { request } = await serve(routes);
    const body = Buffer.alloc(9 * 1024 * 1024);
    expect((await request('/count', { body })).status).toBe(200);
    expect((await request('/bytes', { body })).status).toBe(413);
  });

  it.each([{ body: 100 }, { upload: 100 }])('that stall get 408 under %j', async (timeouts) => {
    const { start } = await serve({ routes, timeouts });
    const { request, response } = start('/bytes', {
      method: 'POST',
      headers: { 'content-length': 9 },
    });
    request.write('half');
    expect((await response).status).toBe(408);
  });

  it('are asked for with 100 on the first read, and not by a handler that refuses', async () => {
    const { start } = await serve(routes);
    const options = { method: 'POST', headers: { expect: '100-continue', 'content-length': 2 } };
    const reading = start('/text', options);
    reading.request.on('continue', () => reading.request.end('hi'));
    expect((await readReply(await reading.response)).text).toBe('hi');

    const refusing = start('/unread', options);
    expect((await refusing.response).status).toBe(200);
    expect(refusing.informed).toEqual([]);
  });

  it('that break off are never taken for whole', async () => {
    const reading = gate();
    const outcome = gate();
    const { start, errors } = await serve([
      route('/', (req) => {
        const body = req.readBody();
        body.then(outcome.open, outcome.open);
        reading.open();
        return body;
      }),
    ]);
    const { request, leave } = start('/', { method: 'POST' });
    request.write('half');
    await reading.opened;
    leave();
    expect(await outcome.opened).toMatchObject({ code: 'DROVER_CLIENT_LEFT' });
    expect(errors()).toEqual([]);
  });

  it('hold the client back while the handler is not reading', async () => {
    const release = gate();
    const reached = gate();
    const hold = () => {
      reached.open();
      return release.opened;
    };
    const { start } = await serve([route('/', hold)]);
    const { request } = start('/', { method: 'POST' });
    let sent = 0;
    const send = () =>
      request.write(Buffer.alloc(1_000_000), (error) => !error && ++sent < 100 && send());
    send();
    await reached.opened;
    expect(await whenSteady(() => sent)).toBeLessThan(30);
    release.open();
  });

  it('can be read after an early reply, but not once they have been dropped', async () => {
    const outcomes = [];
    const late = async (req, wait) => {
      req.reply(202);
      if (wait) await new Promise((resolve) => req.onComplete(resolve));
      outcomes.push(await req.readText().catch(({ code }) => code));
    };
    const { request } = await serve([route('/now', late), route('/later', late, true)]);
    await request('/now', { body: 'kept' });
    await request('/later', { body: 'lost' });
    await vi.waitFor(() => expect(outcomes).toEqual(['kept', 'DROVER_BODY_ALREADY_READ']));
  });

  it('can be echoed as they arrive', async () => {
    const { request } = await serve([route('/', (req) => req.reply(200, {}, req.readChunks()))]);
    const body = randomBytes(2_000_000);
    expect((await request('/', { body })).body.equals(body)).toBe(true);
  });
});

describe('text', () => {
  const text = '{"name":"Génie € “x”"}';
  const utf16le = Buffer.from(text, 'utf16le');
  const utf16be = Buffer.from(utf16le).swap16();
  const utf32le = Buffer.from(Uint32Array.from(text, (c) => c.codePointAt(0)).buffer);
  const cp1252 = Buffer.from('{"name":"G\xe9nie \x80 \x93x\x94"}', 'latin1');
  const marked = (mark, bytes) => Buffer.concat([Buffer.from(mark, 'hex'), Buffer.from(bytes)]);

  it.each([
    ['UTF-8 with a mark', '', marked('efbbbf', text)],
    ['a mark against the label', '; charset=iso-8859-1', marked('efbbbf', text)],
    ['UTF-16LE with a mark', '', marked('fffe', utf16le)],
    ['UTF-16BE with a mark', '; charset=utf-8', marked('feff', utf16be)],
    ['bare UTF-16LE', '', utf16le],
    ['bare UTF-16BE', '; charset=UTF-16', utf16be],
    ['UTF-32', '', marked('fffe0000', utf32le)],
    ['windows-1252', '; charset=windows-1252', cp1252],
    ['ISO-8859-1', '; charset=ISO-8859-1', cp1252],
    ['latin-1', '; charset=latin-1', cp1252],
    ['UTF8', '; charset=UTF8', text],
    ['a quoted label', '; charset="utf-8"', text],
  ])('in %s reads as the clean text', async (_, parameter, body) => {
    const { request } = await serve(routes);
    const options = { body, headers: { 'content-type': `application/json${parameter}` } };
    expect((await request('/text', options)).text).toBe(text);
    expect((await request('/json', options)).text).toBe(text);
  });

  it.each([
    ['/text', 'text/plain; charset=klingon', 'x', 415, /klingon/],
    ['/text', 'text/plain', cp1252, 400, /not valid utf-8: name its charset/],
    ['/text', 'text/plain', marked('fffe', [0, 0xd8, 0x41, 0]), 400, /not valid utf-16le/],
    ['/json', 'application/json', '', 400, /it is empty/],
    [
      '/json',
      'application/json',
      '{"password":"hunter2",}',
      400,
      /^The body is not valid JSON at position 22 \(line 1, column 23\): expected a key in double quotes$/,
    ],
    ['/form', 'application/x-www-form-urlencoded', 'a=%e9', 400, /not valid utf-8/],
  ])('%s as %s refuses a bad body with its cause', async (path, type, body, status, detail) => {
    const { request } = await serve(routes);
    const reply = await request(path, { body, headers: { 'content-type': type } });
    expect(reply.json()).toMatchObject({ status, detail: expect.stringMatching(detail) });
  });

  it('keeps a __proto__ key in JSON as data', async () => {
    const { request } = await serve(routes);
    const body = '{"__proto__":{"admin":true}}';
    expect((await request('/json', { body })).text).toBe(body);
    expect({}.admin).toBeUndefined();
  });

  it('reads a form in its own charset', async () => {
    const { request } = await serve(routes);
    const headers = { 'content-type': 'application/x-www-form-urlencoded; charset=ISO-8859-1' };
    expect((await request('/form', { headers, body: 'a=G%E9nie' })).json()).toEqual([
      ['a', 'Génie'],
    ]);
  });
});

it('matches a form to fields', async () => {
  const match = async (req) => req.replyJson(200, await req.matchUrlencodedBody({ n: list(int) }));
  const { request } = await serve([route('/', match)]);
  expect((await request('/', { body: 'n=1&n=2' })).json()).toEqual({ n: [1, 2] });
  expect((await request('/', { body: 'n=1&n=x' })).json().detail).toMatch(/"n" must be an integer/);
});

it('takes its limits from the options of a read', async () => {
  const read = async (req) =>
    req.replyJson(200, await req.readJson({ maxSize: 5, continue: false }));
  const { request } = await serve({ routes: [route('/', read)], limits: { maxBodySize: 1 } });
  const reply = await request('/', { body: '12345', headers: { expect: '100-continue' } });
  expect(reply).toMatchObject({ text: '12345', informed: [] });
  expect((await request('/', { body: '123456' })).status).toBe(413);
});

it('names the mistake of reading a body twice', async () => {
  const { request, errors } = await serve([
    route('/', (req) => req.readBody().then(() => req.readText())),
  ]);
  expect((await request('/', { body: 'x' })).status).toBe(500);
  expect(errors()).toMatchObject([{ code: 'DROVER_BODY_ALREADY_READ' }]);
});

it('gives 408 to a client that ends before its length', async () => {
  const { port, errors } = await serve(routes);
  const { socket, closed } = await rawSocket(port);
  socket.end('POST /bytes HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nhalf');
  expect(await closed).toMatch(/^HTTP\/1.1 408 /);
  expect(errors()).toEqual([]);
});

describe('a form with a great many fields', () => {
  it.each(['utf-8', 'iso-8859-1'])('gets 413 past maxFields, in %s', async (charset) => {
    const { request } = await serve(routes);
    const headers = { 'content-type': `application/x-www-form-urlencoded; charset=${charset}` };
    const send = (count) => request('/form', { headers, body: 'a=1&'.repeat(count) });
    expect((await send(100_000)).json()).toHaveLength(100_000);
    expect((await send(100_001)).json()).toMatchObject({
      status: 413,
      detail: 'The form has more than 100000 fields',
    });
  });

  it('is read well after one that broke off inside a character', async () => {
    const { request } = await serve({ routes, limits: { maxFields: 1 } });
    const headers = { 'content-type': 'application/x-www-form-urlencoded; charset=shift_jis' };
    expect((await request('/form', { headers, body: 'a=%82' })).status).toBe(400);
    expect((await request('/form', { headers, body: 'a=%82%A0' })).json()).toEqual([['a', 'あ']]);
    expect((await request('/form', { headers, body: 'a&b' })).status).toBe(413);
  });
});
