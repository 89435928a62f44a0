// All that Drover knows of ws beyond its documentation is in this file. ws's public server cannot
// do a handshake over HTTP/2, so there is no fallback: `loadWs` fails if ws has changed.
import type { Duplex } from 'node:stream';
import type { WebSocket } from 'ws';
import { DroverError } from '../../errors.js';
import ws from '../../lazy/ws.cjs';
import { DEFAULT_THRESHOLD, type DeflateOptions } from './deflate-options.js';
import type { Deflate, Wire, WireOwner } from './wire.js';

/** Each parameter's values, since it may be repeated. */
type Offer = Record<string, (string | true)[] | undefined>;
type Inflated = (error: Error | null, data?: Buffer) => void;

interface Internals {
  extension: {
    parse(header: string): Record<string, Offer[] | undefined>;
    format(extensions: Record<string, Offer[]>): string;
  };
  PerMessageDeflate: new (
    options?: object,
  ) => {
    _maxPayload: number;
    accept(offers: Offer[]): Offer;
    decompress(data: Buffer, fin: boolean, callback: Inflated): void;
  };
  Receiver: new () => { _maxPayload: number };
  WebSocket: new (
    address: null,
    protocols: undefined,
    options: { autoPong: false },
  ) => WebSocket & {
    _extensions: Record<string, unknown>;
    _events: object;
    _receiver: InstanceType<Internals['Receiver']>;
    _closeFrameReceived: boolean;
    _closeTimeout: number;
    setSocket(socket: Duplex, head: Buffer, options: object): void;
  };
}

interface Ws {
  Wire: new (
    owner: WireOwner,
    duplex: Duplex,
    deflate: Deflate | undefined,
    maxPayload: number,
  ) => Wire;
  /** Accepts the first offer it can, and declines the rest. Throws for a malformed header. */
  negotiateDeflate(
    header: string,
    options: DeflateOptions,
    maxPayload: number,
  ): Deflate | undefined;
}

const DEFLATE = 'permessage-deflate';
const EMPTY = Buffer.alloc(0);
/** Shared by all connections in place of an empty table of their own. Nothing writes to it. */
const NONE = Object.freeze({});
/** The limits of ws's own server, on the pieces in which one message may arrive. */
const MAX_FRAGMENTS = 16 * 1024;
const MAX_BUFFERED_CHUNKS = 256 * 1024;
/** How long the client has to answer a close frame that ws sent by itself. */
const CLOSE_TIMEOUT = 5000;

let loaded: Ws | undefined;

/** Loads ws on the first call, and checks that it has the members that this file uses. */
export function loadWs(): Ws {
  if (loaded) return loaded;
  const internals = ws() as unknown as Internals;
  const missing = findMissing(internals);
  if (missing !== undefined) {
    const message = `websocket: the installed ws has no ${missing}. Use the version of ws that Drover depends on`;
    throw new DroverError('DROVER_INVALID_HANDLER', message);
  }
  loaded = { Wire: defineWire(internals), negotiateDeflate: defineDeflate(internals) };
  return loaded;
}

function findMissing(internals: Internals): string | undefined {
  const { extension, PerMessageDeflate, Receiver, WebSocket } = internals;
  const deflate = PerMessageDeflate && new PerMessageDeflate();
  const socket = new WebSocket(null, undefined, { autoPong: false });
  const needs: [string, unknown, string[]][] = [
    ['extension', extension, ['parse', 'format']],
    ['PerMessageDeflate', deflate, ['accept', 'decompress', '_maxPayload']],
    ['Receiver', Receiver && new Receiver(), ['_maxPayload']],
    ['WebSocket', socket, ['setSocket', '_extensions', '_receiver']],
    ['WebSocket', socket, ['_closeFrameReceived', '_closeTimeout']],
  ];
  for (const [owner, object, names] of needs) {
    const name = names.find((each) => !(each in Object(object)));
    if (name !== undefined) return `${owner}.${name}`;
  }
  return undefined;
}

function defineDeflate({ extension, PerMessageDeflate }: Internals): Ws['negotiateDeflate'] {
  class PausableDeflate extends PerMessageDeflate implements Deflate {
    header = '';
    enabled = true;
    threshold = DEFAULT_THRESHOLD;
    #paused = false;
    #held: (() => void) | undefined;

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

    setMaxPayload(size: number): void {
      this._maxPayload = size;
    }
  }

  return (header, options, maxPayload) => {
    for (const offer of extension.parse(header)[DEFLATE] ?? []) {
      const deflate = new PausableDeflate({ ...toWsOptions(options, offer), maxPayload });
      deflate.threshold = options.threshold ?? DEFAULT_THRESHOLD;
      try {
        deflate.header = extension.format({ [DEFLATE]: [deflate.accept([offer])] });
        return deflate;
      } catch {
        // RFC 7692 7: an offer with an unknown or invalid parameter is declined.
      }
    }
    return undefined;
  };
}

/** ws declines an offer that differs from its options, so these are fitted to the offer first. */
function toWsOptions(options: DeflateOptions, offer: Offer): object {
  const { level, memLevel, strategy, serverMaxWindowBits, clientMaxWindowBits } = options;
  const lesser = (own: number | undefined, [offered]: (string | true)[] = [true]) =>
    own === undefined || offered === true ? own : Math.min(own, Number(offered));
  return {
    isServer: true,
    // The outbox decides what is compressed.
    threshold: 0,
    zlibDeflateOptions: { level, memLevel, strategy },
    // To ws, `false` forbids the client to ask for it.
    serverNoContextTakeover: options.serverNoContextTakeover || undefined,
    clientNoContextTakeover: options.clientNoContextTakeover,
    serverMaxWindowBits: lesser(serverMaxWindowBits, offer.server_max_window_bits),
    // RFC 7692 7.1.2.2: only a client that names this parameter may be sent it.
    clientMaxWindowBits:
      offer.client_max_window_bits && lesser(clientMaxWindowBits, offer.client_max_window_bits),
  };
}

function defineWire({ WebSocket }: Internals): Ws['Wire'] {
  return class WsWire extends WebSocket implements Wire {
    readonly #owner: WireOwner;
    readonly deflate: Deflate | undefined;

    constructor(
      owner: WireOwner,
      duplex: Duplex,
      deflate: Deflate | undefined,
      maxPayload: number,
    ) {
      super(null, undefined, { autoPong: false });
      this.#owner = owner;
      this.deflate = deflate;
      this._closeTimeout = CLOSE_TIMEOUT;
      this._extensions = deflate ? { [DEFLATE]: deflate } : NONE;
      this._events = NONE;
      // ws handles the errors from here on, and a second listener would cost each socket an array.
      for (const listener of duplex.listeners('error')) duplex.off('error', listener as () => void);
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

    setMaxPayload(size: number): void {
      this._receiver._maxPayload = size;
      this.deflate?.setMaxPayload(size);
    }
  };
}
