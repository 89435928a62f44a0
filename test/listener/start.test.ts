import { AsyncLocalStorage } from 'node:async_hooks';
import { route, startClear } from 'drover';
import { expect, it } from 'vitest';
import { http1Client, http2Client, withHelpers } from '../support/clients.js';
import { gate } from '../support/gate.js';
import { rawSocket } from '../support/raw.js';
import { whenSteady } from '../support/steady.js';
import { describeTransports } from '../support/transports.js';

describeTransports('routes from a function', ({ serve, secure, isHttp2 }) => {
  it('gives the function the open listener', async () => {
    let given;
    const routes = (listener) => {
      given = listener;
      return [route('/', (req) => req.reply(200, {}, listener.url))];
    };
    const { request, listener, url } = await serve({ routes });
    expect((await request('/')).text).toBe(url);
    expect(given).toBe(listener);
    expect('setTls' in given).toBe(secure);
  });

  it('holds early requests, with their bodies, until the function returns', async () => {
    const storage = new AsyncLocalStorage();
    async function echo(req) {
      const leaked = storage.getStore() ?? '';
      storage.enterWith('leaked');
      req.reply(200, {}, leaked + (await req.readText()));
    }
    const [opened, release] = [gate(), gate()];
    const starting = serve({
      async routes(listener) {
        opened.open(listener);
        await release.opened;
        return [route('/', echo)];
      },
    });
    const client = withHelpers((isHttp2 ? http2Client : http1Client)(await opened.opened));
    const texts = [];
    const bodies = ['a', 'b'.repeat(200_000)];
    const replies = bodies.map(async (body) =>
      texts.push((await client.request('/', { body })).text),
    );
    expect(await whenSteady(() => texts.length)).toBe(0);

    release.open();
    await Promise.all([starting, ...replies]);
    client.close();
    expect(texts.sort()).toEqual(bodies);
  });
});

it.each([
  ['throws', () => Promise.reject(new Error('No database')), 'No database'],
  ['returns nothing', () => {}, 'must return a list of routes'],
  ['returns a bad table', () => [route('nope', () => {})], 'nope'],
])('frees the port and answers nobody if the function %s', async (_, make, message) => {
  let port;
  let early;
  async function routes(listener) {
    port = listener.port;
    early = await rawSocket(port);
    early.socket.write('GET / HTTP/1.1\r\nhost: a\r\n\r\n');
    await whenSteady(early.received);
    return make();
  }
  await expect(startClear({ port: 0, host: '127.0.0.1', routes })).rejects.toThrow(message);
  expect(await early.closed).toBe('');
  await expect(rawSocket(port)).rejects.toMatchObject({ code: 'ECONNREFUSED' });
});
