import { expect, it } from 'vitest';
import { ROOT, run } from '../support/run.js';
import { describeApi, entryPoints } from './public-api.js';

const node = (code) => run(process.execPath, ['--input-type=module', '-e', code], { cwd: ROOT });

it('the public API is as the snapshot has it', async () => {
  await expect(describeApi()).toMatchFileSnapshot('public-api.txt');
});

it.for(entryPoints)('the snapshot has every value of $specifier', async ({ specifier, names }) => {
  const values = await node(`console.log(Object.keys(await import('${specifier}')).join(' '))`);
  expect(names).toEqual(expect.arrayContaining(values.trim().split(' ')));
});

it('no other file can be imported', async () => {
  const code = `await import('drover/dist/errors.js').catch(({ code }) => console.log(code))`;
  expect(await node(code)).toBe('ERR_PACKAGE_PATH_NOT_EXPORTED\n');
});

it('importing drover loads no OAuth code', async () => {
  const loadedBy = (specifier) =>
    node(`
      import { Session } from 'node:inspector';
      await import('${specifier}');
      const session = new Session();
      session.connect();
      session.on('Debugger.scriptParsed', ({ params }) => console.log(params.url));
      session.post('Debugger.enable');`);
  const oauthCode = /\/dist\/oauth\/|\/node_modules\/jose\//;
  expect(await loadedBy('drover/oauth')).toMatch(oauthCode);
  expect(await loadedBy('drover')).not.toMatch(oauthCode);
});
