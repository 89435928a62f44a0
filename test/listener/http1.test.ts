import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { route } from 'drover';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { gate } from '../support/gate.js';
import { rawExchange, rawSocket } from '../support/raw.js';
import { whenSteady } from '../support/steady.js';
import { serve } from '../support/transports.js';

const routes = [
  route('/echo', async (req) => req.reply(200, {}, `[${await req.readText()}]`)),
  route('/wait/:ms', async (req) => {
    await sleep(Number(req.bindings.ms));
    req.reply(200, {}, `[${req.bindings.ms}]`);
  }),
  route('/stream', (req) => {
    req.inform(103, { link: '</a>' });
    req.streamReply(200, { trailer: 'x-a' });
    req.streamBody('[piece]');
    req.streamTrailers({ 'x-a': 'b' });
  }),
  route('/large', (req) => req.reply(200, {}, Buffer.alloc(3_000_000))),
];

const get = (path, more = '') => `GET ${path} HTTP/1.1\r\nHost: a\r\n${more}\r\n`;
const post = (more, body = '') => `POST /echo HTTP/1.1\r\nHost: a\r\n${more}\r\n${body}`;
const CLOSE = 'Connection: close\r\n';
const bodies = (text) => text.match(/\[\w*\]/g);

it('streams to HTTP/1.0 without chunks, trailers or 1xx', async () => {
  const { port } = await serve(routes);
  expect(await rawExchange(port, 'GET /stream HTTP/1.0\r\n\r\n')).toMatch(
    /^HTTP\/1.1 200 .*\r\n\r\n\[piece\]$/s,
  );
});

it('answers pipelined requests in order', async () => {
  const { port } = await serve(routes);
  const requests =
    get('/wait/30') + post('Content-Length: 2\r\n', 'hi') + get('/stream') + get('/wait/0', CLOSE);
  expect(bodies(await rawExchange(port, requests))).toEqual(['[30]', '[hi]', '[piece]', '[0]']);
});

it('completes each pipelined request once, while the connection stays open', async () => {
  const seen = [];
  const { port } = await serve({
    routes,
    onComplete: ({ aborted }, req) => seen.push(`${req.path} ${aborted}`),
  });
  const { socket } = await rawSocket(port);
  const paths = ['/wait/30', '/echo', '/stream', '/large', '/wait/0'];
  socket.write(paths.map((path) => get(path)).join(''));
  await expect.poll(() => seen, { timeout: 10_000 }).toEqual(paths.map((path) => `${path} false`));
});

it('completes every pipelined request when the client leaves', async () => {
  const seen = [];
  const hang = vi.fn((req) => once(req.signal, 'abort'));
  const { port } = await serve({
    routes: [route('/', hang)],
    onComplete: ({ aborted }) => seen.push(aborted),
  });
  const { socket } = await rawSocket(port);
  socket.write(get('/').repeat(20));
  await vi.waitFor(() => expect(hang).toHaveBeenCalledTimes(20));
  socket.destroy();
  await vi.waitFor(() => expect(seen).toEqual(Array(20).fill(true)));
});

it('drops a client that pipelines without end', async () => {
  const hang = vi.fn((req) => once(req.signal, 'abort'));
  const { port } = await serve([route('/', hang)]);
  expect(await rawExchange(port, get('/').repeat(6000))).toBe('');
  expect(hang.mock.calls.length).toBeLessThan(5000);
});

it('answers a good request before closing on the garbage behind it', async () => {
  const { port } = await serve(routes);
  expect(await rawExchange(port, `${get('/wait/20')}garbage\r\n\r\n`)).toMatch(
    /^HTTP\/1.1 200 .*\[20\]$/s,
  );
});

describe('an offer to upgrade', () => {
  it('to h2c is passed over, and the body kept', async () => {
    const { port } = await serve(routes);
    const offer =
      'Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABk\r\n';
    const { socket, closed } = await rawSocket(port);
    socket.write(post(`${offer}Content-Length: 2\r\n`, 'hi'));
    await once(socket, 'data');
    socket.write(get('/wait/0', CLOSE));
    expect(bodies(await closed)).toEqual(['[hi]', '[0]']);
  });

  it('to WebSocket gets the plain reply on a plain route', async () => {
    const { port } = await serve(routes);
    const reply = await rawExchange(
      port,
      get('/large', 'Connection: Upgrade\r\nUpgrade: websocket\r\n'),
    );
    expect(reply.split('\r\n\r\n')[1].length).toBe(3_000_000);
  });
});

