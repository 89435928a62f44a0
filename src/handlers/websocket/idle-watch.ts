import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { Ticker, type Ticking } from '../long-lived/ticker.js';
import { PING } from './frames.js';
import type { Outbox } from './outbox.js';
import type { Wire } from './wire.js';

/** Silence is counted in ticks, so that a frame does not have to restart a timer. */
const TICKS = 4;
const PING_AT_TICK = 2;
const PING_DATA = Buffer.from('drover:idle');

export function answersIdlePing(pong: Buffer): boolean {
  return PING_DATA.equals(pong);
}

export interface IdleOwner {
  onIdle(): void;
}

/** Pings a quiet client, and tells its owner when the client has been silent for the timeout. */
export class IdleWatch implements Ticking {
  readonly #owner: IdleOwner;
  readonly #wire: Wire;
  readonly #outbox: Outbox;
  #ticker: Ticker;
  /** Bytes count, not frames: one large message may take longer than the timeout to arrive. */
  readonly #counter: ByteCounter;
  #bytesAtLastTick: number;
  #silentTicks = 0;
  #lastDraining: Promise<void> | undefined;

  constructor(owner: IdleOwner, wire: Wire, outbox: Outbox, duplex: Duplex, timeout: number) {
    this.#owner = owner;
    this.#wire = wire;
    this.#outbox = outbox;
    this.#ticker = Ticker.join(this, Math.ceil(timeout / TICKS));
    this.#counter = duplex instanceof Socket ? duplex : countBytes(duplex);
    this.#bytesAtLastTick = this.#counter.bytesRead;
  }

  /** Counts the silence from now, towards another timeout. */
  restart(timeout: number): void {
    const previous = this.#ticker;
    this.#silentTicks = 0;
    // Joining first keeps a ticker that has no other member from being stopped and made again.
    this.#ticker = Ticker.join(this, Math.ceil(timeout / TICKS));
    if (previous !== this.#ticker) previous.leave(this);
  }

  stop(): void {
    this.#ticker.leave(this);
  }

  tick(): void {
    const { bytesRead } = this.#counter;
    if (bytesRead !== this.#bytesAtLastTick) this.#silentTicks = 0;
    this.#bytesAtLastTick = bytesRead;

    const { draining } = this.#outbox;
    const stalled = draining !== undefined && draining === this.#lastDraining;
    this.#lastDraining = draining;

    // A client cannot be heard while reads are paused. Pinging it still shows whether it has gone.
    if (this.#wire.isPaused && !stalled) this.#silentTicks = PING_AT_TICK - 1;
    this.#silentTicks++;
    if (this.#silentTicks === PING_AT_TICK) this.#outbox.control(PING, PING_DATA);
    else if (this.#silentTicks > TICKS) this.#owner.onIdle();
  }
}

type ByteCounter = Pick<Socket, 'bytesRead'>;

/** A socket counts its bytes by itself, but an HTTP/2 stream does not. */
function countBytes(stream: Duplex): ByteCounter {
  const counter = { bytesRead: 0 };
  stream.on('data', (chunk: Buffer) => {
    counter.bytesRead += chunk.length;
  });
  return counter;
}
