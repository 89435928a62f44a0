import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { compile, compileWith, ROOT } from '../support/run.js';
import { scratchFolder } from '../support/scratch.js';

it('types bindings, opts, fields and schemas, and refuses what does not fit', async () => {
  expect(await compile(['test/package/types.fixture.ts'], '--noEmit')).toBe('');
}, 60_000);

it('types contracts, groups and guards, and refuses what does not fit', async () => {
  expect(await compile(['test/package/contracts.fixture.ts'], '--noEmit')).toBe('');
}, 60_000);

it.for([
  ['7', 'node_modules/typescript'],
  ['5.4', 'test/node_modules/typescript-5'],
])(
  'types a middleware by those before it, and streams by their schemas, on TypeScript %s',
  { timeout: 120_000 },
  async ([, compiler]) => {
    const files = ['guards', 'lists', 'streams', 'http'].map(
      (name) => `test/package/${name}.fixture.ts`,
    );
    expect(await compileWith(compiler, files, '--target', 'es2022', '--noEmit')).toBe('');
  },
);

it('compiles programs that were written against the first release', async () => {
  expect(await compile(['test/package/release.fixture.ts'], '--noEmit')).toBe('');
}, 60_000);

it.for([
  ['id: number', 'req.id = req.id + 1'],
  ['id?: string', 'delete req.id'],
  ['id: string | null', 'req.id = null'],
])('compiles a program that gives Req its own %s', { timeout: 60_000 }, async ([member, use]) => {
  const folder = scratchFolder('own-id');
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = join(folder, 'program.mts');
  const program = `
    import type { Middleware } from 'drover';
    declare module 'drover' { interface Req { ${member} } }
    export const identify: Middleware = (req) => { ${use}; };`;
  writeFileSync(file, program);
  expect(await compile([file], '--noEmit')).toBe('');
});

it('names what a handler lacks in the last line of a short error', async () => {
  const folder = scratchFolder('misfit');
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = join(folder, 'program.mts');
  const program = `
    import { endpoint, group, methods, type Req } from 'drover';
    interface Database { size: number }
    const needsOpts = endpoint({ handle: (_input, _req, db: Database) => db.size });
    const needsId = endpoint({ handle: (_input, req: Req<{ id: string }>) => req.bindings.id });
    const needsUser = endpoint({ handle: (_input, req: Req<unknown, { user: string }>) => req.meta.user });
    group({ prefix: '/:book' }, ({ route }) => [
      route('/a', methods({ GET: needsOpts })),
      route('/b', methods({ GET: needsId })),
      route('/c', methods({ GET: needsUser })),
    ]);`;
  writeFileSync(file, program);
  const errors = (await compile([file], '--noEmit')).trim().split(/\n(?! )/);
  expect(errors.map((error) => error.split('\n').slice(2))).toEqual([
    [expect.stringContaining("to type 'Database'")],
    [expect.stringContaining("Property 'id' is missing")],
    [expect.stringContaining("to type '{ user: string; }'")],
  ]);
}, 60_000);

it('names what a middleware lacks in the last line of the error', async () => {
  const folder = scratchFolder('needs');
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = join(folder, 'program.mts');
  const program = `
    import { type Middleware, route } from 'drover';
    declare const signedIn: Middleware<{ user: string }>;
    declare const member: Middleware<unknown, { user: string }, { org: string }>;
    route({ path: '/:org', middlewares: [member] }, () => {});
    route({ path: '/', middlewares: [signedIn, member] }, () => {});`;
  writeFileSync(file, program);
  const errors = (await compile([file], '--noEmit')).trim().split(/\n(?! )/);
  expect(errors.map((error) => error.split('\n').at(-1))).toEqual([
    expect.stringContaining("Property 'user' is missing"),
    expect.stringContaining("Property 'org' is missing"),
  ]);
}, 60_000);

it('names the types of exported fields and guards without reaching into dist', async () => {
  const folder = scratchFolder('declarations');
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const program = `
    import { anyOf, endpoint, int, type Middleware, optional, type Req } from 'drover';
    export const query = { limit: optional(int, 20) };
    export const read = (req: Req) => req.matchQs(query);
    declare const member: Middleware<{ role: string }, { user: string }, { org: string }>;
    export const either = anyOf(member, member);
    export const guarded = endpoint({ middlewares: [either, (req) => void req.meta.role], handle() {} });`;
  writeFileSync(join(folder, 'program.mts'), program);
  const flags = ['--declaration', '--emitDeclarationOnly', '--rootDir', folder];
  expect(await compile([join(folder, 'program.mts')], ...flags)).toBe('');
  expect(readFileSync(join(folder, 'program.d.mts'), 'utf8')).not.toMatch(
    /constraints\/|pipeline\//,
  );
}, 60_000);

it('compiles the runnable examples', async () => {
  const names = readdirSync(join(ROOT, 'guide/examples'), { recursive: true });
  const files = names
    .filter((name) => name.endsWith('.ts'))
    .map((name) => `guide/examples/${name}`);
  expect(await compile(files, '--noEmit')).toBe('');
}, 60_000);
