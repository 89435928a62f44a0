import { execFileSync } from 'node:child_process';
import {
  chownSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import pg from 'pg';
import { describe, onTestFinished } from 'vitest';
import { startChild } from './child.js';
import { freePort } from './free-port.js';
import { describeWith, findProgram } from './programs.js';
import { run } from './run.js';

/** Debian keeps the server's programs off PATH, in a folder for each version. */
const DEBIAN = '/usr/lib/postgresql';

function findInitdb() {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => b - a) : [];
  const candidates = versions.map((version) => join(DEBIAN, version, 'bin/initdb'));
  return candidates.find(existsSync) ?? findProgram('initdb');
}

/** A suite that needs PostgreSQL. Without it, the suite is skipped as by `describeWith`. */
export function describeWithPostgres(title, suite) {
  return findInitdb() ? describe(title, suite) : describeWith('initdb', title, suite);
}

/** Postgres refuses to run as root. */
function unprivilegedUser() {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody']));
  return { uid: id('-u'), gid: id('-g') };
}

/** A real PostgreSQL on a free loopback port. Its data outlives `kill` and `restart`. */
export async function startPostgres() {
  const initdb = findInitdb();
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'drover-postgres-'));
  const user = unprivilegedUser();
  if (user) chownSync(folder, user.uid, user.gid);
  const options = { cwd: folder, ...user };
  const cluster = ['-D', folder, '-U', 'drover', '-A', 'trust', '-E', 'UTF8', '--locale=C'];
  await run(initdb, [...cluster, '--no-sync'], options);

  const settings = ['listen_addresses=127.0.0.1', 'unix_socket_directories=', 'fsync=off'];
  const args = ['-D', folder, '-p', String(port), ...settings.flatMap((line) => ['-c', line])];
  const ready = /ready to accept connections/;
  const launch = () => startChild(join(dirname(initdb), 'postgres'), args, { ready, ...options });
  let server = await launch();

  /** Signals the server and the process that it has forked for each connection. */
  function signal(name) {
    const { pid, exitCode, signalCode } = server.child;
    if (exitCode !== null || signalCode !== null) return;
    server.child.kill(name);
    for (const child of childrenOf(pid)) {
      try {
        process.kill(child, name);
      } catch {
        // That connection has just ended.
      }
    }
  }

  /** SIGQUIT is the immediate shutdown: like a crash, it needs recovery at the next start. */
  function kill() {
    signal('SIGCONT');
    return server.stop('SIGQUIT');
  }

  return {
    port,
    url: `postgres://drover@127.0.0.1:${port}/postgres`,
    /** SIGSTOP freezes the server with its connections open; SIGCONT thaws it. */
    signal,
    kill,
    async restart() {
      await kill();
      server = await launch();
    },
    async stop() {
      await kill();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

/** A PgBouncer on a free loopback port, with `size` backends for one database. */
export async function startPgBouncer(postgresPort, database, size, mode = 'transaction') {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'drover-pgbouncer-'));
  const user = unprivilegedUser();
  if (user) chownSync(folder, user.uid, user.gid);
  const settings = [
    '[databases]',
    `${database} = host=127.0.0.1 port=${postgresPort} user=drover`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = any',
    `pool_mode = ${mode}`,
    `default_pool_size = ${size}`,
  ];
  writeFileSync(join(folder, 'pgbouncer.ini'), settings.join('\n'));
  const options = { ready: /process up/, cwd: folder, ...user };
  const bouncer = await startChild('pgbouncer', ['pgbouncer.ini'], options);
  return { port, stop: () => bouncer.stop().then(() => rmSync(folder, { recursive: true })) };
}

function childrenOf(pid) {
  const listing = `/proc/${pid}/task/${pid}/children`;
  const text = existsSync(listing)
    ? readFileSync(listing, 'utf8')
    : execFileSync('pgrep', ['-P', String(pid)], { encoding: 'utf8' });
  return text.match(/\d+/g)?.map(Number) ?? [];
}

/** A pool for one test, to a loopback port. */
export function connectPool(port, database = 'postgres', options = {}) {
  const pool = new pg.Pool({ host: '127.0.0.1', port, user: 'drover', database, ...options });
  pool.on('error', () => {});
  onTestFinished(() => void (pool.ending || pool.end()));
  return pool;
}
