import { isArrayBuffer, isUint8Array } from 'node:util/types';
import { DroverError } from '../../errors.js';
import { checkOptions } from '../../options.js';
import type { Req } from '../../req/req.js';
import { MAX_CONTROL_SIZE, MAX_REASON_SIZE } from './close-frame.js';
import type { LiveOptions, WebSocketConnection } from './connection-contract.js';
import { type Payload, PING } from './frames.js';
import type { Outbox } from './outbox.js';
import { LIVE_RULES } from './websocket-options.js';

/** What a connection needs of its session. */
export interface ConnectionOwner {
  readonly req: Req;
  /** Whether one more frame may be sent. */
  admitsFrame(): boolean;
  formatMessage(value: unknown): string;
  close(code: number, reason: string): void;
  setPaused(paused: boolean): void;
  setOptions(options: LiveOptions): void;
}

export class Connection implements WebSocketConnection {
  readonly #owner: ConnectionOwner;
  readonly #outbox: Outbox;
  readonly protocol: string | undefined;

  constructor(owner: ConnectionOwner, outbox: Outbox, protocol: string | undefined) {
    this.#owner = owner;
    this.#outbox = outbox;
    this.protocol = protocol;
  }

  get req(): Req {
    return this.#owner.req;
  }

  get bufferedAmount(): number {
    return this.#outbox.bufferedAmount;
  }

  send(data: unknown): boolean {
    const payload = toPayload(data);
    if (!this.#owner.admitsFrame()) return false;
    this.#outbox.message(payload);
    return true;
  }

  sendJson(value: unknown): boolean {
    return this.send(this.#owner.formatMessage(value));
  }

  drain(): Promise<void> {
    return this.#outbox.drain();
  }

  ping(data: unknown = ''): void {
    const payload = toPayload(data);
    if (Buffer.byteLength(payload) > MAX_CONTROL_SIZE) {
      throw invalid(`A ping holds at most ${MAX_CONTROL_SIZE} bytes`);
    }
    if (this.#owner.admitsFrame()) this.#outbox.control(PING, payload);
  }

  close(code = 1000, reason = ''): void {
    if (!isCloseCode(code)) {
      throw invalid(`A close code is 1000 to 1003, 1007 to 1014 or 3000 to 4999, not ${code}`);
    }
    if (typeof reason !== 'string' || Buffer.byteLength(reason) > MAX_REASON_SIZE) {
      throw invalid(`A close reason is a string of at most ${MAX_REASON_SIZE} bytes`);
    }
    this.#owner.close(code, reason);
  }

  pause(): void {
    this.#owner.setPaused(true);
  }

  resume(): void {
    this.#owner.setPaused(false);
  }

  setOptions(options: LiveOptions): void {
    checkOptions('setOptions', options, LIVE_RULES);
    this.#owner.setOptions(options);
  }
}

function invalid(message: string): DroverError {
  return new DroverError('DROVER_INVALID_ARGUMENT', message);
}

function toPayload(data: unknown): Payload {
  if (typeof data === 'string' || isUint8Array(data)) return data;
  if (isArrayBuffer(data)) return new Uint8Array(data);
  if (ArrayBuffer.isView(data))
    return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  throw invalid(
    'A WebSocket carries strings and bytes; for anything else use sendJson or JSON.stringify',
  );
}

function isCloseCode(code: number): boolean {
  if (!Number.isInteger(code)) return false;
  if (code >= 3000) return code <= 4999;
  return (code >= 1000 && code <= 1003) || (code >= 1007 && code <= 1014);
}
