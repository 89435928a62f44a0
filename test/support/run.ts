import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Runs a program to its end, and gives what it printed. It rejects on a failing exit code. */
export async function run(command, args, options) {
  const env = { ...process.env, no_proxy: '*' };
  const { stdout } = await promisify(execFile)(command, args, { env, timeout: 60_000, ...options });
  return stdout;
}

/** Compiles as a user's project would, against the built package. Gives the compiler's complaints. */
export function compile(files, ...flags) {
  const strict = ['--ignoreConfig', '--strict', '--module', 'nodenext', '--target', 'es2023'];
  const args = ['tsc', ...strict, '--skipLibCheck', '--types', 'node', ...flags, ...files];
  return run('npx', args, { cwd: ROOT }).catch((error) => error.stdout || error.message);
}
