import { setTimeout as sleep } from 'node:timers/promises';
import { createTopics, HttpError, loop, stop, switchTo } from 'drover';
import { expect, it, onTestFinished } from 'vitest';
import { readReply } from '../../support/clients.js';
import { gate } from '../../support/gate.js';
import { describeTransports } from '../../support/transports.js';
import { EVENT_STREAM, observe, poll } from './observe.js';

const boom = new Error('boom');
const stream = (req) => req.streamReply(200, EVENT_STREAM);

describeTransports('long polling', ({ serve }) => {
  const start = (options) => observe(serve, loop, options);

  it('replies from info, with the state that init made from the opts', async () => {
    const server = await start({
      init: (_, opts) => ({ opts }),
      info: (message, req, state) => req.reply(200, {}, `${message} ${state.opts}`),
    });
    const reply = server.request('/');
    const inbox = await server.firstInbox();
    inbox.send('first');
    expect(inbox.send('second')).toBe(false);
    expect((await reply).text).toBe('first opts');
    expect(await server.ended()).toEqual({ type: 'normal', state: { opts: 'opts' } });
  });

  it('ends when the reply comes from outside the callbacks', async () => {
    const server = await start({ init: (req) => void setTimeout(() => req.reply(201), 5) });
    expect((await server.request('/')).status).toBe(201);
    expect((await server.ended()).type).toBe('normal');
  });

  it('sends 204 at the timeout, however many messages came', async () => {
    const server = await start({
      timeout: 100,
      init(_req, _opts, inbox) {
        const timer = setInterval(() => inbox.send('noise'), 5);
        inbox.onClose(() => clearInterval(timer));
      },
    });
    expect((await server.request('/')).status).toBe(204);
    expect((await server.ended()).type).toBe('timeout');
  });

  it('sends 204 at the timeout while init is stuck, and terminates after it', async () => {
    const { opened, open } = gate();
    const server = await start({ timeout: 20, init: () => opened });
    expect((await server.request('/')).status).toBe(204);
    expect(server.endings).toEqual([]);
    open('late');
    expect(await server.ended()).toEqual({ type: 'timeout', state: 'late' });
  });

  it('lets terminate replace the 204', async () => {
    const server = await start({ timeout: 10, terminate: (_, req) => req.replyJson(200, []) });
    expect((await server.request('/')).text).toBe('[]');
  });

  it.each([
    ['returns stop', () => stop, 204, 'stop'],
    ['replies', (req) => req.reply(403), 403, 'normal'],
    ['switches', () => switchTo((req) => req.reply(202)), 202, 'normal'],
    ['refuses', () => Promise.reject(new HttpError(404)), 404, 'error'],
    ['crashes', () => JSON.parse('{'), 500, 'crash'],
  ])('ends when init %s', async (_, init, status, type) => {
    const server = await start({ init });
    expect((await server.request('/')).status).toBe(status);
    expect(await server.ended()).toMatchObject({ type, state: undefined });
    expect(server.inboxes[0].closed).toBe(true);
    expect(server.errors()).toHaveLength(status === 500 ? 1 : 0);
  });

  it('terminates only after a whole reply has read its body', async () => {
    const { opened, open } = gate();
    async function* body() {
      yield 'slow ';
      yield await opened;
    }
    const server = await start({ init: (req) => req.reply(200, {}, body()) });
    const reply = await server.open('/');
    expect(server.endings).toEqual([]);
    open('body');
    expect((await readReply(reply)).text).toBe('slow body');
    expect((await server.ended()).type).toBe('normal');
  });

  it('logs what is thrown after the reply, and by terminate', async () => {
    const server = await start({
      async init(req) {
        req.reply(200);
        await new Promise((resolve) => req.onComplete(resolve));
        throw boom;
      },
      terminate: () => JSON.parse('{'),
    });
    expect((await server.request('/')).status).toBe(200);
    await poll(server.errors).toEqual([boom, expect.any(SyntaxError)]);
  });
});

describeTransports('a loop that is ended', ({ serve }) => {
  const start = (options) => observe(serve, loop, options);

  it('hears that the client left during an async init, and keeps no subscription', async () => {
    const topics = createTopics();
    const { opened, open } = gate();
    const server = await start({
      async init(req, _opts, inbox) {
        topics.subscribe('early', inbox);
        await opened;
        topics.subscribe('late', inbox);
        stream(req);
        await req.streamEvents({ data: 'unheard' });
        return 'state';
      },
    });
    const { request, leave } = server.start('/', { hasBody: false });
    request.end();
    const inbox = await server.firstInbox();
    leave();
    await poll(() => inbox.closed).toBe(true);
    open();
    expect(await server.ended()).toEqual({ type: 'closed', state: 'state' });
    expect(topics.subscriberCount()).toBe(0);
    expect(server.errors()).toEqual([]);
  });

  it('takes an abort by req.signal for the client leaving', async () => {
    const server = await start({
      init: stream,
      info: (_, req) => sleep(60_000, null, { signal: req.signal }),
    });
    const { leave } = await server.open('/');
    server.inboxes[0].send('work');
    leave();
    expect((await server.ended()).type).toBe('closed');
    expect(server.errors()).toEqual([]);
  });

  it('is cut when info throws', async () => {
    const server = await start({ init: stream, info: () => Promise.reject(boom) });
    const reply = await server.open('/');
    server.inboxes[0].send('go');
    await expect(readReply(reply)).rejects.toThrow();
    expect(await server.ended()).toMatchObject({ type: 'crash', error: boom });
    expect(server.errors()).toEqual([boom]);
  });

  it('gives a poll 204 and a stream its end when the listener stops', async () => {
    let cleaned = 0;
    const server = await start({
      init: (req) => req.qs === 'stream' && stream(req),
      terminate: () => sleep(30).then(() => cleaned++),
    });
    const waiting = server.request('/');
    const streaming = server.request('/?stream');
    await poll(() => server.inboxes).toHaveLength(2);

    await server.listener.stop({ timeout: 60_000 });
    expect(cleaned).toBe(2);
    expect(server.endings.map(({ type }) => type)).toEqual(['shutdown', 'shutdown']);
    expect([(await waiting).status, (await streaming).status]).toEqual([204, 200]);
  });

  it('cuts a stream whose callback holds up a stopping listener', async () => {
    const info = (_, req) => sleep(60_000, null, { signal: req.signal });
    const server = await start({ init: stream, info });
    const reply = await server.open('/');
    server.inboxes[0].send('work');
    const cut = expect(readReply(reply)).rejects.toThrow();
    await server.listener.stop({ timeout: 60_000 });
    await cut;
    expect(server.endings).toMatchObject([{ type: 'shutdown' }]);
  });

  it('lets a running callback finish its event when the listener stops', async () => {
    const { opened, open } = gate();
    onTestFinished(open);
    const info = (data, req) => opened.then(() => req.streamEvents({ data }));
    const server = await start({ init: stream, info });
    const reply = await server.open('/');
    server.inboxes[0].send('last');
    server.listener.stop();
    await poll(() => server.inboxes[0].closed).toBe(true);
    open();
    expect((await readReply(reply)).text).toBe('data: last\n\n');
  });
});

it.each([
  [{ timeOut: 1 }, /unknown option "timeOut"/],
  [{ heartbeat: 0 }, /"heartbeat" must be/],
  [{ inbox: { maxMessages: -1 } }, /"inbox.maxMessages" must be/],
  [{ info: 'x' }, /"info" must be a function/],
])('loop(%o) fails when it is built', (options, message) => {
  expect(() => loop(options)).toThrow(message);
});
