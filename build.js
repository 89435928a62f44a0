// Builds dist/. Node takes longer to find and link some two hundred small modules than to run
// them, so the compiler's output is joined into one file for each entry point, plus shared chunks.
// Nothing is minified, and a comment names the source of each piece.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, isAbsolute, join, posix } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';

const ROOT = fileURLToPath(new URL('.', import.meta.url));
const DIST = join(ROOT, 'dist');

/**
 * Parts that bring large packages with them. Each gets a file of its own, so that a user's bundler
 * can leave out the ones that the program does not use.
 */
const PARTS = ['handlers/rest/index.js', 'handlers/static/index.js', 'handlers/websocket/index.js'];

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

function compile(outDir) {
  const manifest = fileURLToPath(import.meta.resolve('typescript/package.json'));
  const tsc = join(dirname(manifest), readJson(manifest).bin.tsc);
  const args = [tsc, '--outDir', outDir, '--declarationDir', DIST];
  execFileSync(process.execPath, args, { cwd: ROOT, stdio: 'inherit' });
}

/** The compiled file of each entry point, by its path in dist/ without the extension. */
function entryPoints(compiled) {
  const { exports } = readJson(join(ROOT, 'package.json'));
  const paths = Object.values(exports).map((entry) => posix.relative('dist', entry.default));
  const entries = [...paths, ...PARTS].map((path) => [path.slice(0, -3), join(compiled, path)]);
  return Object.fromEntries(entries);
}

/** The loaders in lazy/ stay files of their own, so that a user's bundler can follow their `require`. */
function isExternal(id) {
  const isPackage = !id.startsWith('.') && !isAbsolute(id);
  if (id === 'node:http') return false;
  return isPackage || id.endsWith('.cjs');
}

/**
 * An `import` of node:http reads all its exports. From Node 22 on, its `WebSocket` then loads
 * undici, which takes longer than all of Drover. `require` reads only what is used.
 */
const requireHttp = {
  name: 'require-http',
  resolveId: (id) => (id === 'node:http' ? '\0http' : null),
  load(id) {
    if (id !== '\0http') return null;
    const names =
      'Agent, createServer, IncomingMessage, METHODS, request, ServerResponse, STATUS_CODES';
    return `import nodeModule from 'node:module';
      export const { ${names} } = nodeModule.createRequire(process.execPath)('node:http');`;
  },
};

const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'drover-build-')));
try {
  const compiled = join(scratch, 'src');
  // Files of an earlier build would be packed too.
  rmSync(DIST, { recursive: true, force: true });
  compile(compiled);
  await build({
    cwd: scratch,
    input: entryPoints(compiled),
    platform: 'node',
    external: isExternal,
    plugins: [requireHttp],
    treeshake: { moduleSideEffects: false },
    output: {
      dir: DIST,
      format: 'esm',
      chunkFileNames: 'chunk-[name].js',
      minifyInternalExports: false,
    },
  });
  cpSync(join(compiled, 'lazy'), join(DIST, 'lazy'), { recursive: true });
} finally {
  rmSync(scratch, { recursive: true });
}
