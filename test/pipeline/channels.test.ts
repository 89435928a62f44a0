import { channel, subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { HttpError, route } from 'drover';
import { expect, it, onTestFinished, vi } from 'vitest';
import { describeTransports, serve } from '../support/transports.js';

const KINDS = ['start', 'error', 'end'];
const boom = new Error('boom');
const routes = [
  route('/notes/:id', (req) => req.reply(200, {}, 'hello')),
  route('/crash/:id', () => Promise.reject(boom)),
  route('/gone', () => Promise.reject(new HttpError(410))),
  route('/stream', (req) => {
    req.streamReply(200);
    return once(req.signal, 'abort');
  }),
];

function listen(kinds = KINDS) {
  const messages = [];
  for (const kind of kinds) {
    const record = (message) => messages.push({ kind, ...message });
    subscribe(`drover:request:${kind}`, record);
    onTestFinished(() => unsubscribe(`drover:request:${kind}`, record));
  }
  const outline = () => messages.map(({ kind, route }) => `${kind} ${route}`);
  return { messages, outline };
}

describeTransports('diagnostics channels', ({ serve }) => {
  it('publishes the start and the end of one Req, with the route pattern', async () => {
    const { messages, outline } = listen();
    await (await serve(routes)).request('/notes/7');
    await expect.poll(outline).toEqual(['start /notes/:id', 'end /notes/:id']);
    const [start, end] = messages;
    expect(start.req.path).toBe('/notes/7');
    expect(end.req).toBe(start.req);
    expect(end.metrics).toMatchObject({ status: 200, bytes: 5, aborted: false });
  });

  it('publishes what was thrown between them', async () => {
    const { messages, outline } = listen();
    await (await serve(routes)).request('/crash/1');
    await expect.poll(outline).toEqual(['start /crash/:id', 'error /crash/:id', 'end /crash/:id']);
    expect(messages[1].error).toBe(boom);
    expect(messages[2].metrics.status).toBe(500);
  });

  it('publishes an end and no error when the client leaves', async () => {
    const { messages, outline } = listen();
    (await (await serve(routes)).open('/stream')).leave();
    await expect.poll(outline).toEqual(['start /stream', 'end /stream']);
    expect(messages[1].metrics.aborted).toBe(true);
  });
});

it.each([
  ['/missing', 404],
  ['/%zz', 400],
])('publishes all three for %s, without a route', async (path, status) => {
  const { messages, outline } = listen();
  await (await serve(routes)).request(path);
  await expect.poll(outline).toEqual(['start undefined', 'error undefined', 'end undefined']);
  expect(messages[1].error.status).toBe(status);
});

it('publishes the start before the handler runs', async () => {
  const { outline } = listen();
  const { request } = await serve([route('/', (req) => req.replyJson(200, outline()))]);
  expect((await request('/')).json()).toEqual(['start /']);
});

it.each(KINDS)('serves a subscriber of %s alone', async (kind) => {
  const { outline } = listen([kind]);
  await (await serve(routes)).request('/gone');
  await expect.poll(outline).toEqual([`${kind} /gone`]);
});

it('makes no message while nobody listens', async () => {
  const spies = KINDS.map((kind) => vi.spyOn(channel(`drover:request:${kind}`), 'publish'));
  onTestFinished(() => vi.restoreAllMocks());
  const { request, listener } = await serve(routes);
  await request('/crash/1');
  await listener.stop();
  for (const spy of spies) expect(spy).not.toHaveBeenCalled();
});