it.each([
  ['no host', 'GET /echo HTTP/1.1\r\nConnection: close\r\n\r\n', 400],
  ['an absolute target and no host', `GET http://a/echo HTTP/1.1\r\n${CLOSE}\r\n`, 400],
  ['an unknown method', 'BREW /echo HTTP/1.1\r\nHost: a\r\n\r\n', 501],
  ['a method in lower case', 'get /echo HTTP/1.1\r\nHost: a\r\n\r\n', 501],
  ["a method of RTSP's", 'DESCRIBE /echo HTTP/1.1\r\nHost: a\r\n\r\n', 501],
  ['a method that is no token', 'G(T /echo HTTP/1.1\r\nHost: a\r\n\r\n', 400],
  ['two hosts', get('/echo', 'HOST: b\r\n'), 400],
  ['the same host twice', get('/echo', 'Host: a\r\n'), 400],
  ['a fragment', get('/echo#x', CLOSE), 400],
  ['a fragment after a query', get('/echo?a=1#x', CLOSE), 400],
  ['no version', 'GET /echo\r\n\r\n', 400],
  ['no HTTP at all', '\x16\x03\x01\x02\x00', 400],
  ['two lengths', post('Content-Length: 1\r\nContent-Length: 2\r\n', 'ab'), 400],
  [
    'a length and chunks',
    post('Content-Length: 5\r\nTransfer-Encoding: chunked\r\n', '0\r\n\r\n'),
    400,
  ],
  ['a bad chunk', post('Transfer-Encoding: chunked\r\n', 'zz\r\n'), 400],
  ['an unknown transfer coding', post('Transfer-Encoding: gzip, chunked\r\n', '0\r\n\r\n'), 501],
  ['a last coding other than chunked', post('Transfer-Encoding: xchunked\r\n'), 400],
  ['chunks on HTTP/1.0', post('Transfer-Encoding: chunked\r\n').replace('1.1', '1.0'), 400],
  ['CONNECT', 'CONNECT a:80 HTTP/1.1\r\nHost: a:80\r\n\r\n', 501],
  ['a target of a megabyte', get(`/${'a'.repeat(1e6)}`), 414],
  ['a header of a megabyte', get('/', `X-A: ${'a'.repeat(1e6)}\r\n`), 431],
])('refuses a request with %s, and closes', async (_, request, status) => {
  const { port, errors } = await serve(routes);
  const [head, body] = (await rawExchange(port, request)).split('\r\n\r\n');
  expect(head).toMatch(new RegExp(`^HTTP/1.1 ${status} `));
  expect(JSON.parse(body).status).toBe(status);
  expect(errors()).toEqual([]);
});

it('tells a long target from long headers when it comes in pieces', async () => {
  const { port } = await serve({ routes, limits: { maxHeaderSize: 1000 } });
  const { socket, closed } = await rawSocket(port);
  for (const piece of ['GET /', 'a'.repeat(2000), 'a HTTP/1.1\r\nHost: a\r\n\r\n']) {
    socket.write(piece);
    await sleep(20);
  }
  expect(await closed).toMatch(/^HTTP\/1.1 414 /);
});

describe('waits', () => {
  function drip(socket, text) {
    const timer = setInterval(() => socket.write(text), 20);
    onTestFinished(() => clearInterval(timer));
  }

  it.each(['', get('/wait/0')])('dripped headers get 408 (after %j)', async (before) => {
    const { port } = await serve({ routes, timeouts: { headers: 200 } });
    const { socket, closed } = await rawSocket(port);
    socket.write(`${before}GET / HTTP/1.1\r\nX-A: `);
    drip(socket, 'a');
    expect(await closed).toContain('HTTP/1.1 408 ');
  });

  it('a head that stalls right after a reply gets 408', async () => {
    const { port } = await serve({ routes, timeouts: { headers: 800 } });
    const { socket, closed } = await rawSocket(port);
    socket.write(get('/wait/0'));
    await once(socket, 'data');
    socket.write('GET / HTTP/1.1\r\nX-A: ');
    expect(await closed).toContain('HTTP/1.1 408 ');
  });

  it('a stray line end after a request is not the start of another', async () => {
    const { port } = await serve({ routes, timeouts: { keepAlive: 600, headers: 100 } });
    const { socket, closed } = await rawSocket(port);
    socket.write(get('/wait/0'));
    await sleep(100);
    socket.write('\r\n');
    expect(await closed).toMatch(/\[0\]$/);
  });

  describe('a switched connection that its handler has ended', () => {
    async function switchAndEnd(size, timeouts) {
      const [ended, completed] = [gate(), vi.fn()];
      const handler = async (req) => {
        (await req.switchProtocol()).end(Buffer.alloc(size));
        ended.open();
      };
      const served = await serve({
        routes: [route('/', handler)],
        timeouts,
        onComplete: completed,
      });
      const { socket } = await rawSocket(served.port, { allowHalfOpen: true });
      socket.pause().write(get('/', 'Connection: Upgrade\r\nUpgrade: websocket\r\n'));
      await ended.opened;
      return { ...served, completed };
    }

    it.each([
      ['never closes', 1, { linger: 100 }],
      ['never reads', 30_000_000, { send: 100 }],
    ])('is cut when the client %s', async (_, size, timeouts) => {
      const { completed } = await switchAndEnd(size, timeouts);
      await vi.waitFor(() => expect(completed).toHaveBeenCalledOnce(), 3000);
    });

    it('does not hold up a stop', async () => {
      const { listener, completed } = await switchAndEnd(1, { linger: 600_000 });
      await listener.stop({ timeout: 600_000 });
      expect(completed).toHaveBeenCalledOnce();
    });
  });

  it('an idle connection is closed, but not one whose handler is slow', async () => {
    const { port } = await serve({ routes, timeouts: { keepAlive: 50, headers: 100, send: 50 } });
    expect(await rawExchange(port, get('/wait/400'))).toMatch(/keep-alive.*\[400\]$/s);
  });

  it('the default keep-alive outlasts a load balancer', async () => {
    const { request } = await serve(routes);
    expect((await request('/wait/0')).headers['keep-alive']).toBe('timeout=75');
  });

  it('blank lines do not keep a connection alive', async () => {
    const { port } = await serve({ routes, timeouts: { keepAlive: 100, headers: 100 } });
    const { socket, closed } = await rawSocket(port);
    socket.write(get('/wait/0'));
    drip(socket, '\r\n');
    expect(bodies(await closed)).toEqual(['[0]']);
  });

  it.each([100_000, 100_000_000])(
    'an unwanted body of %i is not skipped for ever',
    async (length) => {
      const { port } = await serve({ routes, timeouts: { linger: 100 } });
      const { socket, closed } = await rawSocket(port, { allowHalfOpen: true });
      socket.write(`POST /wait/0 HTTP/1.1\r\nHost: a\r\nContent-Length: ${length}\r\n\r\n`);
      drip(socket, 'a');
      expect(bodies(await closed)).toEqual(['[0]']);
    },
  );
});

