import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { startScript } from '../support/child.js';
import { freePort } from '../support/free-port.js';
import { describeWith } from '../support/programs.js';
import { startRedis } from '../support/redis.js';

const MAIN = fileURLToPath(new URL('../../guide/examples/cluster/main.ts', import.meta.url));
const SECRET = 'a secret for this test alone';
const SLOW = { timeout: 60_000 };

/** Only connects: node:cluster leaves unanswered what it accepts just as its last worker closes. */
async function knock(port) {
  const socket = connect(port, '127.0.0.1');
  await once(socket, 'connect');
  socket.destroy();
}

describeWith('redis-server', 'the cluster example', () => {
  let redis;
  beforeAll(async () => {
    redis = await startRedis();
  });
  afterAll(() => redis.stop());

  async function startCluster() {
    const port = await freePort();
    const env = { REDIS_URL: redis.url, CLIENT_SECRET: SECRET, PORT: port, WORKERS: 2 };
    const primary = await startScript(MAIN, { env, ready: /2 workers on/ });
    onTestFinished(() => primary.stop());

    // Each request has a connection of its own, so that the workers take turns.
    const start = (path, method, headers) =>
      request({ host: '127.0.0.1', port, path, method, headers, agent: false });
    const send = async (outgoing, body) => (await once(outgoing.end(body), 'response'))[0];

    const form = { 'content-type': 'application/x-www-form-urlencoded' };
    const grant = { grant_type: 'client_credentials', client_id: 'app', client_secret: SECRET };
    const issued = await send(start('/oauth/token', 'POST', form), `${new URLSearchParams(grant)}`);
    const authorization = `Bearer ${JSON.parse(await text(issued)).access_token}`;
    const news = (method, headers) => start('/news', method, { authorization, ...headers });
    return { primary, port, news, send };
  }

  it('shares tokens and messages between its workers', SLOW, async () => {
    const { news, send } = await startCluster();
    const feed = await send(news('GET'));
    let events = '';
    feed
      .on('error', () => {})
      .on('data', (chunk) => {
        events += chunk;
      });
    let count = 0;
    const posted = await vi.waitFor(async () => {
      const reply = (await send(news('POST'), `message ${++count}`)).resume();
      expect(reply.headers['x-worker']).not.toBe(feed.headers['x-worker']);
      return reply;
    }, SLOW);
    expect([feed.statusCode, posted.statusCode]).toEqual([200, 204]);
    await expect.poll(() => events, SLOW).toContain(`data: message ${count}\n\n`);
  });

  it('finishes a reply in flight at SIGTERM, and then exits with 0', SLOW, async () => {
    const { primary, port, news, send } = await startCluster();
    const feedEnded = text(await send(news('GET')));
    const pending = news('POST', { expect: '100-continue' });
    await once(pending, 'continue');
    const exited = primary.stop('SIGTERM');
    await vi.waitFor(() => expect(knock(port)).rejects.toThrow('ECONNREFUSED'), SLOW);

    expect(primary.child.exitCode).toBeNull();
    expect((await send(pending, 'last words')).resume().statusCode).toBe(204);
    expect(await exited).toEqual([0, null]);
    await expect(feedEnded).resolves.toBeTypeOf('string');
  });

  it('replaces a worker that dies', SLOW, async () => {
    const { primary, news, send } = await startCluster();
    const { headers } = (await send(news('POST'))).resume();
    process.kill(Number(headers['x-worker']), 'SIGKILL');
    await expect.poll(() => primary.output().match(/2 workers on/g), SLOW).toHaveLength(2);
    expect((await send(news('POST'))).resume().statusCode).toBe(204);
  });
});
