import { expect, it } from 'vitest';
import { describeResources, FORMS, WRITABLE, withText } from './support.js';

const MISSING = { ...WRITABLE, resourceExists: false };
const GONE = { previouslyExisted: true };

describeResources('a missing resource', ({ ask, open }) => {
  it.each([
    [{}, { GET: 404, DELETE: 404, PATCH: 404, POST: 204, PUT: 201 }],
    [{ allowMissingPost: false }, { POST: 404, PUT: 201 }],
    [{ allowMissingPut: false }, { POST: 204, PUT: 404 }],
    [{ ...GONE, allowMissingPut: false }, { PUT: 410 }],
    [{ isConflict: true }, { PUT: 409 }],
    [{ movedPermanently: '/é' }, { GET: 404, PUT: 301 }],
    [GONE, { GET: 410, DELETE: 410, POST: 204, PUT: 201 }],
    [{ ...GONE, allowMissingPost: false }, { POST: 410 }],
    [
      { ...GONE, movedPermanently: '/é', movedTemporarily: '/b' },
      { GET: 301, POST: 301 },
    ],
    [
      { ...GONE, movedPermanently: false, movedTemporarily: '/é' },
      { GET: 307, POST: 307, PUT: 201 },
    ],
  ])('with %j answers %j', async (decisions, statuses) => {
    for (const form of FORMS) {
      const stated = Object.entries(decisions).map(([name, value]) => [name, form(value)]);
      const request = await open({ ...MISSING, ...Object.fromEntries(stated) });
      for (const [method, status] of Object.entries(statuses)) {
        const reply = await request(method === 'GET' ? {} : withText(method));
        const location = status === 301 || status === 307 ? '/%C3%A9' : undefined;
        expect([method, reply.status, reply.headers.location]).toEqual([method, status, location]);
      }
    }
  });

  it('fails If-Match on a write that would create it, and passes If-None-Match', async () => {
    const request = await open(MISSING);
    expect(await request(withText('PUT', { 'if-match': '*' }))).toMatchObject({ status: 412 });
    expect(await request(withText('POST', { 'if-match': '*' }))).toMatchObject({ status: 412 });
    expect(await request({ headers: { 'if-match': '*' } })).toMatchObject({ status: 404 });
    expect(await request(withText('PUT', { 'if-none-match': '*' }))).toMatchObject({ status: 201 });
  });

  it('is created by a POST that stages a location', async () => {
    const contentTypesAccepted = { 'text/plain': (req) => req.setRespHeader('location', '/a') };
    expect(await ask({ ...MISSING, contentTypesAccepted }, withText('POST'))).toMatchObject({
      status: 201,
    });
  });
});
