// Not imported by name: the usual banner of an esbuild bundle declares `createRequire` too.
import nodeModule from 'node:module';

interface Builtins {
  'node:crypto': typeof import('node:crypto');
  'node:fs': typeof import('node:fs');
  'node:fs/promises': typeof import('node:fs/promises');
  'node:http2': typeof import('node:http2');
  'node:stream/web': typeof import('node:stream/web');
  'node:tls': typeof import('node:tls');
  'node:v8': typeof import('node:v8');
  'node:zlib': typeof import('node:zlib');
}

/**
 * Returns a function that loads one of Node's modules on its first call. A program that never
 * needs the module does not wait for it at start-up.
 *
 * @example
 * const zlib = lazyBuiltin('node:zlib');
 * const pack = (text: string) => zlib().gzipSync(text);
 */
export function lazyBuiltin<Name extends keyof Builtins>(name: Name): () => Builtins[Name] {
  let loaded: Builtins[Name];
  return () => {
    // Any absolute path finds a built-in module, and a CommonJS bundle has no `import.meta.url`.
    loaded ??= nodeModule.createRequire(process.execPath)(name);
    return loaded;
  };
}
