type Ws = typeof import('ws');

let loaded: Ws | undefined;

/** Loads `ws` on first use. Only a CommonJS `require` is both synchronous and seen by bundlers. */
export = function load(): Ws {
  loaded ??= withoutStandIn(require('ws'));
  return loaded;
};

/** Bun answers to the name `ws` with a module of its own, which lacks the parts that Drover uses. */
function withoutStandIn(ws: Ws & { Sender?: { frame?: unknown } }): Ws {
  if (!process.versions.bun || ws.Sender?.frame) return ws;
  // Joined at run time, so that bundlers leave it alone.
  const manifest = require.resolve(['ws', 'package.json'].join('/'));
  return require(manifest.replace(/package\.json$/, 'index.js'));
}
