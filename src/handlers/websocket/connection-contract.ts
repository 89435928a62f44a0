// Kept apart from the class, whose declarations lead to @types/ws, which users need not have.

import type { AnyBindings, Req } from '../../req/req.js';

/** The options that can change while a WebSocket is open. */
export interface LiveOptions {
  idleTimeout?: number;
  maxFrameSize?: number;
  /** Whether to compress outgoing messages, if the handshake agreed on compression. */
  compress?: boolean;
}

/** An open WebSocket. Its methods may be called from anywhere, and do nothing once it has closed. */
export interface WebSocketConnection<Bindings = AnyBindings, Promised = unknown, Sent = unknown> {
  /** The request that was upgraded. */
  readonly req: Req<Bindings, Promised>;
  /** The subprotocol agreed on. */
  readonly protocol: string | undefined;
  /** The bytes that wait for the client. */
  readonly bufferedAmount: number;
  /** Sends a string as text and bytes as binary. Returns false if the socket has closed. */
  send(data: string | ArrayBufferView | ArrayBuffer): boolean;
  /** Sends a value as JSON text, through the schema `sends` if there is one. Otherwise like `send`. */
  sendJson(value: Sent): boolean;
  /** Resolves once the client has nearly caught up, or has gone. */
  drain(): Promise<void>;
  /** Sends a ping of at most 125 bytes. The client's pong reaches `handle`. */
  ping(data?: string | ArrayBufferView | ArrayBuffer): void;
  /** Closes after what has been sent, by default with 1000. A reason holds at most 123 bytes. */
  close(code?: number, reason?: string): void;
  /** Stops reading from the client and calling `handle`. Messages still reach `info`. */
  pause(): void;
  resume(): void;
  /** Changes options for this socket alone. A new `idleTimeout` counts from now. */
  setOptions(options: LiveOptions): void;
}
