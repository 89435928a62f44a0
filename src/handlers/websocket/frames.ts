/** What `handle` receives. A fragmented message arrives whole. */
export type WebSocketFrame =
  | { readonly type: 'text'; readonly data: string }
  | { readonly type: 'binary' | 'ping' | 'pong'; readonly data: Buffer };

export type Payload = string | Uint8Array;

export const TEXT = 0x1;
const BINARY = 0x2;
export const PING = 0x9;
export const PONG = 0xa;

const FINAL = 0x80;

/**
 * An unmasked frame (RFC 6455 5.2) in one buffer. ws builds the head and the payload apart, which
 * costs a second write and cannot be shared between sockets.
 */
export function encodeFrame(opcode: number, payload: Payload): Buffer {
  const length = typeof payload === 'string' ? Buffer.byteLength(payload) : payload.length;
  const start = headLength(length);
  const frame = Buffer.allocUnsafe(start + length);

  frame[0] = FINAL | opcode;
  if (start === 2) {
    frame[1] = length;
  } else if (start === 4) {
    frame[1] = 126;
    frame.writeUInt16BE(length, 2);
  } else {
    frame[1] = 127;
    frame.writeBigUInt64BE(BigInt(length), 2);
  }
  if (typeof payload === 'string') frame.write(payload, start);
  else frame.set(payload, start);
  return frame;
}

function headLength(payloadLength: number): number {
  if (payloadLength < 126) return 2;
  return payloadLength < 65_536 ? 4 : 10;
}

/** Remembers the last message and the last batch, so that a broadcast encodes each of them once. */
export class FrameCache {
  #payload: Payload | undefined;
  #frame: Buffer | undefined;
  #parts: readonly Buffer[] = [];
  #joined: Buffer | undefined;

  message(payload: Payload): Buffer {
    const cached = payload === this.#payload ? this.#frame : undefined;
    if (cached && (typeof payload === 'string' || holds(cached, payload))) return cached;
    this.#payload = payload;
    this.#frame = encodeFrame(typeof payload === 'string' ? TEXT : BINARY, payload);
    return this.#frame;
  }

  join(parts: readonly Buffer[]): Buffer {
    const last = this.#parts;
    const same = parts.length === last.length && parts.every((part, at) => part === last[at]);
    if (same && this.#joined) return this.#joined;
    this.#parts = parts;
    this.#joined = Buffer.concat(parts);
    return this.#joined;
  }
}

/** The sender may have changed its bytes since they were framed. */
function holds(frame: Buffer, bytes: Uint8Array): boolean {
  const start = headLength(bytes.length);
  return (
    frame.length === start + bytes.length && frame.compare(bytes, 0, bytes.length, start) === 0
  );
}
