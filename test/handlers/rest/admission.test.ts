import { expect, it } from 'vitest';
import { describeResources, FORMS, HELLO } from './support.js';

const LATER = new Date('2040-01-01T00:00:00Z');

/** In running order: the decision, an answer that refuses, one that does not, and the status. */
const GATES = [
  ['serviceAvailable', false, true, 503],
  ['knownMethods', ['HEAD'], ['GET'], 501],
  ['uriTooLong', true, false, 414],
  ['allowedMethods', ['HEAD'], ['GET'], 405],
  ['malformedRequest', true, false, 400],
  ['isAuthorized', false, true, 401],
  ['forbidden', true, false, 403],
  ['rateLimited', 5, false, 429],
  ['validContentHeaders', false, true, 501],
  ['knownContentType', false, true, 415],
  ['validEntityLength', false, true, 413],
  ['resourceExists', false, true, 404],
];

describeResources('admitting a request', ({ ask }) => {
  it.each(GATES)('lets %s refuse as a value or a callback', async (name, no, yes, status) => {
    for (const form of FORMS) {
      const refused = await ask({ ...HELLO, [name]: form(no) });
      expect(refused.headers['content-type']).toBe('application/problem+json');
      expect([refused.status, refused.json().status]).toEqual([status, status]);
      expect(await ask({ ...HELLO, [name]: form(yes) })).toMatchObject({
        status: 200,
        text: 'hello',
      });
    }
  });

  it('asks in order, and nothing after a refusal', async () => {
    const asked = [];
    const resource = GATES.map(([name, no, yes]) => [
      name,
      () => {
        asked.push(name);
        return name === 'validEntityLength' ? no : yes;
      },
    ]);
    await ask(Object.fromEntries(resource.toReversed()));
    expect(asked).toEqual(GATES.slice(0, -1).map(([name]) => name));
  });

  it('knows seven methods and allows three by default', async () => {
    expect(await ask(HELLO, { method: 'PURGE' })).toMatchObject({ status: 501 });
    expect(await ask(HELLO, { method: 'DELETE' })).toMatchObject({
      status: 405,
      headers: { allow: 'GET, HEAD, OPTIONS' },
    });
  });

  it('knows any method that it allows', async () => {
    expect(await ask({ allowedMethods: ['PURGE'] }, { method: 'PURGE' })).toMatchObject({
      status: 204,
    });
  });

  it.each([
    ['isAuthorized', 'yes', 401],
    ['isAuthorized', undefined, 401],
    ['forbidden', undefined, 403],
  ])('fails closed when %s gives %j', async (name, answer, status) => {
    expect(await ask({ ...HELLO, [name]: () => answer })).toMatchObject({ status });
  });

  it('sends the challenge with a 401', async () => {
    expect(await ask({ isAuthorized: { challenge: 'Basic realm="a"' } })).toMatchObject({
      status: 401,
      headers: { 'www-authenticate': 'Basic realm="a"' },
    });
  });

  it.each([
    [0, '0'],
    [1.2, '2'],
    [LATER, LATER.toUTCString()],
    [true, undefined],
  ])('turns a rate limit of %j into retry-after: %s', async (wait, retryAfter) => {
    const { status, headers } = await ask({ rateLimited: () => wait });
    expect([status, headers['retry-after']]).toEqual([429, retryAfter]);
  });

  it('answers OPTIONS before it negotiates or looks for the resource', async () => {
    const resource = {
      ...HELLO,
      allowedMethods: () => ['GET', 'OPTIONS'],
      resourceExists: false,
      options: async () => ({ link: '</help>' }),
    };
    expect(await ask(resource, { method: 'OPTIONS', headers: { accept: 'a/b' } })).toMatchObject({
      status: 200,
      text: '',
      headers: { allow: 'GET, OPTIONS', link: '</help>' },
    });
  });
});
