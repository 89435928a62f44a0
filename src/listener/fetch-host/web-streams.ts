// Node's own `fromWeb` and `toWeb` read ahead, and `fromWeb` cancels a body that is not wanted. On
// some hosts, that closes the connection before the reply has left.
import { Readable, Writable } from 'node:stream';
import { ignore } from '../../promises.js';

/** A Request's body, which is left alone until it is read. */
export function readableBody({ body }: Request): Readable {
  let reader: ReadableStreamDefaultReader<Uint8Array> | undefined;

  async function pull(stream: Readable): Promise<void> {
    reader ??= body?.getReader();
    let step = await reader?.read();
    // After an empty piece, Node would not ask for the next.
    while (step?.value?.length === 0) step = await reader?.read();
    stream.push(step?.value ?? null);
  }

  const stream = new Readable({
    read() {
      // It flows only when the rest is being dropped, which is the host's job here.
      if (!this.readableFlowing) pull(this).catch((error) => this.destroy(error));
    },
  });
  // The body's reader notices that the stream is destroyed.
  return stream.on('error', ignore);
}

export interface ReplyPipe {
  /** Takes the reply's bytes, as fast as `body` is read. Destroying it makes `body` fail. */
  readonly sink: Writable;
  /** Cancelling it destroys `sink`. */
  readonly body: ReadableStream<Uint8Array>;
}

export function replyPipe(): ReplyPipe {
  let controller: ReadableStreamDefaultController<Uint8Array>;
  let resumeWriter: (() => void) | undefined;

  const sink = new Writable({
    write(chunk, _encoding, done) {
      resumeWriter = done;
      controller.enqueue(chunk);
    },
    final(done) {
      controller.close();
      done();
    },
    destroy(error, done) {
      if (error) controller.error(error);
      done(null);
    },
  });
  const body = new ReadableStream<Uint8Array>({
    start(given) {
      controller = given;
    },
    pull() {
      const resume = resumeWriter;
      resumeWriter = undefined;
      resume?.();
    },
    cancel: () => void sink.destroy(),
  });
  return { sink, body };
}
