import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { startScript } from '../../support/child.js';

// Node 24 deprecates the way in which older Nodes read such a key, so run this on each version.
it('signs with jose’s non-extractable keys, by no deprecated means', {
  timeout: 90_000,
}, async () => {
  const script = fileURLToPath(new URL('./locked-keys.ts', import.meta.url));
  const { match, stop } = await startScript(script, { ready: /^(\{.*\})\n/m });
  await stop();
  expect(JSON.parse(match[1])).toEqual({ verified: ['ES256', 'RS256'], deprecations: [] });
});
