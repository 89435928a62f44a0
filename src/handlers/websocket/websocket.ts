import { HttpError } from '../../errors.js';
import { type Description, descriptionsOf } from '../../pipeline/description.js';
import type { Handler } from '../../pipeline/handler-contract.js';
import type { NoCall } from '../../pipeline/inference.js';
import { isPromise } from '../../promises.js';
import type { AnyBindings, Req } from '../../req/req.js';
import { faultsOfBody, faultsOfReply } from '../endpoint/contract-faults.js';
import { readHandshake } from './handshake.js';
import { allowsOrigin } from './origin.js';
import { SocketSession } from './socket-session.js';
import {
  checkWebSocketOptions,
  type Settings,
  type WebSocketOptions,
} from './websocket-options.js';
import { loadWs } from './ws-internals.js';

const DESCRIPTION: Description = {
  methods: ['GET'],
  replies: {
    101: { description: 'The connection becomes a WebSocket' },
    400: { description: 'The handshake is malformed' },
    403: { description: "The page's origin is not allowed" },
    426: { description: 'The request is not a WebSocket handshake' },
  },
};

/** Not for calling: see `NoCall`. */
export function websocket<T>(...none: NoCall): () => T;
/**
 * A handler for a WebSocket, over HTTP/1.1 or HTTP/2.
 *
 * @example
 * const echo = websocket({
 *   handle(frame, socket) {
 *     if (frame.type === 'text') socket.send(frame.data);
 *   },
 * });
 */
export function websocket<
  Opts = unknown,
  Bindings = AnyBindings,
  State = unknown,
  Message = string,
  Promised = unknown,
  Received = unknown,
  Sent = unknown,
>(
  options: WebSocketOptions<Opts, Bindings, State, Message, Promised, Received, Sent>,
): Handler<Opts, Bindings, unknown, Promised>;
export function websocket(options: object): unknown {
  return buildHandler(options);
}

function buildHandler(options: object): Handler {
  const settings = checkWebSocketOptions(options);
  // A ws that does not fit fails here, at start-up, and not for the first client.
  loadWs();
  return {
    init: (req, opts) => admit(req, opts, settings),
    checkRoute({ warn }) {
      const { receives, sends } = settings;
      if (!warn) return;
      if (receives) for (const fault of faultsOfBody(receives, 'message')) warn(fault);
      if (sends) for (const fault of faultsOfReply(sends, '"sends"')) warn(fault);
    },
    describe: [DESCRIPTION, ...descriptionsOf(options)],
  };
}

function admit(req: Req, opts: unknown, settings: Settings): unknown {
  const handshake = readHandshake(req, settings);
  const start = (allowed: boolean) => {
    if (allowed !== true)
      throw new HttpError(403, `The page's origin is not among this WebSocket's origins`);
    return new SocketSession(req, settings, handshake).run(opts);
  };
  const verdict = allowsOrigin(req, settings.origins);
  return isPromise(verdict) ? verdict.then(start) : start(verdict);
}
