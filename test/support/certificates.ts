import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

// Self-signed, for these tests alone: the keys protect nothing.
function pair(name) {
  const path = (kind) => fileURLToPath(new URL(`./tls/${name}-${kind}.pem`, import.meta.url));
  return { key: readFileSync(path('key')), cert: readFileSync(path('cert')) };
}

export const serverTls = pair('server');
export const otherTls = pair('other');
export const clientTls = pair('client');
