import type { Chunk } from './reply-body.js';

const BLOCK_SIZE = 16 * 1024;

/**
 * Copies chunks into blocks, so that what waits takes as much memory as it has bytes. A chunk that
 * is kept as it came takes a hundred bytes more, and may keep a far larger string or buffer alive.
 */
export class Packer {
  readonly #emit: (block: Buffer) => void;
  readonly #block = Buffer.allocUnsafeSlow(BLOCK_SIZE);
  #length = 0;

  constructor(emit: (block: Buffer) => void) {
    this.#emit = emit;
  }

  /** Returns the chunk's size in bytes. */
  add(chunk: Chunk): number {
    const size = Buffer.byteLength(chunk);
    if (this.#length + size > BLOCK_SIZE) this.flush();
    if (size > BLOCK_SIZE) {
      this.#emit(typeof chunk === 'string' ? Buffer.from(chunk) : (chunk as Buffer));
      return size;
    }
    if (typeof chunk === 'string') this.#block.write(chunk, this.#length);
    else this.#block.set(chunk, this.#length);
    this.#length += size;
    return size;
  }

  flush(): void {
    if (this.#length === 0) return;
    const bytes = Buffer.allocUnsafeSlow(this.#length);
    this.#block.copy(bytes);
    this.#length = 0;
    this.#emit(bytes);
  }
}
