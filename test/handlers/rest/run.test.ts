import { Readable } from 'node:stream';
import { HttpError, stop, switchTo } from 'drover';
import { expect, it, vi } from 'vitest';
import { describeResources, HELLO, WRITABLE, withText } from './support.js';

const providing = (provider, type = 'text/plain') => ({
  contentTypesProvided: { [type]: provider },
});

/** Places for a callback, early and late in the flow, each with a request that reaches it. */
const PLACES = [
  ['init', (callback) => ({ init: callback }), {}],
  ['isAuthorized', (callback) => ({ isAuthorized: callback }), {}],
  ['languagesProvided', (callback) => ({ languagesProvided: callback }), {}],
  ['generateEtag', (callback) => ({ generateEtag: callback }), {}],
  ['a provider', providing, {}],
  ['an acceptor', (callback) => ({ contentTypesAccepted: { '*/*': callback } }), withText('PUT')],
  ['deleteResource', (callback) => ({ deleteResource: callback }), { method: 'DELETE' }],
];

describeResources('running the flow', ({ ask, open, logged }) => {
  it.each(PLACES)('lets %s reply, throw, stop or switch', async (_, place, init) => {
    const ways = [
      [(req) => req.reply(402), 402],
      [() => Promise.reject(new HttpError(423)), 423],
      [() => stop, 204],
      [async () => stop, 204],
      [() => switchTo((req, status) => req.reply(status), 203), 203],
      [async () => switchTo((req) => req.reply(203)), 203],
    ];
    const deleteCompleted = vi.fn();
    for (const [callback, status] of ways) {
      const resource = { ...WRITABLE, deleteCompleted, ...place(callback) };
      expect(await ask(resource, init)).toMatchObject({ status });
    }
    expect(deleteCompleted).not.toHaveBeenCalled();
    expect(logged('error')).toEqual([]);
  });

  it('takes the state from init, or else from the route', async () => {
    const echo = providing((_req, state) => state);
    const init = async (_req, opts) => `${opts} and more`;
    expect(await (await open(echo, 'opts'))()).toMatchObject({ text: 'opts' });
    expect(await (await open({ ...echo, init }, 'opts'))()).toMatchObject({
      text: 'opts and more',
    });
  });

  it.each([
    ['normal', HELLO],
    ['stop', { forbidden: () => stop }],
    ['error', { forbidden: true }],
    ['crash', { forbidden: () => Promise.reject(new Error('broken')) }],
  ])('calls terminate once with the state and the reason %s', async (type, resource) => {
    const terminate = vi.fn();
    await ask({ ...resource, init: async () => 'state', terminate });
    await vi.waitFor(() => expect(terminate).toHaveBeenCalledOnce());
    const [reason, , state] = terminate.mock.calls[0];
    expect([reason.type, state]).toEqual([type, 'state']);
  });

  it.each([
    ['application/json', null, 'null'],
    ['application/json', '{"a": 1}', '{"a": 1}'],
    ['application/hal+json', [0], '[0]'],
    ['application/json', Buffer.from('1'), '1'],
  ])('under %s sends %j as %s', async (type, value, text) => {
    expect(await ask(providing(() => value, type))).toMatchObject({ status: 200, text });
  });

  it('lets a provider stream by itself under the negotiated headers', async () => {
    const provider = async (req) => {
      req.streamReply(200);
      await req.streamBody('a,b');
    };
    expect(await ask({ ...providing(provider, 'text/csv'), generateEtag: 'a' })).toMatchObject({
      text: 'a,b',
      headers: { 'content-type': 'text/csv; charset=utf-8', etag: '"a"' },
    });
  });

  it('sends the provider’s body with a 300', async () => {
    const resource = { ...HELLO, multipleChoices: async () => true };
    expect(await ask(resource)).toMatchObject({ status: 300, text: 'hello' });
  });

  it.each([() => stop, () => Promise.reject(new HttpError(400))])(
    'destroys a provided stream that is not sent',
    async (multipleChoices) => {
      const stream = new Readable({ read() {} });
      await ask({ ...providing(() => stream), multipleChoices });
      await expect.poll(() => stream.destroyed).toBe(true);
    },
  );

  it('keeps a body staged earlier out of a refusal', async () => {
    const resource = { init: (req) => req.setRespBody('secret'), forbidden: () => true };
    expect((await ask(resource)).json()).toMatchObject({ status: 403 });
  });

  it.each([
    ['allowedMethods', { allowedMethods: () => 'GET' }, {}],
    ['generateEtag', { generateEtag: () => 'two words' }, {}],
    ['lastModified', { lastModified: () => 5 }, {}],
    ['the provider of text/plain', providing(() => ({})), {}],
    ['the provider of application/json', providing(() => {}, 'application/json'), {}],
    ['an acceptor', { contentTypesAccepted: { '*/*': () => '/a' } }, withText('POST')],
  ])('answers 500 and blames %s for an unusable answer', async (name, resource, init) => {
    expect(await ask({ ...WRITABLE, ...resource }, init)).toMatchObject({ status: 500 });
    expect(logged('error')).toMatchObject([
      { err: { code: 'DROVER_INVALID_HANDLER', message: expect.stringContaining(name) } },
    ]);
  });

  it.each([
    ['forbidden', 403, { forbidden: true }],
    ['resourceExists', 404, { resourceExists: async () => false }],
    [
      'movedTemporarily',
      307,
      { resourceExists: false, previouslyExisted: true, movedTemporarily: '/' },
    ],
    ['contentTypesProvided', 200, HELLO],
  ])('logs that %s ended the request', async (decision, status, resource) => {
    await ask(resource);
    expect(logged('debug').filter((fields) => fields.decision)).toMatchObject([
      { decision, status },
    ]);
  });
});
