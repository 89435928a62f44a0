import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, it, onTestFinished } from 'vitest';
import { examples } from '../docs/pages.js';
import { startScript } from '../support/child.js';
import { scratchFolder } from '../support/scratch.js';

it("the production guide's service reports that it is stopping, and exits by itself", async () => {
  const { code } = examples.find(({ name }) => name.startsWith('guide/production.md'));
  const folder = scratchFolder('production');
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = join(folder, 'main.ts');
  const local = code.replace(/\b(8080|9464)\b/g, '0').replace('drain: 5000', 'drain: 50');
  writeFileSync(file, `${local}console.log('At', listener.url);`);
  const service = await startScript(file, { ready: /At (\S+)\n/ });
  onTestFinished(() => service.stop());
  const url = service.match[1];

  // A probe that has begun to arrive keeps its connection open through the stop.
  const probe = connect(Number(new URL(url).port), '127.0.0.1');
  await once(probe, 'connect');
  probe.write('GET /ready HTTP/1.1\r\nhost: localhost\r\n');
  expect((await fetch(`${url}/ready`)).status).toBe(200);
  const id = (await fetch(`${url}/shop/basket`)).headers.get('x-request-id');
  await expect.poll(service.output, { timeout: 10_000 }).toContain(`"requestId":"${id}"`);

  const exited = service.stop('SIGTERM');
  const isRefused = () =>
    fetch(`${url}/health`).then(
      () => false,
      () => true,
    );
  await expect.poll(isRefused, { timeout: 10_000, interval: 5 }).toBe(true);
  probe.write('\r\n');
  expect(await text(probe)).toMatch(/^HTTP\/1.1 503 .*stopping$/s);
  expect(await exited).toEqual([0, null]);
}, 60_000);
