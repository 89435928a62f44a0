import { execFileSync, spawn } from 'node:child_process';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { awaitService } from './service.js';

/** Debian keeps the server's programs off PATH, in a folder for each version. */
const DEBIAN = '/usr/lib/postgresql';

/** The folder that holds Postgres's programs, if it is installed. */
export function findPostgres(): string | undefined {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN) : [];
  const folders = [
    ...(process.env.PATH ?? '').split(delimiter),
    ...versions.map((version) => join(DEBIAN, version, 'bin')),
  ];
  return folders.find((folder) => existsSync(join(folder, 'initdb')));
}

/** Postgres refuses to run as root. */
function unprivilegedUser() {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

/** A new Postgres with its default settings, which listens only on a socket in `host`. */
export async function startPostgres() {
  const programs = findPostgres() ?? '';
  const host = mkdtempSync(join(tmpdir(), 'drover-bench-postgres-'));
  const remove = () => rmSync(host, { recursive: true });
  try {
    const user = unprivilegedUser();
    if (user) chownSync(host, user.uid, user.gid);
    const options = { ...user, cwd: host, env: { ...process.env, LC_ALL: 'C' } };
    const setUp = ['-D', 'data', '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--no-sync'];
    execFileSync(join(programs, 'initdb'), setUp, options);

    const args = ['-D', 'data', '-k', host, '-p', '5432', '-c', 'listen_addresses='];
    const child = spawn(join(programs, 'postgres'), args, options);
    const stop = await awaitService(child, /ready to accept/, 'SIGQUIT');
    return { host, stop: () => stop().finally(remove) };
  } catch (error) {
    remove();
    throw error;
  }
}

/** A PgBouncer in transaction mode, with its default pool of 20, on a socket beside that of Postgres. */
export async function startPgBouncer(host: string) {
  const settings = [
    '[databases]',
    `* = host=${host} port=5432 user=postgres`,
    '[pgbouncer]',
    `unix_socket_dir = ${host}`,
    'listen_port = 6432',
    'auth_type = any',
    'pool_mode = transaction',
  ];
  writeFileSync(join(host, 'pgbouncer.ini'), settings.join('\n'));
  const child = spawn('pgbouncer', ['pgbouncer.ini'], { ...unprivilegedUser(), cwd: host });
  return { stop: await awaitService(child, /process up/, 'SIGKILL') };
}
