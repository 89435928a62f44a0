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

/**
 * Left alone, the bundler makes a chunk for each set of entry points that share some code, and each
 * file adds to an import's time. `base` is what `drover/stores` needs too.
 */
const SHARED_CHUNKS = [
  { name: 'base', test: /src[\\/](?:errors|options|overload|builtins|stores[\\/]memory)\.js$/ },
  { name: 'core', test: /src[\\/](?:constraints|listener|pipeline|req|router)[\\/]/ },
];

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
  return isPackage || id.endsWith('.cjs');
}

/**
 * An `import` of one of Node's modules reads all its exports, and some of those load more. From
 * Node 22 on, node:http's `WebSocket` loads undici, which takes longer than all of Drover. `require`
 * reads only what is used.
 */
const requireBuiltins = {
  name: 'require-builtins',
  renderChunk(code) {
    const changed = code.replace(
      /^import (\{.*\}) from ("node:.*");$/gm,
      (_, names, id) => `const ${names.replaceAll(' as ', ': ')} = requireBuiltin(${id});`,
    );
    if (changed === code) return null;
    return [
      'import builtinModule from "node:module";',
      'const requireBuiltin = builtinModule.createRequire(process.execPath);',
      changed,
    ].join('\n');
  },
};

/** A single character beyond ASCII makes V8 decode a whole file slowly, into twice the memory. */
const escapeNonAscii = {
  name: 'escape-non-ascii',
  // Not `renderChunk`, after which the bundler prints the characters again.
  generateBundle(_options, bundle) {
    const toEscape = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
    for (const chunk of Object.values(bundle)) {
      // In a raw string, an escape is not the character.
      if (chunk.code.includes('String.raw')) continue;
      chunk.code = chunk.code.replace(/[\u0080-\uffff]/g, toEscape);
    }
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
    plugins: [requireBuiltins, escapeNonAscii],
    treeshake: { moduleSideEffects: false },
    output: {
      dir: DIST,
      format: 'esm',
      chunkFileNames: 'chunk-[name].js',
      minifyInternalExports: false,
      codeSplitting: { groups: SHARED_CHUNKS },
    },
  });
  cpSync(join(compiled, 'lazy'), join(DIST, 'lazy'), { recursive: true });
} finally {
  rmSync(scratch, { recursive: true });
}
