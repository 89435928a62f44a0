import { route } from 'drover';
import { expect } from 'vitest';

export const poll = (read) => expect.poll(read, { timeout: 10_000, interval: 10 });
export const EVENT_STREAM = { 'content-type': 'text/event-stream' };

/**
 * Serves `build(options)` at `/`, and records each `inbox` and each call of `terminate`.
 * `ended()` waits for the one reason.
 */
export async function observe(serve, build, options, listenerOptions = {}) {
  const inboxes = [];
  const endings = [];
  const handler = build({
    ...options,
    init(req, opts, inbox) {
      inboxes.push(inbox);
      return options.init?.(req, opts, inbox);
    },
    terminate(reason, req, state) {
      endings.push({ ...reason, state });
      return options.terminate?.(reason, req, state);
    },
  });
  const server = await serve({ routes: [route('/', handler, 'opts')], ...listenerOptions });

  async function ended() {
    await poll(() => endings).toHaveLength(1);
    return endings[0];
  }
  async function firstInbox() {
    await poll(() => inboxes.length).toBeGreaterThan(0);
    return inboxes[0];
  }
  return { ...server, inboxes, endings, ended, firstInbox };
}

/** Gives a function that tells what a stream has delivered so far. */
export function textSoFar(stream) {
  let text = '';
  stream.on('data', (chunk) => {
    text += chunk;
  });
  return () => text;
}
