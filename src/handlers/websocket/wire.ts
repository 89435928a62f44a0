// Everything that leans on parts of ws that its typings leave out is in this file.
import type { Duplex } from 'node:stream';
import * as ws from 'ws';

type Offer = Record<string, unknown>;
type Inflated = (error: Error | null, data?: Buffer) => void;

interface Internals {
  extension: {
    parse(header: string): Record<string, Offer[] | undefined>;
    format(extensions: Record<string, Offer[]>): string;
  };
  PerMessageDeflate: new (options: {
    isServer: true;
    maxPayload: number;
  }) => {
    accept(offers: Offer[]): Offer;
    decompress(data: Buffer, fin: boolean, callback: Inflated): void;
  };
  WebSocket: new (
    address: null,
    protocols: undefined,
    options: { autoPong: false },
  ) => ws.WebSocket & {
    _extensions: Record<string, unknown>;
    _closeFrameReceived: boolean;
    _closeTimeout: number;
    setSocket(socket: Duplex, head: Buffer, options: object): void;
  };
}

const { extension, PerMessageDeflate, WebSocket } = ws as unknown as Internals;

const DEFLATE = 'permessage-deflate';
const EMPTY = Buffer.alloc(0);
/** The limits of ws's own server, on the pieces in which one message may arrive. */
const MAX_FRAGMENTS = 16 * 1024;
const MAX_BUFFERED_CHUNKS = 256 * 1024;
/** How long the client has to answer a close frame that ws sent by itself. */
const CLOSE_TIMEOUT = 5000;

/** One connection's permessage-deflate (RFC 7692). */
export class Deflate extends PerMessageDeflate {
  /** The reply's `sec-websocket-extensions`. */
  header = '';
  #paused = false;
  #held: (() => void) | undefined;

  /** Accepts the first offer it can, and declines the rest. Throws for a malformed header. */
  static negotiate(header: string, maxPayload: number): Deflate | undefined {
    for (const offer of extension.parse(header)[DEFLATE] ?? []) {
      const deflate = new Deflate({ isServer: true, maxPayload });
      try {
        deflate.header = extension.format({ [DEFLATE]: [deflate.accept([offer])] });
        return deflate;
      } catch {
        // RFC 7692 7: an offer with an unknown or invalid parameter is declined.
      }
    }
    return undefined;
  }

  /** One read can inflate a thousandfold, so pausing the socket is not enough. */
  override decompress(data: Buffer, fin: boolean, callback: Inflated): void {
    if (this.#paused) this.#held = () => this.decompress(data, fin, callback);
    else super.decompress(data, fin, callback);
  }

  setPaused(paused: boolean): void {
    const held = this.#held;
    this.#held = undefined;
    this.#paused = paused;
    held?.();
  }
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

/** ws's WebSocket on a connection whose handshake is done. */
export class Wire extends WebSocket {
  readonly #owner: WireOwner;
  readonly deflate: Deflate | undefined;

  constructor(owner: WireOwner, duplex: Duplex, deflate: Deflate | undefined, maxPayload: number) {
    super(null, undefined, { autoPong: false });
    this.#owner = owner;
    this.deflate = deflate;
    this._closeTimeout = CLOSE_TIMEOUT;
    if (deflate) this._extensions[DEFLATE] = deflate;
    this.setSocket(duplex, EMPTY, {
      maxPayload,
      maxFragments: MAX_FRAGMENTS,
      maxBufferedChunks: MAX_BUFFERED_CHUNKS,
    });
  }

  /** Events go straight to the owner, which spares each connection a table of listeners. */
  override emit(event: string | symbol, value?: unknown, isBinary?: unknown): boolean {
    if (event === 'message') this.#owner.onMessage(value as Buffer, isBinary === true);
    else if (event === 'ping') this.#owner.onPing(value as Buffer);
    else if (event === 'pong') this.#owner.onPong(value as Buffer);
    else if (event === 'error') this.#owner.onProtocolError(value as Error);
    else if (event === 'close') this.#owner.onDisconnect();
    return true;
  }

  /** Sends a close frame, and cuts the connection if it is still there after `timeout`. */
  closeWithin(timeout: number, code: number, reason: string): void {
    if (this.readyState !== this.OPEN) return;
    this._closeTimeout = timeout;
    this.close(code, reason);
  }

  /** ws calls this too, to answer a close frame or a bad one. */
  override close(code?: number, reason?: string | Buffer): void {
    this.#owner.beforeClose();
    super.close(code, reason);
    if (this._closeFrameReceived) this.#owner.onRemoteClose(code ?? 1005, String(reason ?? ''));
  }

  setPaused(paused: boolean): void {
    if (paused === this.isPaused) return;
    if (paused) this.pause();
    else this.resume();
    this.deflate?.setPaused(paused);
  }
}
