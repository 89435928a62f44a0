import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { createTopics, loop, route, stop, websocket } from 'drover';
import { expect, it } from 'vitest';
import { h2, h2c, http1, https1 } from '../../support/transports.js';
import { attachClient, startHandshake } from '../../support/websocket.js';
import { EVENT_STREAM, poll } from '../loop/observe.js';

const BATCH = 200;
const countTimers = () => process.getActiveResourcesInfo().filter((is) => is === 'Timeout').length;

/** Handlers that do what the request's `way` says, and note every `terminate` by its `id`. */
function application() {
  const topics = createTopics();
  const reasons = new Map();
  const arrivals = new Map();
  const query = (req) => Object.fromEntries(req.parseQs());

  async function init(req, _opts, inbox) {
    const { id, way } = query(req);
    topics.subscribe('all', inbox);
    topics.subscribe(id, inbox);
    arrivals.get(id)();
    if (way === 'leaveInInit') await new Promise((resolve) => inbox.onClose(resolve));
    if (way === 'refuse') return req.reply(403);
    if (!req.upgrade && way !== 'timeOut') req.streamReply(200, EVENT_STREAM);
    if (way === 'stop' || way === 'crash') inbox.send(way);
    if (way === 'overflow') for (const message of 'abc') inbox.send(message);
  }
  const callbacks = {
    init,
    inbox: { maxMessages: 2 },
    info: (message) => (message === 'stop' ? stop : JSON.parse('{')),
    terminate(reason, req) {
      const { id } = query(req);
      reasons.set(id, [...(reasons.get(id) ?? []), reason.type]);
    },
  };
  const routes = [
    route('/socket/timeOut', websocket({ ...callbacks, idleTimeout: 20 })),
    route('/socket/:_', websocket(callbacks)),
    route('/loop/timeOut', loop({ ...callbacks, timeout: 20 })),
    route('/loop/:_', loop({ ...callbacks, timeout: 60_000 })),
  ];
  const arrival = (id) => new Promise((resolve) => arrivals.set(id, resolve));
  return { topics, reasons, routes, arrival };
}

const SHARED_WAYS = {
  leaveInInit: 'closed',
  leave: 'closed',
  reset: 'closed',
  refuse: 'normal',
  stop: 'stop',
  crash: 'crash',
  overflow: 'error',
  timeOut: 'timeout',
};
const SOCKET_WAYS = { ...SHARED_WAYS, close: 'remote', halfClose: 'closed', badFrame: 'error' };
const WAYS = [
  ...Object.entries(SOCKET_WAYS).map((way) => ['socket', ...way]),
  ...Object.entries(SHARED_WAYS).map((way) => ['loop', ...way]),
];

/** Only a clear HTTP/1 socket can send a TCP reset. */
function reset(stream, server) {
  if (stream.resetAndDestroy && server.url.startsWith('http:')) stream.resetAndDestroy();
  else stream.destroy(new Error('reset'));
}

async function visitSocket(server, path, way, arrived) {
  const { answer, leave } = await startHandshake(server, path);
  if (way === 'leaveInInit') return arrived.then(leave);
  const reply = await answer;
  if (!reply.duplex) return;
  if (way === 'leave') return reply.duplex.destroy();
  if (way === 'reset') return reset(reply.duplex, server);

  const ws = attachClient(reply, { autoPong: false });
  if (way === 'close') ws.close(1000);
  if (way === 'halfClose') reply.duplex.end();
  if (way === 'badFrame') ws.send('unmasked', { mask: false });
  await once(ws, 'close');
}

async function visitLoop(server, path, way, arrived) {
  const { request, response, leave } = server.start(path, { hasBody: false });
  request.end();
  if (way === 'leaveInInit') return arrived.then(leave);
  // A stream that fails at once may be cut ahead of its head.
  const { stream } = (await response.catch(() => {})) ?? {};
  if (way === 'leave') return leave();
  if (way === 'reset') return reset(request.socket ?? request, server);
  if (stream && !stream.destroyed) await new Promise((done) => stream.on('close', done).resume());
}

it.each([
  [10_000, http1.name, http1],
  [400, https1.name, https1],
  [400, h2c.name, h2c],
  [400, h2.name, h2],
])(
  'terminates each of %i requests on %s once, and keeps no subscription or timer',
  async (count, _, transport) => {
    const { topics, reasons, routes, arrival } = application();
    const server = await transport.serve({ routes, http2: { maxConcurrentStreams: 1000 } });
    const timersBefore = countTimers();
    const expected = new Map();

    function visit(index) {
      const [kind, way, reason] = WAYS[index % WAYS.length];
      const id = `${kind}-${way}-${index}`;
      expected.set(id, [reason]);
      const path = `/${kind}/${way}?way=${way}&id=${id}`;
      return (kind === 'socket' ? visitSocket : visitLoop)(server, path, way, arrival(id));
    }
    await server.request('/socket/warm-up');
    for (let first = 0; first < count; first += BATCH) {
      await Promise.all(Array.from({ length: BATCH }, (_, offset) => visit(first + offset)));
    }

    await poll(() => reasons.size).toBe(count);
    expect(topics.subscriberCount()).toBe(0);
    // Polled by hand, since expect.poll has timers of its own.
    for (let tries = 0; tries < 200 && countTimers() > timersBefore; tries++) await sleep(10);
    expect(countTimers()).toBeLessThanOrEqual(timersBefore);
    await server.listener.stop({ timeout: 1000 });
    expect([...reasons].filter(([id, got]) => `${got}` !== `${expected.get(id)}`)).toEqual([]);
  },
  120_000,
);
