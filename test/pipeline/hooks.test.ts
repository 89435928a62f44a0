import { Readable } from 'node:stream';
import { HttpError, route, sendfile, startClear } from 'drover';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { describeTransports, serve } from '../support/transports.js';

const raise = (_req, error) => {
  throw error;
};
const secret = new Error('the secret');
const routes = [
  route('/ok/:id', async (req) => req.reply(200, {}, `got ${await req.readText()}`)),
  route('/stream', async (req) => {
    req.streamReply(200);
    await req.streamBody('piece');
  }),
  route('/crash', raise, secret),
];

describe('errors', () => {
  it('are problem documents, with the cause for a 4xx', async () => {
    const options = { code: 'TAKEN', headers: { 'retry-after': 5 }, extensions: { id: 7 } };
    const { request, errors } = await serve([
      route('/', raise, new HttpError(409, 'Taken', options)),
    ]);
    const reply = await request('/');
    expect(reply.headers).toMatchObject({
      'content-type': 'application/problem+json',
      'retry-after': '5',
    });
    const problem = {
      type: 'about:blank',
      title: 'Conflict',
      status: 409,
      detail: 'Taken',
      code: 'TAKEN',
      id: 7,
    };
    expect(reply.json()).toEqual(problem);
    expect(errors()).toEqual([]);
  });

  it.each([
    [secret, 500],
    [new HttpError(503, 'the secret'), 503],
    ['the secret', 500],
    [undefined, 500],
    [Object.assign(new Error('the secret'), { status: 401 }), 500],
  ])(
    'tell the client nothing for a 5xx, and are logged without the query (%#)',
    async (error, status) => {
      const { request, logs } = await serve({ name: 'api', routes: [route('/:x', raise, error)] });
      expect((await request('/a?token=t')).json()).toEqual({
        type: 'about:blank',
        title: expect.any(String),
        status,
      });
      const line = { level: 'error', message: 'request failed', listener: 'api', method: 'GET' };
      expect(logs).toEqual([{ ...line, err: error, path: '/a', route: '/:x' }]);
    },
  );

  it.each([{ headers: { 'x-a': '\n' } }, { extensions: { big: 1n } }])(
    'that cannot be sent become a 500 (%#)',
    async (options) => {
      const { request } = await serve([route('/', raise, new HttpError(400, 'x', options))]);
      expect((await request('/')).status).toBe(500);
    },
  );

  it('keep staged headers, but not those that describe the lost body', async () => {
    const staging = (req) => {
      req.setRespHeaders({
        'access-control-allow-origin': '*',
        etag: '"1"',
        'content-encoding': 'br',
      });
      req.setRespHeader('cache-control', 'max-age=600');
      req.setRespBody('lost');
      throw secret;
    };
    const { headers } = await (await serve([route('/', staging)])).request('/');
    expect(headers['access-control-allow-origin']).toBe('*');
    expect([headers.etag, headers['content-encoding'], headers['cache-control']].join('')).toBe('');
  });

  it('go to stderr by default, where their text forges no line', async () => {
    const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
    const error = new Error('bad\ndrover: forged\x1b[0m', { cause: secret });
    const listener = await startClear({
      port: 0,
      host: '127.0.0.1',
      routes: [route('/', raise, error)],
    });
    onTestFinished(() => {
      printed.mockRestore();
      return listener.stop();
    });
    await fetch(listener.url);
    const [[, text]] = printed.mock.calls;
    expect(text).toMatch(/^drover: request failed .*\n {2}Error: bad\n {2}drover: forged\ufffd/);
    expect(text).toContain('Caused by Error: the secret');
  });

  it('survive a logger that throws', async () => {
    const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
    onTestFinished(() => printed.mockRestore());
    const broken = () => raise(undefined, new Error('disk full'));
    const { request } = await serve({
      routes,
      logger: { debug: broken, info: broken, warn: broken, error: broken },
    });
    expect((await request('/crash')).status).toBe(500);
  });
});

describeTransports('hooks', ({ serve }) => {
  it.each([
    ['at once', (hook) => hook],
    [
      'later',
      (hook) =>
        async (...args) =>
          hook(...(await Promise.resolve(args))),
    ],
  ])('that act %s see crashes and 404s, and may change the reply', async (_, timed) => {
    const { request } = await serve({
      routes,
      onError: timed((error, req) => error === secret && req.reply(500, {}, 'Sorry')),
      onResponse: timed((response) => {
        response.headers['X-Seen'] = response.status;
        if (response.status === 404) Object.assign(response, { status: 410, body: 'Gone' });
      }),
    });
    expect(await request('/crash')).toMatchObject({ text: 'Sorry', headers: { 'x-seen': '500' } });
    expect(await request('/none')).toMatchObject({
      status: 410,
      text: 'Gone',
      headers: { 'content-length': '4' },
    });
    expect(await request('/stream')).toMatchObject({ text: 'piece', headers: { 'x-seen': '200' } });
    expect(await request('/%zz')).toMatchObject({ status: 400, headers: { 'x-seen': '400' } });
  });

  it('onResponse may replace a stream, which is then let go', async () => {
    const stream = new Readable({ read() {} });
    const { request } = await serve({
      routes: [...routes, route('/', (req) => req.reply(200, {}, stream))],
      onResponse: (response) => Object.assign(response, { body: 'instead' }),
    });
    expect((await request('/')).text).toBe('instead');
    expect((await request('/stream')).text).toBe('instead');
    await vi.waitFor(() => expect(stream.destroyed).toBe(true));
  });

  it.each([
    ['onError throws', { onError: () => raise(undefined, secret) }, '/none'],
    ['onError rejects', { onError: () => Promise.reject(secret) }, '/none'],
    [
      'onError sends no file',
      { onError: (_, req) => req.reply(404, {}, sendfile('/no/file')) },
      '/none',
    ],
    ['onResponse throws', { onResponse: () => raise(undefined, secret) }, '/stream'],
    ['onResponse rejects', { onResponse: () => Promise.reject(secret) }, '/ok/1'],
    [
      'onResponse breaks a header',
      { onResponse: ({ headers }) => Object.assign(headers, { a: '\n' }) },
      '/ok/1',
    ],
    [
      'onResponse breaks the status',
      { onResponse: (response) => Object.assign(response, { status: 7 }) },
      '/ok/1',
    ],
  ])('give a plain 500 when %s', async (_, hooks, path) => {
    const { request, errors } = await serve({ routes, ...hooks });
    expect((await request(path)).json().status).toBe(500);
    expect(errors()).toHaveLength(1);
  });

  it('onComplete is given the metrics of every request', async () => {
    const seen = [];
    const { request } = await serve({ routes, onComplete: (metrics) => seen.push(metrics) });
    await request('/ok/1', { body: 'é' });
    await request('/stream');
    await request('/none', { method: 'HEAD' });
    const whole = { aborted: false, duration: expect.any(Number) };
    await vi.waitFor(() =>
      expect(seen).toEqual([
        { ...whole, status: 200, route: '/ok/:id', bytes: 6, requestBytes: 2 },
        { ...whole, status: 200, route: '/stream', bytes: 5, requestBytes: 0 },
        { ...whole, status: 404, route: undefined, bytes: 0, requestBytes: 0 },
      ]),
    );
  });
});
