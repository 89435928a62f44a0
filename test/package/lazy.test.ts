import { expect, it } from 'vitest';
import { ROOT, run } from '../support/run.js';

it('importing drover loads no package, and none of the large modules of Node', async () => {
  const code = `
    import { createRequire } from 'node:module';
    const before = new Set(process.moduleLoadList);
    await import('drover');
    const builtins = process.moduleLoadList.filter((name) => !before.has(name));
    console.log(JSON.stringify([...Object.keys(createRequire(process.execPath).cache), ...builtins]));`;
  const args = ['--input-type=module', '--eval', code];
  const loaded = JSON.parse(await run(process.execPath, args, { cwd: ROOT }));
  const unwanted = /node_modules|NativeModule (?:crypto|zlib|tls|http2)$|undici/;
  expect(loaded.some((name) => name.endsWith('core-packages.cjs'))).toBe(true);
  expect(loaded.filter((name) => unwanted.test(name))).toEqual([]);
});
