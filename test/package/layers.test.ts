import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from '../support/run.js';

const BELOW_HANDLERS = ['http', 'constraints', 'req', 'pipeline', 'router', 'messaging'];

const SHARED = [
  'lazy',
  'schemas',
  'builtins.ts',
  'errors.ts',
  'escape-html.ts',
  'open-union.ts',
  'network.ts',
  'options.ts',
  'overload.ts',
  'promises.ts',
  'random.ts',
];

/** What each part of `src` may import, besides itself and the shared files. */
const LAYERS = {
  'builtins.ts': [],
  'errors.ts': [],
  'escape-html.ts': [],
  'open-union.ts': [],
  'network.ts': [],
  'options.ts': [],
  'overload.ts': [],
  'promises.ts': [],
  'random.ts': [],
  schemas: [],
  stores: [],
  http: [],
  constraints: [],
  req: ['http', 'constraints'],
  pipeline: ['req'],
  router: ['http', 'constraints', 'req', 'pipeline'],
  messaging: ['stores'],
  handlers: BELOW_HANDLERS,
  middlewares: [...BELOW_HANDLERS, 'stores'],
  sessions: ['http', 'req', 'stores'],
  openapi: ['index.ts'],
  otel: ['index.ts'],
  listener: ['req', 'pipeline', 'router'],
  'index.ts': [...BELOW_HANDLERS, 'handlers', 'middlewares', 'sessions', 'listener'],
  oauth: ['index.ts', 'stores'],
  testing: ['index.ts', 'req', 'pipeline', 'router', 'listener', 'stores'],
};

const files = readdirSync(join(ROOT, 'src'), { recursive: true })
  .map((name) => name.replaceAll('\\', '/'))
  .filter((name) => name.endsWith('.ts'));

const imports = new Map(
  files.map((file) => {
    const specifiers = readFileSync(join(ROOT, 'src', file), 'utf8').matchAll(
      /from '(\.[^']*)\.js'/g,
    );
    return [file, [...specifiers].map(([, path]) => posix.join(posix.dirname(file), `${path}.ts`))];
  }),
);
const layerOf = (file) => file.split('/')[0];

it('each folder imports only from the layers under it', () => {
  const breaches = [...imports].flatMap(([file, targets]) => {
    const allowed = [layerOf(file), ...SHARED, ...LAYERS[layerOf(file)]];
    return targets
      .filter((target) => !allowed.includes(layerOf(target)))
      .map((target) => `${file} > ${target}`);
  });
  expect(breaches).toEqual([]);
});

/** Each may import those before it. */
const OAUTH_LAYERS = ['core', 'accounts', 'tokens', 'sign-in', 'http', 'guards', 'features'];

const oauthImports = [...imports]
  .filter(([file]) => file.startsWith('oauth/'))
  .flatMap(([file, targets]) => targets.map((target) => [file, target]))
  .filter(([, target]) => target.startsWith('oauth/'));

it('each folder of the login server imports only those before it', () => {
  const rankOf = (file) => {
    const [, folder, inside] = file.split('/');
    expect([...OAUTH_LAYERS, 'create-oauth.ts', 'index.ts']).toContain(folder);
    return inside ? OAUTH_LAYERS.indexOf(folder) : OAUTH_LAYERS.length;
  };
  expect(oauthImports.filter(([file, target]) => rankOf(target) > rankOf(file))).toEqual([]);
});

it('no feature imports another, so each can be deleted', () => {
  const featureOf = (file) => /^oauth\/features\/([^/]+)\//.exec(file)?.[1];
  const fromOutside = oauthImports
    .filter(([file, target]) => featureOf(target) && featureOf(target) !== featureOf(file))
    .map(([file]) => file);
  expect([...new Set(fromOutside)].sort()).toEqual(['oauth/create-oauth.ts', 'oauth/index.ts']);
});

it('only the accounts touch the records of users and clients', () => {
  const touches = /(?:store\.\w+\(|Record(?:<\w+>)?\(\s*[\w.#]+,\s*\[?)\s*'(?:user|client)'/;
  const others = files.filter((file) => !file.startsWith('oauth/accounts/'));
  expect(touches.test("store.get('user', name)")).toBe(true);
  expect(
    others.filter((file) => touches.test(readFileSync(join(ROOT, 'src', file), 'utf8'))),
  ).toEqual([]);
});

it('no two files have one name', () => {
  const names = files.map((file) => posix.basename(file)).filter((name) => name !== 'index.ts');
  expect(names.filter((name, index) => names.indexOf(name) !== index)).toEqual([]);
});

it('no import leads back to its file, not even one of types', () => {
  const cycles = [];
  const visited = new Set();
  function visit(file, trail) {
    if (trail.includes(file)) cycles.push([...trail.slice(trail.indexOf(file)), file].join(' > '));
    if (visited.has(file)) return;
    visited.add(file);
    for (const target of imports.get(file)) visit(target, [...trail, file]);
  }
  for (const file of files) visit(file, []);
  expect(cycles).toEqual([]);
});
