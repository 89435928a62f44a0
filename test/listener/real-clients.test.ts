import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { route } from 'drover';
import { afterAll, expect, it, onTestFinished, vi } from 'vitest';
import { startChild } from '../support/child.js';
import { http1Client, http2Client, withHelpers } from '../support/clients.js';
import { freePort } from '../support/free-port.js';
import { describeWith } from '../support/programs.js';
import { run } from '../support/run.js';
import { describeTransports, http1, https1 } from '../support/transports.js';

const folder = mkdtempSync(join(tmpdir(), 'drover-clients-'));
const upload = join(folder, 'upload');
writeFileSync(upload, Buffer.alloc(3_000_000));
afterAll(() => rmSync(folder, { recursive: true }));

const routes = [
  route('/', async (req) => req.reply(200, {}, `${req.version} ${(await req.readBody()).length}`)),
  route('/small', (req) => req.readBody({ maxSize: 10 })),
  route('/proxy', (req) => req.replyJson(200, req.proxyHeader)),
];

describeWith('curl', 'curl', () => {
  it.each([
    ['--http1.0', 'HTTP/1.0', http1],
    ['--http2', 'HTTP/1.1', http1],
    ['--http2-prior-knowledge', 'HTTP/2', http1],
    ['--http1.0', 'HTTP/1.0', https1],
    ['--http2', 'HTTP/2', https1],
  ])('%s posts over %s, and reads a 413', async (flag, version, { serve }) => {
    const { url } = await serve(routes);
    const post = (path) => run('curl', ['-sSk', flag, '--data-binary', `@${upload}`, url + path]);
    expect(await post('/')).toBe(`${version} 3000000`);
    expect(JSON.parse(await post('/small')).status).toBe(413);
  });
});

describeWith('h2load', 'h2load', () => {
  it.each([http1, https1])('completes 2,000 requests, 50 at a time (%#)', async ({ serve }) => {
    const { url } = await serve(routes);
    const report = await run('h2load', ['-n', '2000', '-c', '2', '-m', '50', url]);
    expect(report).toMatch(/protocol: h2/);
    expect(report).toContain('2000 succeeded, 0 failed');
  });
});

describeWith('haproxy', 'HAProxy', () => {
  describeTransports('with PROXY version 2', ({ serve, isHttp2 }) => {
    it("passes on the client's address", async () => {
      const backend = await serve({ routes, proxyHeader: true });
      const port = await freePort();
      const config = join(folder, `${port}.cfg`);
      const lines = [
        'listen front',
        `bind 127.0.0.1:${port}`,
        ...['connect', 'client', 'server'].map((wait) => `timeout ${wait} 10s`),
        `server drover 127.0.0.1:${backend.port} send-proxy-v2 proxy-v2-options crc32c`,
      ];
      writeFileSync(config, `${lines.join('\n')}\n`);
      const haproxy = await startChild('haproxy', ['-d', '-f', config], { ready: /polling/ });
      onTestFinished(() => haproxy.stop());

      const front = { port, url: backend.url.replace(backend.port, port) };
      const client = withHelpers((isHttp2 ? http2Client : http1Client)(front));
      onTestFinished(client.close);
      const reply = await vi.waitFor(() => client.request('/proxy'), { timeout: 10_000 });
      expect(reply.json()).toMatchObject({
        version: 2,
        source: { address: '127.0.0.1' },
        destination: { port },
      });
    });
  });
});
