import { type HttpError, refusal } from '../errors.js';
import type { Req } from './req.js';

/**
 * Returns the refusal of a WebSocket handshake that reached code which cannot be given the socket.
 * It is a 400, so that the client is told why, and is logged, since the routes may be at fault.
 */
export function refuseUpgrade(
  req: Req,
  adapter: 'fromConnect' | 'fromFetch',
  cause?: unknown,
): HttpError {
  const detail = `A WebSocket cannot be opened through ${adapter}; route it to a websocket() handler`;
  const error = refusal('DROVER_BAD_HEADER', detail, { cause });
  req.log.error({ err: error }, detail);
  return error;
}
