import { IncomingMessage } from 'node:http';
import { namesWebSocket } from '../upgrade-header.js';

/** The request that Node's parser fills in. It changes what upgrades, and how small bodies travel. */
export class Http1Message extends IncomingMessage {
  // Declared only: the base constructor sets it before a field of this class would exist.
  declare private offersUpgrade: boolean;
  #length: number | undefined;
  /** A body that came in one piece before anyone read the stream. */
  #whole: Buffer | undefined;
  #bypassed = false;

  /** The body's declared length, which for a chunked one is infinite. */
  get length(): number {
    this.#length ??= declaredLength(this);
    return this.#length;
  }

  /**
   * Node stops parsing a request whose `upgrade` is true. Here it is true only for WebSocket and
   * CONNECT, so that a POST that merely offers h2c keeps its body. Newer versions of Node have a
   * public option for this, `shouldUpgradeCallback`, which the server sets as well.
   */
  get upgrade(): boolean {
    return this.offersUpgrade && (this.method === 'CONNECT' || asksForWebSocket(this));
  }

  set upgrade(value: boolean) {
    this.offersUpgrade = value;
  }

  takeWhole(): Buffer | undefined {
    const whole = this.#whole;
    this.#whole = undefined;
    return whole;
  }

  // Node takes even a small or absent body through a stream's whole life, a tick for each event.
  // With these three overrides, such a stream stays empty and counts as ended. If Node stops calling
  // them, `takeWhole` returns nothing and the body is read from the stream.

  override push(chunk: Uint8Array | null): boolean {
    if (this.#isEmpty) return false;
    if (chunk?.length !== this.length || this.readableFlowing !== null) return super.push(chunk);
    // Deno's parser gives a plain Uint8Array, which only the stream would turn into a Buffer.
    this.#whole = Buffer.isBuffer(chunk) ? chunk : Buffer.from(chunk);
    this.#bypassed = true;
    this.complete = true;
    return true;
  }

  override resume(): this {
    return this.length === 0 ? this : super.resume();
  }

  // @ts-expect-error Node's types call it a field, but it is a getter
  override get readableEnded(): boolean {
    // @ts-expect-error as above
    return this.#isEmpty || super.readableEnded;
  }

  /**
   * Node calls this to drop an unread body after the reply. Newer versions do not resume a stream
   * that looks empty, and the body reader knows a dropped body by its flowing stream.
   */
  _dump(): void {
    if (this.#whole) this.resume();
    // @ts-expect-error Node's types leave it out
    super._dump();
  }

  get #isEmpty(): boolean {
    return this.#bypassed || this.length === 0;
  }
}

function declaredLength({ headers }: IncomingMessage): number {
  if (headers['transfer-encoding'] !== undefined) return Number.POSITIVE_INFINITY;
  return Number(headers['content-length'] ?? 0);
}

export function asksForWebSocket({ method, httpVersion, headers, length }: Http1Message): boolean {
  const isHandshake = method === 'GET' && httpVersion === '1.1' && length === 0;
  return isHandshake && namesWebSocket(headers.upgrade);
}
