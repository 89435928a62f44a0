import { expect, it } from 'vitest';
import { describeResources, FORMS, HELLO } from './support.js';

const TYPES = { 'application/json': () => ({ a: 1 }), 'text/html': async () => '<p>é</p>' };

describeResources('negotiation', ({ ask, open }) => {
  it('gives each Accept header its own type, every time', async () => {
    const json = {
      text: '{"a":1}',
      headers: { 'content-type': 'application/json', vary: 'accept' },
    };
    const html = { text: '<p>é</p>', headers: { 'content-type': 'text/html; charset=utf-8' } };
    for (const form of FORMS) {
      const request = await open({ contentTypesProvided: form(TYPES) });
      expect(await request()).toMatchObject(json);
      for (const _ of ['computed', 'remembered']) {
        expect(await request({ headers: { accept: '*/*' } })).toMatchObject(json);
        expect(await request({ headers: { accept: 'application/json;q=0, */*' } })).toMatchObject(
          html,
        );
        expect(await request({ headers: { accept: 'a/b' } })).toMatchObject({ status: 406 });
      }
    }
  });

  it.each([
    ['accept', { contentTypesProvided: TYPES }, ['application/json', 'text/html']],
    ['accept-language', { languagesProvided: ['en', 'fr'] }, ['en', 'fr']],
    ['accept-charset', { charsetsProvided: ['utf-8', 'utf-16'] }, ['utf-8', 'utf-16']],
  ])('lists what is on offer when nothing fits %s', async (name, resource, available) => {
    const { status, headers, text } = await ask(resource, { headers: { [name]: '*;q=0' } });
    expect([status, headers.vary]).toEqual([406, name]);
    expect(JSON.parse(text)).toMatchObject({
      available,
      detail: expect.stringContaining(available.join(', ')),
    });
  });

  it('refuses a malformed Accept, unless it does not negotiate', async () => {
    const headers = { accept: 'nonsense' };
    expect(await ask(HELLO, { headers })).toMatchObject({ status: 400 });
    expect(await ask({}, { headers })).toMatchObject({ status: 200 });
  });

  it('tells the callbacks and the client what it chose', async () => {
    const resource = {
      contentTypesProvided: { 'text/plain': (req) => JSON.stringify(req.negotiated) },
      languagesProvided: ['en', 'fr-CA'],
      charsetsProvided: ['utf-8'],
    };
    const request = await open(resource);
    const { headers, text } = await request({ headers: { 'accept-language': 'fr, *;q=0.5' } });
    expect(JSON.parse(text)).toEqual({
      mediaType: 'text/plain',
      language: 'fr-CA',
      charset: 'utf-8',
    });
    expect(headers).toMatchObject({ 'content-language': 'fr-CA', vary: 'accept-language' });
    expect(await request({ headers: { 'accept-language': '*' } })).toMatchObject({
      headers: { 'content-language': 'en' },
    });
  });

  it('encodes text in the charset that it names, and JSON never', async () => {
    const request = await open({
      contentTypesProvided: { 'text/plain': 'é€', 'application/json': ['é'] },
      charsetsProvided: ['utf-8', 'windows-1252', 'iso-8859-1'],
    });
    const inCharset = (charset, accept = '*/*') =>
      request({ headers: { accept, 'accept-charset': charset } });

    const { headers, body } = await inCharset('windows-1252');
    expect(headers['content-type']).toBe('text/plain; charset=windows-1252');
    expect([...body]).toEqual([0xe9, 0x80]);
    expect(await inCharset('iso-8859-1')).toMatchObject({ status: 500 });
    expect(await inCharset('iso-8859-1', 'application/json')).toMatchObject({ text: '["é"]' });
  });

  it('adds variances to what is staged, on a 404 too', async () => {
    const resource = {
      init: (req) => req.setRespHeader('vary', 'origin'),
      contentTypesProvided: TYPES,
      variances: async () => ['cookie'],
      resourceExists: false,
    };
    expect(await ask(resource)).toMatchObject({
      status: 404,
      headers: { vary: 'origin, accept, cookie' },
    });
    expect((await ask(HELLO)).headers.vary).toBeUndefined();
  });

  it('falls back to a provider of any type', async () => {
    const anyType = (req) => {
      req.setRespHeader('content-type', 'image/png');
      return 'png';
    };
    const resource = { contentTypesProvided: { '*/*': anyType, ...TYPES } };
    expect(await ask(resource, { headers: { accept: 'text/html' } })).toMatchObject({
      text: '<p>é</p>',
    });
    expect(await ask(resource, { headers: { accept: 'a/b' } })).toMatchObject({
      text: 'png',
      headers: { 'content-type': 'image/png' },
    });
  });
});
