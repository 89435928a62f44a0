import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { HttpError, handler, route, router, stop, switchTo } from 'drover';
import { describe, expect, it, vi } from 'vitest';
import { readReply } from '../support/clients.js';
import { gate } from '../support/gate.js';
import { describeTransports, serve } from '../support/transports.js';
import * as greeter from './greeter.js';

const raise = (error) => () => {
  throw error;
};

describe('handlers', () => {
  it('are functions, objects or modules, and are given their opts', async () => {
    const object = {
      word: 'object',
      init(req, opts) {
        req.reply(200, {}, `${this.word} ${opts}`);
      },
    };
    const { request } = await serve([
      route('/f', (req, opts) => req.reply(200, {}, `function ${opts}`), 1),
      route('/o', object, 2),
      route('/m', greeter, 3),
    ]);
    const replies = await Promise.all(['/f', '/o', '/m'].map((path) => request(path)));
    expect(replies.map(({ text }) => text)).toEqual(['function 1', 'object 2', 'module 3']);
  });

  it('that do not reply get 204, with what they staged', async () => {
    const { request } = await serve([route('/', async (req) => req.setRespHeader('x-a', 'b'))]);
    expect(await request('/')).toMatchObject({ status: 204, headers: { 'x-a': 'b' } });
  });

  it('may pass the request on, but not for ever', async () => {
    const again = () => switchTo(again);
    const { request, errors } = await serve([
      route('/on', async () => switchTo({ init: () => switchTo(greeter, 'x') })),
      route('/round', again),
    ]);
    expect((await request('/on')).text).toBe('module x');
    expect((await request('/round')).status).toBe(500);
    expect(errors()).toMatchObject([{ code: 'DROVER_INVALID_HANDLER' }]);
  });

  it('cost no promise when they and their middlewares are synchronous', async () => {
    const order = [];
    const first = () => queueMicrotask(() => order.push('microtask'));
    const { request } = await serve({
      routes: [route('/', () => {})],
      middlewares: [first, router, handler],
      onResponse: () => void order.push('reply'),
    });
    await request('/');
    expect(order).toEqual(['reply', 'microtask']);
  });
});

describeTransports('terminate', ({ serve }) => {
  async function watch(init) {
    const calls = [];
    const terminate = (reason, _req, state) => calls.push({ ...reason, state });
    const served = await serve([route('/', { init, terminate })]);
    const outcome = async () => {
      await served.listener.stop();
      return calls;
    };
    return { ...served, calls, outcome };
  }

  const [crash, refused] = [new Error('boom'), new HttpError(409)];
  it.each([
    [() => 'state', { type: 'normal', state: 'state' }],
    [async () => 'state', { type: 'normal', state: 'state' }],
    [() => stop, { type: 'stop', state: stop }],
    [raise(crash), { type: 'crash', error: crash }],
    [() => Promise.reject(crash), { type: 'crash', error: crash }],
    [raise(refused), { type: 'error', error: refused }],
    [() => switchTo(raise(crash)), { type: 'crash', error: crash }],
  ])('runs once, with its reason (%#)', async (init, expected) => {
    const { request, outcome } = await watch(init);
    await request('/');
    expect(await outcome()).toEqual([expected]);
  });

  it.each([
    ['returns', (req) => once(req.signal, 'abort')],
    ['throws the abort', (req) => sleep(60_000, undefined, { signal: req.signal })],
  ])('is told that the client left, when init then %s', async (_, wait) => {
    const started = gate();
    const { start, calls, errors } = await watch((req) => {
      started.open();
      return wait(req);
    });
    const { request, leave } = start('/');
    request.end();
    await started.opened;
    leave();
    await vi.waitFor(() => expect(calls).toMatchObject([{ type: 'closed' }]));
    expect(errors()).toEqual([]);
  });

  it('waits for a body that is still streaming', async () => {
    const body = new PassThrough();
    const { open, calls, outcome } = await watch((req) => req.reply(200, {}, body));
    const reply = await open('/');
    expect(calls).toEqual([]);
    body.end('done');
    await readReply(reply);
    expect(await outcome()).toEqual([{ type: 'normal' }]);
  });

  it('is logged if it fails, and the reply stands', async () => {
    const failing = { init: (req) => req.reply(200), terminate: () => Promise.reject(crash) };
    const { request, errors } = await serve([route('/', failing)]);
    expect((await request('/')).status).toBe(200);
    await vi.waitFor(() => expect(errors()).toEqual([crash]));
  });
});

describe('middlewares', () => {
  const hello = route('/', (req, opts) => req.reply(200, {}, `hello ${opts}`), 'route');

  it('run in order, after the handler too, each request with its own env', async () => {
    const seen = [];
    const before = async (_req, env) => {
      seen.push([env.shared, env.mine, env.handlerOpts]);
      env.mine = 'set';
    };
    const after = (req, env) => void seen.push([req.replied, env.mine, env.handlerOpts]);
    const middlewares = [before, router, handler, after];
    const { request, listener } = await serve({ routes: [hello], middlewares, env: { shared: 1 } });
    await request('/');
    listener.setEnv('shared', 2);
    await request('/');
    expect(seen).toEqual([
      [1, undefined, undefined],
      [true, 'set', 'route'],
      [2, undefined, undefined],
      [true, 'set', 'route'],
    ]);
  });

  it('may replace the handler and its opts, or rewrite the path', async () => {
    const rewrite = (req) => {
      req.path = '/';
    };
    const swap = (_req, env) =>
      void Object.assign(env, { handler: greeter, handlerOpts: 'swapped' });
    const { request } = await serve({
      routes: [hello],
      middlewares: [rewrite, router, swap, handler],
    });
    expect((await request('/elsewhere')).text).toBe('module swapped');
  });

  it.each([
    [() => stop, 204],
    [(req) => req.reply(403), 403],
    [(req) => req.reply(403, { 'content-length': 'x' }, new PassThrough()), 500],
    [raise(new HttpError(401)), 401],
  ])('end the chain (%#)', async (first, status) => {
    const next = vi.fn();
    const { request } = await serve({ middlewares: [first, next] });
    expect((await request('/')).status).toBe(status);
    expect(next).not.toHaveBeenCalled();
  });
});
