import type { WebSocket } from 'ws';

/** A WebSocket connection whose handshake is done. ws parses its frames. */
export interface Wire
  extends Pick<WebSocket, 'readyState' | 'OPEN' | 'bufferedAmount' | 'isPaused' | 'send'> {
  readonly deflate: Deflate | undefined;
  /** Sends a close frame, and cuts the connection if it is still open after `timeout`. */
  closeWithin(timeout: number, code: number, reason: string): void;
  setPaused(paused: boolean): void;
  setMaxPayload(size: number): void;
}

/** One connection's permessage-deflate (RFC 7692). */
export interface Deflate {
  /** The reply's `sec-websocket-extensions`. */
  readonly header: string;
  /** Outgoing messages are compressed while this is true, if they are as long as `threshold`. */
  enabled: boolean;
  readonly threshold: number;
  setPaused(paused: boolean): void;
  setMaxPayload(size: number): void;
}

/** What a {@link Wire} reports. */
export interface WireOwner {
  onMessage(data: Buffer, isBinary: boolean): void;
  onPing(data: Buffer): void;
  onPong(data: Buffer): void;
  /** The client sent a close frame, and has been answered. */
  onRemoteClose(code: number, reason: string): void;
  /** A close frame is about to be written. */
  beforeClose(): void;
  /** The client broke the protocol, and has been told so. */
  onProtocolError(error: Error): void;
  onDisconnect(): void;
}
