import { statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { route } from 'drover';
import { expect, it } from 'vitest';
import { staticFile } from '../../../src/handlers/static/index.js';
import { describeTransports } from '../../support/transports.js';
import { makeTree } from './support.js';

const PACKED = { 'a.js': 'plain', 'a.js.br': 'brotli', 'a.js.gz': 'gzipped' };
const accepting = (codings, headers = {}) => ({
  headers: { 'accept-encoding': codings, ...headers },
});

describeTransports('staticFile', ({ serve }) => {
  async function open(files, options = {}, middlewares = []) {
    const path = join(makeTree(files), Object.keys(files)[0]);
    const handler = staticFile(pathToFileURL(path), options);
    const { request } = await serve([route({ path: '/', middlewares }, handler)]);
    return { path, request: (init = {}) => request('/', init) };
  }

  it.each([
    ['memory', {}],
    ['disk', { cache: { maxFileSize: 0 } }],
  ])('answers HEAD, conditions and ranges from %s', async (_, options) => {
    const { path, request } = await open({ 'a.txt': '0123456789' }, options);
    utimesSync(path, 1e9, 1e9);
    const modified = new Date(1e12).toUTCString();
    const { text, headers } = await request({ headers: { accept: 'application/json' } });
    expect(text).toBe('0123456789');
    expect(headers).toMatchObject({ 'last-modified': modified, 'accept-ranges': 'bytes' });

    expect(await request({ method: 'HEAD' })).toMatchObject({
      text: '',
      headers: { 'content-length': '10' },
    });
    for (const [sent, expected] of [
      [
        { 'if-none-match': headers.etag },
        { status: 304, headers: { 'cache-control': 'no-cache' } },
      ],
      [{ 'if-modified-since': modified }, { status: 304 }],
      [{ 'if-match': '"other"' }, { status: 412 }],
      [
        { range: 'bytes=7-', 'if-range': headers.etag },
        { status: 206, text: '789' },
      ],
      [{ range: 'bytes=0-1,5-6' }, { status: 206, text: expect.stringMatching(/\n01\r.*\n56\r/s) }],
      [{ range: 'bytes=10-' }, { status: 416 }],
    ]) {
      expect(await request({ headers: sent })).toMatchObject(expected);
    }
    expect(await request({ method: 'DELETE' })).toMatchObject({ status: 405 });
  });

  it.each([
    ['a.CSS', {}, 'text/css; charset=utf-8'],
    ['a.png', { charset: 'koi8-r' }, 'image/png'],
    ['html', {}, 'application/octet-stream'],
    ['a.txt', { charset: 'koi8-r' }, 'text/plain; charset=koi8-r'],
    ['a.txt', { charset: false }, 'text/plain'],
    [
      'a.svg',
      { charset: (path) => path.endsWith('a.svg') && 'utf-16' },
      'image/svg+xml; charset=utf-16',
    ],
    ['a.txt', { mimetypes: 'text/x; charset=ascii' }, 'text/x; charset=ascii'],
    ['a.txt', { mimetypes: (path) => `a/${path.slice(-3)}` }, 'a/txt'],
    ['a.png', { mimetypes: () => undefined }, 'image/png'],
  ])('labels %s with %j as %s', async (name, options, type) => {
    const { request } = await open({ [name]: 'a' }, options);
    expect((await request()).headers['content-type']).toBe(type);
  });

  it('takes an etag from a function, or sends none', async () => {
    const etag = (path, size, mtime) => `"${path.slice(-1)}-${size}-${mtime.getTime()}"`;
    const { path, request } = await open({ a: 'abc' }, { etag });
    expect((await request()).headers.etag).toBe(`"a-3-${statSync(path).mtime.getTime()}"`);

    const without = await open({ a: 'abc' }, { etag: false });
    expect((await without.request()).headers).not.toHaveProperty('etag');
  });

  it.each([
    ['max-age=5', [], 'max-age=5'],
    [(path) => `x-${path.slice(-1)}`, [], 'x-a'],
    [false, [], undefined],
    [undefined, [(req) => req.setRespHeader('cache-control', 'private')], 'private'],
  ])('turns a cacheControl of %s into a header', async (cacheControl, middlewares, expected) => {
    const { request } = await open({ a: 'a' }, { cacheControl }, middlewares);
    expect((await request()).headers['cache-control']).toBe(expected);
  });

  it('answers 404 until the file exists', async () => {
    const path = join(makeTree({}), 'late.txt');
    const { request } = await serve([route('/', staticFile(path, { cacheControl: 'max-age=5' }))]);
    const { status, headers } = await request('/');
    expect([status, headers['cache-control']]).toEqual([404, undefined]);
    writeFileSync(path, 'here');
    expect(await request('/')).toMatchObject({ text: 'here' });
  });

  it.each([true, () => '"same"'])('gives each precompressed copy its own etag', async (etag) => {
    const { request } = await open(PACKED, { precompressed: true, etag });
    const etags = [];
    for (const [codings, text, coding] of [
      ['gzip, br', 'brotli', 'br'],
      ['gzip, br;q=0', 'gzipped', 'gzip'],
      ['identity', 'plain', undefined],
    ]) {
      const { headers, body } = await request(
        accepting(codings, { 'if-none-match': etags.join() }),
      );
      expect([String(body), headers['content-encoding']]).toEqual([text, coding]);
      expect(headers).toMatchObject({
        vary: 'accept-encoding',
        'content-type': 'text/javascript; charset=utf-8',
      });
      expect(await request(accepting(codings, { 'if-none-match': headers.etag }))).toMatchObject({
        status: 304,
        headers: { vary: 'accept-encoding', etag: headers.etag },
      });
      etags.push(headers.etag);
    }
  });

  it('uses only the copies that exist, and only when told to', async () => {
    const gzipOnly = await open({ 'a.js': 'plain', 'a.js.gz': 'gzipped' }, { precompressed: true });
    expect(await gzipOnly.request(accepting('br, gzip;q=0.5'))).toMatchObject({ text: 'gzipped' });
    expect(await gzipOnly.request(accepting('br'))).toMatchObject({ text: 'plain' });
    expect(await (await open(PACKED)).request(accepting('br'))).toMatchObject({ text: 'plain' });
  });

  it('slices a copy once, but never into a multipart body', async () => {
    const { request } = await open(PACKED, { precompressed: true });
    expect(await request(accepting('br', { range: 'bytes=0-1' }))).toMatchObject({
      text: 'br',
      headers: { 'content-encoding': 'br', 'content-range': 'bytes 0-1/6' },
    });
    expect(await request(accepting('br', { range: 'bytes=0-1,3-4' }))).toMatchObject({
      status: 200,
    });
    const { status, headers } = await request(accepting('br', { range: 'bytes=9-' }));
    expect([status, headers['content-encoding']]).toEqual([416, undefined]);
  });
});
