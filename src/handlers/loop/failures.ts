import { subscribe } from 'node:diagnostics_channel';
import type { RequestMessage } from '../../pipeline/channels.js';
import type { Req } from '../../req/req.js';

const failures = new WeakMap<Req, unknown>();
let watching = false;

/**
 * A reply can fail outside every callback, as when its client reads too slowly. `onComplete` then
 * says only `aborted`, as it does for a client that left; the error channel tells the two apart.
 */
export function watchFailures(): void {
  if (watching) return;
  watching = true;
  subscribe('drover:request:error', (message) => {
    const { req, error } = message as RequestMessage;
    if (!failures.has(req)) failures.set(req, error);
  });
}

export function failureOf(req: Req): unknown {
  return failures.get(req);
}
