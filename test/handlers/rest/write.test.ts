import { expect, it, vi } from 'vitest';
import { created, seeOther } from '../../../src/handlers/rest/index.js';
import { describeResources, FORMS, WRITABLE, withText } from './support.js';

const accepting = (acceptor) => ({ ...WRITABLE, contentTypesAccepted: { 'text/plain': acceptor } });

const staging = (answer) => (req) => {
  req.setRespBody('{"said":1}');
  return answer;
};

describeResources('writes', ({ ask, open }) => {
  it.each([
    [true, 204, undefined],
    [false, 400, undefined],
    [created('/notes/é'), 201, '/notes/%C3%A9'],
    [seeOther(new URL('http://a.example/b')), 303, 'http://a.example/b'],
  ])('turns an acceptor’s %j into %i', async (answer, status, location) => {
    for (const form of FORMS) {
      const request = await open(accepting(form(answer)));
      for (const method of ['POST', 'PUT', 'PATCH']) {
        const reply = await request(withText(method));
        expect([reply.status, reply.headers.location]).toEqual([status, location]);
      }
    }
  });

  it.each([
    [undefined, 200],
    [false, 400],
    [created('/a'), 201],
  ])('sends a body staged with %j under the negotiated type', async (answer, status) => {
    const resource = {
      ...accepting(staging(answer)),
      contentTypesProvided: { 'application/json': {} },
    };
    expect(await ask(resource, withText('POST'))).toMatchObject({
      status,
      text: '{"said":1}',
      headers: { 'content-type': 'application/json' },
    });
  });

  it('gives the body to the most specific acceptor', async () => {
    const echo = (name) => async (req) => req.setRespBody(`${name} ${await req.readText()}`);
    const keys = ['*/*', 'text/*', 'application/json', 'application/json; v=2'];
    const contentTypesAccepted = Object.fromEntries(keys.map((key) => [key, echo(key)]));
    const request = await open({ ...WRITABLE, contentTypesAccepted });

    for (const [type, key] of [
      ['Application/JSON; charset=utf-8', 'application/json'],
      ['application/json;v=2', 'application/json; v=2'],
      ['text/csv', 'text/*'],
      ['image/png', '*/*'],
    ]) {
      const reply = await request(withText('POST', { 'content-type': type }));
      expect(reply.text).toBe(`${key} text`);
    }
    expect(await request({ method: 'POST' })).toMatchObject({ text: '*/* ' });
  });

  it.each([{ 'content-type': 'a/b' }, { 'content-type': '*/*' }, { 'content-type': 'bad' }, {}])(
    'answers %j with 415 and the accepted types',
    async (headers) => {
      const resource = { ...WRITABLE, contentTypesAccepted: () => ({ 'a/x': true, 'a/y': true }) };
      const reply = await ask(resource, { method: 'PATCH', headers });
      expect(reply).toMatchObject({
        status: 415,
        headers: { accept: 'a/x, a/y', 'accept-patch': 'a/x, a/y' },
      });
      expect(reply.json().accepted).toEqual(['a/x', 'a/y']);
    },
  );

  it('checks for a conflict on PUT alone, before the acceptor', async () => {
    const acceptor = vi.fn();
    const request = await open({ ...accepting(acceptor), isConflict: async () => true });
    expect(await request(withText('PUT'))).toMatchObject({ status: 409 });
    expect(acceptor).not.toHaveBeenCalled();
    expect(await request(withText('POST'))).toMatchObject({ status: 204 });
  });

  it('takes a partial PUT only if the resource vouches for the content headers', async () => {
    const partial = withText('PUT', { 'content-range': 'bytes 0-3/9' });
    expect(await ask(WRITABLE, partial)).toMatchObject({ status: 400 });
    expect(await ask({ ...WRITABLE, validContentHeaders: true }, partial)).toMatchObject({
      status: 204,
    });
  });

  it.each([
    ['gives nothing', { deleteResource: async () => {} }, 204],
    ['stages a body', { deleteResource: staging(true) }, 200],
    ['fails', { deleteResource: async () => false }, 500],
    ['is not completed', { deleteCompleted: () => false }, 202],
    ['is missing', { allowedMethods: () => ['DELETE'], deleteResource: undefined }, 500],
  ])('answers a delete that %s', async (_, resource, status) => {
    expect(await ask({ ...WRITABLE, ...resource }, { method: 'DELETE' })).toMatchObject({ status });
  });
});
