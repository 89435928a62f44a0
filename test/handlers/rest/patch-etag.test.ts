import { seeOther, withStatus } from 'drover';
import { expect, it } from 'vitest';
import { describeResources, WRITABLE, withText } from './support.js';

/** A resource whose writes replace the stored row, as a database's do. */
function versioned(answer, overrides) {
  let row = { version: 1 };
  const accept = (req) => {
    row = { version: row.version + 1 };
    return answer?.(req);
  };
  return {
    ...WRITABLE,
    init: () => row,
    find: async () => row,
    generateEtag: (_req, _state, found) => found.version,
    contentTypesAccepted: { 'text/plain': accept },
    ...overrides,
  };
}

describeResources('the etag after a write', ({ ask, open, logged }) => {
  it('lets a client send one PATCH after another (RFC 5789 2.1)', async () => {
    const request = await open(versioned());
    const { etag } = (await request(withText('PATCH'))).headers;
    const second = await request(withText('PATCH', { 'if-match': etag }));
    expect([etag, second.status, second.headers.etag]).toEqual(['"2"', 204, '"3"']);
    expect((await request()).headers.etag).toBe('"3"');
  });

  it.each([
    ['a value', () => withStatus(200, { ok: true }), '"2"'],
    ['an etag of its own', (req) => void req.setRespHeader('etag', '"own"'), '"own"'],
    ['202', () => withStatus(202), undefined],
    ['303', () => seeOther('/'), undefined],
    ['false', () => false, undefined],
  ])('of a PATCH whose acceptor gives %s', async (_, answer, etag) => {
    expect((await ask(versioned(answer), withText('PATCH'))).headers.etag).toBe(etag);
  });

  it.each(['PUT', 'POST'])('is not sent for %s (RFC 9110 9.3.4)', async (method) => {
    expect((await ask(versioned(), withText(method))).headers.etag).toBeUndefined();
  });

  it('is not sent if it comes from a copy that was read before the write', async () => {
    const resource = versioned(undefined, {
      find: undefined,
      generateEtag: (_, row) => row.version,
    });
    const { status, headers } = await ask(resource, withText('PATCH'));
    expect([status, headers.etag]).toEqual([204, undefined]);
  });

  it('is left out, with a warning, if the resource cannot be read again', async () => {
    let reads = 0;
    const find = async () => (reads++ === 0 ? { version: 1 } : Promise.reject(new Error('down')));
    const { status, headers } = await ask(versioned(undefined, { find }), withText('PATCH'));
    expect([status, headers.etag, logged('warn').length]).toEqual([204, undefined, 1]);
  });
});
