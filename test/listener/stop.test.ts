import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { route } from 'drover';
import { expect, it, vi } from 'vitest';
import { readReply } from '../support/clients.js';
import { PREFACE } from '../support/frames.js';
import { gate } from '../support/gate.js';
import { rawSocket } from '../support/raw.js';
import { describeTransports, http1, https1 } from '../support/transports.js';

// Far beyond a test's own timeout: a stop that waited for it would fail the test.
const patiently = { timeout: 600_000 };
const timeouts = { linger: 600_000, handshake: 600_000, headers: 600_000 };

describeTransports('stop', ({ serve, isHttp2 }) => {
  it('closes idle and unopened connections promptly, and frees the port', async () => {
    const routes = [route('/', () => {})];
    const { request, listener, port, connect } = await serve({ routes, timeouts });
    const [silent, halfway] = [await rawSocket(port), await rawSocket(port)];
    halfway.socket.write(PREFACE.subarray(0, 10));
    await request('/');
    const goaway = isHttp2 && once(connect(), 'goaway');

    await Promise.all([
      listener.stop(patiently),
      listener.stop(),
      silent.closed,
      halfway.closed,
      goaway,
    ]);
    await expect(rawSocket(port)).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  });

  it('lets a request in flight finish', async () => {
    const [started, release] = [gate(), gate()];
    const slow = async (req) => {
      started.open();
      await release.opened;
      req.reply(200, {}, 'late');
    };
    const { request, listener } = await serve({ routes: [route('/', slow)], timeouts });
    const replying = request('/');
    await started.opened;
    const stopping = listener.stop(patiently);
    await sleep(30);
    release.open();
    const reply = await replying;
    expect([reply.text, reply.headers.connection]).toEqual(['late', isHttp2 ? undefined : 'close']);
    await stopping;
  });

  it('serves on while it drains, until another call stops it', async () => {
    const routes = (listener) => [route('/', (req) => req.replyJson(200, listener.stopping))];
    const { request, close, listener, port } = await serve({ routes });
    expect((await request('/')).json()).toBe(false);
    const draining = listener.stop({ drain: 600_000 });
    expect((await request('/')).json()).toBe(true);
    close();
    expect((await request('/')).json()).toBe(true);

    await Promise.all([listener.stop({ timeout: 0 }), draining, listener.stop({ drain: 600_000 })]);
    await expect(rawSocket(port)).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  });

  it('stops by itself after the drain, and only then tells its handlers', async () => {
    const [started, told] = [gate(), gate()];
    async function wait(req) {
      req.onShutdown(told.open);
      started.open();
      await told.opened;
      req.reply(200, {}, events.join());
    }
    const events = [];
    const { request, listener } = await serve([route('/', wait)]);
    const replying = request('/');
    await started.opened;
    setTimeout(() => events.push('still serving'), 20);
    await listener.stop({ drain: 40, ...patiently });
    expect((await replying).text).toBe('still serving');
  });

  it('says that it is stopping', async () => {
    const { listener } = await serve([]);
    expect(listener.stopping).toBe(false);
    const stopped = listener.stop();
    expect(listener.stopping).toBe(true);
    expect(() => Object.assign(listener, { stopping: false })).toThrow(TypeError);
    await stopped;
  });

  it.each([
    [600_000, 0],
    [50, 600_000],
  ])('with timeouts of %i and then %i, cuts at the earlier', async (...limits) => {
    const endless = (req) => {
      req.streamReply(200);
      return once(req.signal, 'abort');
    };
    const { open, listener } = await serve([route('/', endless)]);
    const reading = expect(readReply(await open('/'))).rejects.toThrow();
    await Promise.all(limits.map((timeout) => listener.stop({ timeout })));
    await reading;
  });

  it('lets a slow download finish', async () => {
    const body = Buffer.alloc(30_000_000);
    const { open, listener } = await serve({
      routes: [route('/', (req) => req.reply(200, {}, body))],
      timeouts,
    });
    const reply = await open('/');
    const stopping = listener.stop(patiently);
    await sleep(100);
    expect((await readReply(reply)).body.length).toBe(body.length);
    await stopping;
  });

  it('cuts what is left at the deadline, and waits for its terminate', async () => {
    const ended = [];
    const endless = {
      init(req) {
        req.streamReply(200);
        return once(req.signal, 'abort');
      },
      terminate: ({ type }) => sleep(10).then(() => ended.push(type)),
    };
    const { open, listener } = await serve([route('/', endless)]);
    const reading = expect(readReply(await open('/'))).rejects.toThrow();
    await listener.stop({ timeout: 50 });
    expect(ended).toEqual(['shutdown']);
    await reading;
  });

  it('asks long-lived requests to end, and none that are over', async () => {
    const over = vi.fn();
    const untilStop = (req) => {
      req.streamReply(200);
      return new Promise((resolve) => req.onShutdown(() => resolve(req.streamBody('bye'))));
    };
    const routes = [route('/long', untilStop), route('/short', (req) => req.onShutdown(over))];
    const { open, request, listener } = await serve({ routes, timeouts });
    await request('/short');
    const reading = readReply(await open('/long'));
    await listener.stop(patiently);
    expect((await reading).text).toBe('bye');
    expect(over).not.toHaveBeenCalled();
  });
});

describeTransports(
  'the grace after stop',
  ({ serve }) => {
    it('tells every keep-alive client that sends back to back to close', async () => {
      const { request, listener } = await serve([route('/', (req) => req.reply(200))]);
      let replies = 0;
      async function sendUntilToldToClose() {
        while ((await request('/')).headers.connection !== 'close') replies += 1;
        return 'told';
      }
      const clients = Array.from({ length: 20 }, () => sendUntilToldToClose().catch(String));
      await vi.waitFor(() => expect(replies).toBeGreaterThan(400), 10_000);
      await listener.stop(patiently);
      expect(await Promise.all(clients)).toEqual(Array(20).fill('told'));
    });

    it('starts when a reply that had promised keep-alive ends', async () => {
      const untilStop = (req) => {
        req.streamReply(200);
        return new Promise((resolve) => req.onShutdown(() => resolve(sleep(400))));
      };
      const routes = [route('/long', untilStop), route('/', (req) => req.reply(200))];
      const { open, request, listener } = await serve(routes);
      const long = await open('/long');
      const stopped = listener.stop(patiently);
      expect((await readReply(long)).headers.connection).toBe('keep-alive');
      expect((await request('/')).headers.connection).toBe('close');
      await stopped;
    });
  },
  [http1, https1],
);

it('serves the first request of a connection that was accepted just before the stop', async () => {
  const { port, request, listener } = await http1.serve([route('/', (req) => req.reply(200))]);
  const { socket, closed } = await rawSocket(port);
  // Connections are accepted in order, so this reply shows that the first one has been.
  await request('/');
  const stopped = listener.stop(patiently);
  socket.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
  expect(await closed).toMatch(/^HTTP\/1.1 200 .*connection: close/is);
  await stopped;
});
