import { execFile } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { scratchFolder } from './scratch.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Runs a program to its end, and gives what it printed. It rejects on a failing exit code. */
export async function run(command, args, options) {
  const env = { ...process.env, no_proxy: '*' };
  const { stdout } = await promisify(execFile)(command, args, { env, timeout: 60_000, ...options });
  return stdout;
}

/** Compiles as a user's project would, against the built package. Gives the compiler's complaints. */
export function compile(files, ...flags) {
  return compileWith('node_modules/typescript', files, '--target', 'es2023', ...flags);
}

/** The same, with the compiler in the given folder. */
export async function compileWith(compiler, files, ...flags) {
  const folder = scratchFolder('compile');
  const project = {
    compilerOptions: {
      module: 'nodenext',
      strict: true,
      skipLibCheck: true,
      types: ['node'],
      paths: {
        drover: [join(ROOT, 'dist/index.d.ts')],
        'drover/*': [join(ROOT, 'dist/*/index.d.ts')],
      },
    },
    files: files.map((file) => resolve(ROOT, file)),
  };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(project));
  try {
    return await run(process.execPath, [join(compiler, 'bin/tsc'), '--project', folder, ...flags], {
      cwd: ROOT,
    });
  } catch (error) {
    return error.stdout || error.message;
  } finally {
    rmSync(folder, { recursive: true });
  }
}
