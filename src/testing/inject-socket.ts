import { Duplex } from 'node:stream';
import { setImmediate } from 'node:timers';

type Callback = (error?: Error | null) => void;

/** What may be on its way to the other end before a writer has to wait. */
const WINDOW = 64 * 1024;
const LOOPBACK = '127.0.0.1';

/** One end of a connection in memory. As on a network, bytes arrive on a later turn. */
export class MemorySocket extends Duplex {
  #peer: MemorySocket = this;
  #inFlight = 0;
  #isFull = false;
  #hasEnded = false;
  #heldWrite: Callback | undefined;
  readonly localAddress = LOOPBACK;
  readonly remoteAddress = LOOPBACK;
  bytesRead = 0;

  static pair(
    clientPort: number,
    serverPort: number,
  ): [client: MemorySocket, server: MemorySocket] {
    const client = new MemorySocket(clientPort, serverPort);
    const server = new MemorySocket(serverPort, clientPort);
    client.#peer = server;
    server.#peer = client;
    return [client, server];
  }

  private constructor(
    readonly localPort: number,
    readonly remotePort: number,
  ) {
    super({ allowHalfOpen: false });
  }

  destroySoon(): void {
    this.end(() => this.destroy());
  }

  override _write(chunk: Buffer, _encoding: string, callback: Callback): void {
    // The writer may use its buffer again once it is called back.
    const bytes = Buffer.from(chunk);
    this.#inFlight += bytes.length;
    this.#heldWrite = callback;
    setImmediate(() => {
      this.#inFlight -= bytes.length;
      this.#peer.#receive(bytes);
      this.#release();
    });
    this.#release();
  }

  override _read(): void {
    this.#isFull = false;
    this.#peer.#release();
  }

  override _final(callback: Callback): void {
    setImmediate(() => this.#peer.#receive(null));
    callback();
  }

  override _destroy(error: Error | null, callback: Callback): void {
    setImmediate(() => {
      this.#peer.#receive(null);
      this.#peer.#release();
    });
    callback(error);
  }

  #receive(bytes: Buffer | null): void {
    if (this.destroyed || this.#hasEnded || bytes?.length === 0) return;
    this.#hasEnded = bytes === null;
    this.bytesRead += bytes?.length ?? 0;
    this.#isFull = !this.push(bytes);
  }

  #release(): void {
    const callback = this.#heldWrite;
    if (this.#inFlight >= WINDOW || (this.#peer.#isFull && !this.#peer.destroyed)) return;
    this.#heldWrite = undefined;
    callback?.();
  }
}
