import { mkdtempSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { startScript } from '../support/child.js';
import { freePort } from '../support/free-port.js';
import { describeWith } from '../support/programs.js';
import { ROOT, run } from '../support/run.js';

describeWith('curl', 'the demo', () => {
  const folder = mkdtempSync(join(tmpdir(), 'drover-demo-'));
  let demo;
  let url;

  beforeAll(async () => {
    const port = await freePort();
    url = `http://127.0.0.1:${port}`;
    const env = { PORT: port, DATABASE: join(folder, 'demo.sqlite') };
    demo = await startScript(join(ROOT, 'guide/examples/demo/main.ts'), { env, ready: /just now/ });
  });
  afterAll(async () => {
    await demo?.stop();
    rmSync(folder, { recursive: true });
  });

  it('prints its URL, and commands that work as printed', async () => {
    expect(demo.output()).toContain(`is at ${url}\n`);
    const commands = demo.output().match(/^curl (?!.*(<|--max-time)).*/gm);
    expect(commands.length).toBeGreaterThan(8);
    const outputs = [];
    for (const command of commands) outputs.push(await run('sh', ['-c', command], { cwd: ROOT }));
    expect(outputs.slice(0, 3)).toEqual(['Hello you\n', '{"sum":42}', '{"cattle":12}']);
    expect(outputs.join('')).not.toMatch(/"status":(400|404|405|5\d\d)|"error"/);
  });

  it('takes a 200 MB upload', async () => {
    const file = join(folder, 'Génie.bin');
    writeFileSync(file, '');
    truncateSync(file, 200_000_000);
    const parts = JSON.parse(await run('curl', ['-s', '-F', `file=@${file}`, `${url}/upload`]));
    expect(parts).toMatchObject([{ filename: 'Génie.bin', size: 200_000_000 }]);
  });

  it('stops cleanly on SIGTERM', async () => {
    expect(await demo.stop('SIGTERM')).toEqual([0, null]);
  });
});
