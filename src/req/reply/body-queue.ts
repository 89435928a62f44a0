import { setImmediate } from 'node:timers/promises';
import { openFile } from './open-file.js';
import { Packer } from './packer.js';
import { type Chunk, FileBody, openSource, type Reader, type Source } from './reply-body.js';

type Step = IteratorResult<Chunk>;

const DONE: IteratorReturnResult<undefined> = { done: true, value: undefined };
const READY = Promise.resolve();

/** An awaited write goes on at once while less than this is queued. */
const HIGH_WATER_MARK = 64 * 1024;
/** What a waiting file counts for in `size`. Its bytes are read only as the client takes them. */
const FILE_WEIGHT = 1024;
/** This many pieces may wait as they came. Later ones are packed, so that `size` is what they cost. */
const MAX_LOOSE_PIECES = 32;

/** Turns the pieces given to `streamBody` into a body like any other: an async iterable. */
export class BodyQueue implements AsyncIterableIterator<Chunk>, Source {
  // Both lists are absent while empty, to keep an idle event stream small.
  #incoming: (Chunk | FileBody)[] | undefined;
  /** Reversed, so that taking the next piece is a `pop`. */
  #outgoing: (Chunk | FileBody)[] | undefined;
  /** Holds the newest bytes, while the reader is behind. */
  #packer: Packer | undefined;
  #state: 'open' | 'ended' | 'cancelled' = 'open';
  #reader: Reader | undefined;
  #room: Promise<void> | undefined;
  #wakeWriters: (() => void) | undefined;
  #unreadFiles = 0;
  #openFile: Source | undefined;
  size = 0;

  /** Resolves when there is room for more. It never rejects, so it need not be awaited. */
  push(chunk: Chunk): Promise<void> {
    // Waits a turn of the event loop, so that a handler that keeps writing cannot starve the process.
    if (this.#state === 'cancelled') return setImmediate();
    const isBehind =
      this.size >= HIGH_WATER_MARK || (this.#incoming?.length ?? 0) >= MAX_LOOSE_PIECES;
    if (isBehind) this.#packer ??= new Packer((block) => this.#append(block));
    if (this.#packer) return this.#added(this.#packer.add(chunk));
    this.#append(chunk);
    return this.#added(chunk.length);
  }

  /** Like `push`. It resolves once the file has been read, so the caller may then delete it. */
  pushFile(file: FileBody): Promise<void> {
    if (this.#state === 'cancelled') return setImmediate();
    this.#unreadFiles++;
    this.#packer?.flush();
    this.#append(file);
    return this.#added(FILE_WEIGHT);
  }

  end(): void {
    if (this.#state === 'open') this.#state = 'ended';
    this.#wakeReader();
  }

  parkIfIdle(reader: Reader): boolean {
    const hasPieces = this.#incoming || this.#outgoing || this.#packer || this.#unreadFiles > 0;
    if (hasPieces || this.#state !== 'open') return false;
    this.#reader = reader;
    return true;
  }

  next(): Promise<Step> {
    if (this.#openFile) return this.#readFile(this.#openFile);
    const value = this.#dequeue();
    if (value instanceof FileBody) return this.#startFile(value);
    if (value !== undefined) {
      this.#release(value.length);
      return Promise.resolve({ done: false, value });
    }
    if (this.#state !== 'open') return Promise.resolve(DONE);
    return new Promise((resolve) => {
      this.#reader = { resume: () => resolve(this.next()) };
    });
  }

  /** The reader has gone: what is queued, and whatever comes later, is dropped. */
  cancel(): void {
    this.#state = 'cancelled';
    this.#incoming = undefined;
    this.#outgoing = undefined;
    this.#packer = undefined;
    this.#openFile?.cancel();
    this.#openFile = undefined;
    this.#unreadFiles = 0;
    this.#release(this.size);
    this.#wakeReader();
  }

  return(): Promise<Step> {
    this.cancel();
    return Promise.resolve(DONE);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  get #hasRoom(): boolean {
    return this.size < HIGH_WATER_MARK && this.#unreadFiles === 0;
  }

  #append(piece: Chunk | FileBody): void {
    if (this.#incoming) this.#incoming.push(piece);
    else this.#incoming = [piece];
  }

  #added(size: number): Promise<void> {
    this.size += size;
    this.#wakeReader();
    if (this.#hasRoom) return READY;
    this.#room ??= new Promise((resolve) => {
      this.#wakeWriters = resolve;
    });
    return this.#room;
  }

  #dequeue(): Chunk | FileBody | undefined {
    if (!this.#outgoing) {
      this.#packer?.flush();
      this.#packer = undefined;
      this.#outgoing = this.#incoming?.reverse();
      this.#incoming = undefined;
    }
    const piece = this.#outgoing?.pop();
    if (this.#outgoing?.length === 0) this.#outgoing = undefined;
    return piece;
  }

  #release(size: number): void {
    this.size -= size;
    if (!this.#hasRoom) return;
    this.#wakeWriters?.();
    this.#wakeWriters = undefined;
    this.#room = undefined;
  }

  #wakeReader(): void {
    const reader = this.#reader;
    this.#reader = undefined;
    reader?.resume();
  }

  async #startFile(file: FileBody): Promise<Step> {
    const { stream } = await openFile(file);
    this.#openFile = openSource(stream);
    return this.#state === 'cancelled' ? this.return() : this.next();
  }

  async #readFile(file: Source): Promise<Step> {
    const step = (await file.next()) as Step;
    if (this.#state === 'cancelled') return DONE;
    if (!step.done) return step;
    this.#openFile = undefined;
    this.#unreadFiles--;
    this.#release(FILE_WEIGHT);
    return this.next();
  }
}
