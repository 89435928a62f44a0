import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { serverTls } from '../support/certificates.js';
import { startChild } from '../support/child.js';
import { freePort } from '../support/free-port.js';
import { describeWithPostgres, startPostgres } from '../support/postgres.js';
import { describeWith } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { compile } from '../support/run.js';
import { scratchFolder } from '../support/scratch.js';
import { examples } from './pages.js';
import { replay } from './transcripts.js';

let folder;
const fileOf = ({ name }, extension) => join(folder, `${name.replace(/\W/g, '-')}.${extension}`);
let complaints;

beforeAll(async () => {
  folder = scratchFolder('docs');
  for (const example of examples) writeFileSync(fileOf(example, 'ts'), example.code);
  complaints = await compile(examples.map((example) => fileOf(example, 'ts')));
}, 120_000);
afterAll(() => rmSync(folder, { recursive: true }));

it('every example in the docs compiles under strict', () => {
  expect(examples.length).toBeGreaterThan(20);
  expect(complaints).toBe('');
});

/** The files that the examples speak of. */
function workingFolder(example) {
  const cwd = fileOf(example, 'files');
  mkdirSync(join(cwd, 'public'), { recursive: true });
  writeFileSync(join(cwd, 'key.pem'), serverTls.key);
  writeFileSync(join(cwd, 'cert.pem'), serverTls.cert);
  writeFileSync(join(cwd, 'public/index.html'), '<h1>Home</h1>\n');
  return cwd;
}

async function check(example, env) {
  const ports = { 8080: await freePort(), 8443: await freePort(), 9464: await freePort() };
  const relocate = (text) => text.replace(/\b(8080|8443|9464)\b/g, (port) => ports[port]);
  const cwd = workingFolder(example);
  const program = join(cwd, 'main.js');
  const code = readFileSync(fileOf(example, 'js'), 'utf8');
  writeFileSync(program, `${relocate(code)}\nconsole.log('The example has run');`);

  const child = await startChild(process.execPath, [program], { cwd, env, ready: /has run/ });
  onTestFinished(() => child.stop());
  expect(child.child.exitCode ?? 0).toBe(0);

  await replay(relocate(example.transcript), cwd);
}

const usesRedis = ({ code }) => code.includes('ioredis');
const usesPostgres = ({ code }) => /await postgres(Feed|Topics)/.test(code);

describeWith('curl', 'the examples run, and answer as their transcripts say', () => {
  for (const example of examples.filter((each) => !usesRedis(each) && !usesPostgres(each))) {
    it(example.name, () => check(example));
  }

  describeWithPostgres('on PostgreSQL', () => {
    for (const example of examples.filter(usesPostgres)) {
      it(example.name, async () => {
        const postgres = await startPostgres();
        onTestFinished(postgres.stop);
        await check(example, { DATABASE_URL: postgres.url });
      });
    }
  });

  describeWith('redis-server', 'on Redis', () => {
    for (const example of examples.filter(usesRedis)) {
      it(example.name, async () => {
        const redis = await startRedis();
        onTestFinished(redis.stop);
        await check(example, { REDIS_URL: redis.url });
      });
    }
  });
});
