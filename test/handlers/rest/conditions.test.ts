import { expect, it, vi } from 'vitest';
import { describeResources, FORMS, HELLO, WRITABLE, withText } from './support.js';

const MODIFIED = new Date('2020-06-01T12:00:00.750Z');
const THEN = MODIFIED.toUTCString();
const BEFORE = new Date(MODIFIED.getTime() - 1000).toUTCString();
const RESOURCE = { ...WRITABLE, generateEtag: '"a"', lastModified: MODIFIED };

describeResources('conditional requests', ({ ask, open }) => {
  it.each([
    [{ 'if-match': '"b", "a"' }, 200, 204],
    [{ 'if-match': '*' }, 200, 204],
    [{ 'if-match': '"b"' }, 412, 412],
    [{ 'if-match': 'W/"a"' }, 412, 412],
    [{ 'if-match': 'a' }, 412, 412],
    [{ 'if-unmodified-since': THEN }, 200, 204],
    [{ 'if-unmodified-since': BEFORE }, 412, 412],
    [{ 'if-unmodified-since': 'yesterday' }, 200, 204],
    [{ 'if-match': '"a"', 'if-unmodified-since': BEFORE }, 200, 204],
    [{ 'if-none-match': '"a"' }, 304, 412],
    [{ 'if-none-match': '"b", W/"a"' }, 304, 412],
    [{ 'if-none-match': '*' }, 304, 412],
    [{ 'if-none-match': '"b"' }, 200, 204],
    [{ 'if-none-match': 'a' }, 200, 400],
    [{ 'if-modified-since': THEN }, 304, 204],
    [{ 'if-modified-since': BEFORE }, 200, 204],
    [{ 'if-modified-since': 'yesterday' }, 200, 204],
    [{ 'if-none-match': '"b"', 'if-modified-since': THEN }, 200, 204],
    [{ 'if-match': '"b"', 'if-none-match': '"a"' }, 412, 412],
  ])('answers %j with %i to a read and %i to a write', async (headers, read, write) => {
    const request = await open(RESOURCE);
    for (const method of ['GET', 'HEAD']) {
      expect(await request({ method, headers })).toMatchObject({ status: read });
    }
    for (const method of ['PUT', 'POST', 'PATCH', 'DELETE']) {
      expect(await request(withText(method, headers))).toMatchObject({ status: write });
    }
  });

  it.each([
    [undefined, { 'if-none-match': '"a"' }, 200],
    [undefined, { 'if-none-match': '*' }, 304],
    [undefined, { 'if-match': '"a"' }, 412],
    [undefined, { 'if-match': '*' }, 200],
    [undefined, { 'if-modified-since': THEN, 'if-unmodified-since': BEFORE }, 200],
    ['W/"a"', { 'if-none-match': '"a"' }, 304],
    ['W/"a"', { 'if-match': 'W/"a"' }, 412],
    ['bare', { 'if-none-match': '"bare"' }, 304],
    [0, { 'if-none-match': '"0"' }, 304],
  ])('with the etag %s, answers %j with %i', async (etag, headers, status) => {
    expect(await ask({ ...HELLO, generateEtag: () => etag }, { headers })).toMatchObject({
      status,
    });
  });

  it('gives a 304 the validators and lifetime of the 200, without calling the provider', async () => {
    const shared = {
      etag: '"a"',
      'last-modified': THEN,
      expires: THEN,
      'cache-control': 'private',
      vary: 'cookie',
    };
    for (const form of FORMS) {
      const provide = vi.fn(() => 'hello');
      const request = await open({
        contentTypesProvided: { 'text/plain': provide },
        variances: form(['cookie']),
        generateEtag: form('"a"'),
        lastModified: form(MODIFIED),
        expires: form(MODIFIED),
        cacheControl: form('private'),
      });
      const { status, headers } = await request({ headers: { 'if-none-match': '"a"' } });
      expect([status, headers['content-type']]).toEqual([304, undefined]);
      expect(headers).toMatchObject(shared);
      expect(provide).not.toHaveBeenCalled();
      expect(await request()).toMatchObject({ status: 200, headers: shared });
    }
  });

  it('asks for each validator once, and not for a write that has no use for it', async () => {
    const generateEtag = vi.fn(() => '"a"');
    const lastModified = vi.fn(() => MODIFIED);
    const request = await open({
      ...WRITABLE,
      generateEtag,
      lastModified,
      rangesProvided: ['bytes'],
    });
    const headers = {
      'if-match': '"a"',
      'if-none-match': '"b"',
      'if-range': THEN,
      range: 'bytes=0-1',
    };
    expect(await request({ headers })).toMatchObject({ status: 206 });
    expect(await request(withText('PUT'))).toMatchObject({ status: 204 });
    expect(generateEtag).toHaveBeenCalledOnce();
    expect(lastModified).toHaveBeenCalledOnce();
  });

  it('does not send the old etag after a write', async () => {
    const { status, headers } = await ask(RESOURCE, withText('PUT', { 'if-match': '"a"' }));
    expect([status, headers.etag]).toEqual([204, undefined]);
  });

  it('never dates a change in the future', async () => {
    const { headers } = await ask({ ...HELLO, lastModified: new Date('2999-01-01') });
    expect(Date.parse(headers['last-modified'])).toBeLessThanOrEqual(Date.now());
  });
});
