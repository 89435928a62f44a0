import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, it, onTestFinished } from 'vitest';
import { ROOT, run } from './support/run.js';

const bench = (...args) => run(process.execPath, [join(ROOT, 'bench/main.js'), ...args]);

/** The arguments for one short round on a module with one route, and the folder for its results. */
function ownRoutes() {
  const out = mkdtempSync(join(tmpdir(), 'drover-bench-test-'));
  onTestFinished(() => rmSync(out, { recursive: true }));
  const module = join(out, 'routes.mjs');
  writeFileSync(
    module,
    `import { route } from '${pathToFileURL(join(ROOT, 'dist/index.js'))}';
     export const routes = [route('/echo', async (req) => req.replyJson(200, await req.readJson()))];`,
  );
  return { out, args: ['--routes', module, '--out', out, '--rounds', '1', '--seconds', '1'] };
}

it("reports on a user's routes as a table, JSON and a chart", async () => {
  const { out, args } = ownRoutes();
  expect(await bench(...args, '--path', '/echo', '--body', '[1]')).toContain('req/s of CPU');
  const { results } = JSON.parse(readFileSync(join(out, 'results.json'), 'utf8'));
  expect(results[0].comparisons[0].rows).toMatchObject([{ server: 'Drover' }]);
  expect(readFileSync(join(out, 'chart.svg'), 'utf8')).toContain('POST /echo');
}, 60_000);

it('does not time a request that fails', async () => {
  await expect(bench(...ownRoutes().args, '--path', '/lost')).rejects.toThrow('gave 404');
});

it('names an argument that it cannot use', async () => {
  await expect(bench('jsno')).rejects.toThrow('There is no scenario "jsno"');
});
