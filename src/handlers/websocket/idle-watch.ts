import type { Duplex } from 'node:stream';
import { PING } from './frames.js';
import type { Outbox } from './outbox.js';
import type { Wire } from './wire.js';

/** Silence is counted in ticks, so that a frame costs an assignment and not a timer. */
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
export class IdleWatch {
  readonly #owner: IdleOwner;
  readonly #wire: Wire;
  readonly #outbox: Outbox;
  readonly #timer: NodeJS.Timeout;
  #silentTicks = 0;
  #lastDraining: Promise<void> | undefined;

  constructor(owner: IdleOwner, wire: Wire, outbox: Outbox, duplex: Duplex, timeout: number) {
    this.#owner = owner;
    this.#wire = wire;
    this.#outbox = outbox;
    this.#timer = setInterval(IdleWatch.#tick, Math.ceil(timeout / TICKS), this);
    // Bytes count, not frames: one large message may take longer than the timeout to arrive.
    duplex.on('data', this.#heard.bind(this));
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #heard(): void {
    this.#silentTicks = 0;
  }

  static #tick(watch: IdleWatch): void {
    const { draining } = watch.#outbox;
    const stalled = draining !== undefined && draining === watch.#lastDraining;
    watch.#lastDraining = draining;

    // A client cannot be heard while reads are paused; pinging on shows whether it has gone.
    if (watch.#wire.isPaused && !stalled) watch.#silentTicks = PING_AT_TICK - 1;
    watch.#silentTicks++;
    if (watch.#silentTicks === PING_AT_TICK) watch.#outbox.control(PING, PING_DATA);
    else if (watch.#silentTicks > TICKS) watch.#owner.onIdle();
  }
}
