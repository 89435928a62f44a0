import type { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { encodeFrame, FrameCache, type Payload } from './frames.js';
import type { Wire } from './wire.js';

/** A batch of this size is written at once. `drain` waits while this much is unsent. */
const BATCH_SIZE = 64 * 1024;
/** Roughly the memory that a waiting write takes besides its bytes. */
const WRITE_COST = 256;

let cache = new FrameCache();
let unflushed: Outbox[] = [];

function flushAll(): void {
  const outboxes = unflushed;
  unflushed = [];
  for (const outbox of outboxes) outbox.flush();
  cache = new FrameCache();
}

/** A small Buffer is a view of a shared 8 KiB, all of which it would keep alive while it waits. */
function unpooled(bytes: Buffer): Uint8Array {
  return bytes.buffer.byteLength > bytes.length ? new Uint8Array(bytes) : bytes;
}

interface Waiter {
  promise: Promise<void>;
  resolve(): void;
}

/** A socket's outgoing frames. Those of one turn of the event loop leave in one write. */
export class Outbox {
  readonly #wire: Wire;
  readonly #duplex: Duplex;
  #frames: Buffer | Buffer[] | undefined;
  #size = 0;
  /** The writes that wait behind others, in ws or in the socket. */
  #waitingWrites = 0;
  #waiter: Waiter | undefined;

  constructor(wire: Wire, duplex: Duplex) {
    this.#wire = wire;
    this.#duplex = duplex;
  }

  get bufferedAmount(): number {
    return this.#size + this.#wire.bufferedAmount;
  }

  /** The memory that the unsent frames take. For small ones that is far more than their bytes. */
  get cost(): number {
    return this.bufferedAmount + this.#waitingWrites * WRITE_COST;
  }

  /** The promise that `drain` has given out, until the client catches up. */
  get draining(): Promise<void> | undefined {
    return this.#waiter?.promise;
  }

  message(payload: Payload): void {
    const { deflate } = this.#wire;
    if (!deflate) {
      this.#add(cache.message(payload));
      return;
    }
    // zlib reads the bytes later, when the sender may have changed them.
    const data = typeof payload === 'string' ? payload : Buffer.from(payload);
    const compress = deflate.enabled && data.length >= deflate.threshold;
    this.#wire.send(data, { compress }, this.#countWrite());
  }

  control(opcode: number, payload: Payload): void {
    this.#add(encodeFrame(opcode, payload));
  }

  flush(): void {
    const frames = this.#frames;
    if (frames === undefined) return;
    this.#frames = undefined;
    this.#size = 0;
    if (!this.#duplex.writable) return;
    const bytes = Array.isArray(frames) ? cache.join(frames) : frames;
    if (this.#duplex.writableLength === 0) this.#duplex.write(bytes);
    else this.#duplex.write(unpooled(bytes), this.#countWrite());
  }

  drain(): Promise<void> {
    // Yields to the event loop, or a loop that keeps sending on a closed socket would block it.
    if (this.#wire.readyState !== this.#wire.OPEN) return nextTurn();
    if (this.#waiter) return this.#waiter.promise;
    if (this.cost < BATCH_SIZE) return Promise.resolve();

    this.flush();
    const wake = () => this.#wake();
    let resolve = () => {};
    const promise = new Promise<void>((settle) => {
      resolve = () => {
        this.#duplex.off('drain', wake);
        settle();
      };
    });
    this.#duplex.on('drain', wake);
    this.#waiter = { promise, resolve };
    this.#wake();
    return promise;
  }

  /** Lets go of whoever waits in `drain`. */
  release(): void {
    this.#waiter?.resolve();
    this.#waiter = undefined;
  }

  #wake(): void {
    if (this.cost - this.#size < BATCH_SIZE) this.release();
  }

  /** Returns the callback for the write. */
  #countWrite(): () => void {
    this.#waitingWrites++;
    return () => {
      this.#waitingWrites--;
      this.#wake();
    };
  }

  #add(frame: Buffer): void {
    // A large frame goes alone: joining it to others would copy it for each socket.
    if (frame.length >= BATCH_SIZE) this.flush();

    const frames = this.#frames;
    if (frames === undefined) {
      this.#frames = frame;
      if (unflushed.push(this) === 1) setImmediate(flushAll);
    } else if (Array.isArray(frames)) {
      frames.push(frame);
    } else {
      this.#frames = [frames, frame];
    }
    this.#size += frame.length;
    if (this.#size >= BATCH_SIZE) this.flush();
  }
}
