import { guardJson, hasJsonType } from '../../req/read/guard-json.js';
import type { Req } from '../../req/req.js';

const WHOLE_READS = ['arrayBuffer', 'blob', 'bytes', 'formData', 'json', 'text'];

/** A request's body as a web stream that takes nothing from the client until it is read. */
export class RequestBody {
  readonly #req: Req;
  #chunks: AsyncIterator<Buffer> | undefined;
  /** The methods, such as `json`, by which the request or a clone asked for the whole body. */
  readonly #wholeReads = new Set<string>();
  /** Why reading failed, if it did. */
  failure: unknown;

  readonly stream = new ReadableStream<Uint8Array>(
    {
      pull: (controller) => this.#pull(controller),
      // Not awaited: it would wait behind a read for which the client may send nothing.
      cancel: () => void this.#chunks?.return?.().catch(() => {}),
    },
    { highWaterMark: 0 },
  );

  constructor(req: Req) {
    this.#req = req;
  }

  /** Puts `json()` and its like under the limit for a body in memory, not the one for an upload. */
  limitWholeReads(request: Request): void {
    for (const name of WHOLE_READS) {
      const read: (() => Promise<unknown>) | undefined = Reflect.get(request, name);
      if (!read) continue;
      Reflect.set(request, name, () => {
        this.#wholeReads.add(name);
        return read.call(request);
      });
    }
    // Middlewares look at a body with `request.clone().json()`.
    Reflect.set(request, 'clone', () => {
      const copy = Request.prototype.clone.call(request);
      this.limitWholeReads(copy);
      return copy;
    });
  }

  async #pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    this.#chunks ??= this.#read();
    const { done, value } = await this.#chunks.next();
    if (done) controller.close();
    else controller.enqueue(value);
  }

  async *#read(): AsyncGenerator<Buffer, void, undefined> {
    try {
      const req = this.#req;
      const reads = this.#wholeReads;
      if (reads.size === 0) return yield* guardJson(req, req.readChunks());
      const body = await req.readBody();
      // `json()` parses the body whatever its media type says.
      yield* reads.has('json') || hasJsonType(req) ? guardJson(req, [body]) : [body];
    } catch (error) {
      this.failure = error;
      throw error;
    }
  }
}