it('holds back an unread body that starts in the first packet, and loses none of it', async () => {
  const MEGABYTES = 60;
  const [started, release] = [gate(), gate()];
  async function count(req) {
    started.open();
    await release.opened;
    let length = 0;
    for await (const chunk of req.readChunks()) length += chunk.length;
    req.reply(200, {}, `[${length}]`);
  }
  const { port } = await serve([route('/echo', count)]);
  const { socket, closed } = await rawSocket(port);
  const megabyte = 'a'.repeat(1_000_000);
  let sent = 0;
  const send = () => ++sent < MEGABYTES && socket.write(megabyte, send);
  socket.write(post(`${CLOSE}Content-Length: ${MEGABYTES * 1e6}\r\n`, megabyte), send);

  await started.opened;
  expect(await whenSteady(() => sent)).toBeLessThan(15);
  release.open();
  expect(bodies(await closed)).toEqual([`[${MEGABYTES * 1e6}]`]);
});

describe('pipelined requests', () => {
  it('wait for a write before them, and a write waits for them', async () => {
    let value = 'old';
    const note = async (req) => {
      if (req.method === 'POST') value = await sleep(30, await req.readText());
      else await sleep(Number(req.qs));
      req.reply(200, {}, `[${value}]`);
    };
    const { port } = await serve([route('/echo', note)]);
    const write = post('Content-Length: 3\r\n', 'new');
    const reply = await rawExchange(
      port,
      get('/echo?90') + write + get('/echo') + get('/echo', CLOSE),
    );
    expect(reply.match(/\[\w+\]/g)).toEqual(['[old]', '[new]', '[new]', '[new]']);
  });

  it('run only a few at once, since each may hold a file open', async () => {
    const release = gate();
    let started = 0;
    const hold = async (req) => {
      started += 1;
      await release.opened;
      req.reply(200, {}, `[${req.qs}]`);
    };
    const { port } = await serve([route('/hold', hold), route('/quick', () => {})]);
    const numbers = Array.from({ length: 300 }, (_, number) => number);
    const requests = numbers.map((number) => get(`/hold?${number}`) + get('/quick'));
    const reply = rawExchange(port, requests.join('') + get('/quick', CLOSE));
    await vi.waitFor(() => expect(started).toBeGreaterThan(0));
    expect(started).toBe(32);
    release.open();
    expect((await reply).match(/\[\d+\]/g)).toEqual(numbers.map((number) => `[${number}]`));
  });
});

it('keeps nothing of a finished request while its connection idles', async () => {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc');
  let headers;
  const remember = (req) => {
    headers = new WeakRef(req.headers);
    req.reply(200, {}, '[done]');
  };
  const { port } = await serve([route('/', remember)]);
  const { socket, received } = await rawSocket(port);
  socket.write(get('/', 'Authorization: Bearer secret\r\n'));
  await vi.waitFor(() => expect(received()).toContain('[done]'));

  await vi.waitFor(() => {
    collect();
    expect(headers.deref()).toBeUndefined();
  });
  expect(socket.readyState).toBe('open');
});
