import { PassThrough, Writable } from 'node:stream';
import { DroverError, HttpError } from '../../errors.js';
import type { OutgoingResponse } from '../../req/context.js';
import { CONTEXT, OUTGOING } from '../../req/internals.js';
import { refuseUpgrade } from '../../req/no-upgrade.js';
import { type Chunk, isChunk } from '../../req/reply/reply-body.js';
import type { Req } from '../../req/req.js';
import type { ConnectRequest } from './connect-request.js';
import { describeBody, relayBody } from './relay.js';
import { ResponseHead } from './response-head.js';
import type { ConnectSocket } from './socket.js';

type Callback = (error?: Error | null) => void;

/** Roughly the memory that a waiting write takes besides its bytes. */
const WRITE_COST = 256;

/** Stands in for Node's ServerResponse, whether a middleware or the handler sends the reply. */
export class ConnectResponse extends ResponseHead {
  readonly #req: Req;
  /** True if a middleware sent the reply through this object. */
  #isOwn = false;
  #isOver = false;
  /** Takes what is written here while a handler's body passes through a middleware. */
  #relayed: PassThrough | undefined;
  #finish: Callback | undefined;
  #waitingWrites = 0;
  req: ConnectRequest;
  socket: ConnectSocket;

  constructor(req: Req, request: ConnectRequest) {
    super(req);
    this.#req = req;
    this.req = request;
    this.socket = request.socket;
    req.onResponse((response) => this.#onResponse(response));
    req.onComplete(({ status, aborted }) => this.#onComplete(status, aborted));
  }

  get finished(): boolean {
    return this.writableEnded;
  }

  flushHeaders(): void {
    this.#attempt(() => this.#startStream());
  }

  override writeHead(...args: Parameters<ResponseHead['writeHead']>): this {
    // Once there is a reply, a 101 is that of Drover's own handler.
    if (args[0] === 101 && !this.replyHeaders)
      return this.destroy(refuseUpgrade(this.#req, 'fromConnect'));
    return super.writeHead(...args);
  }

  /** Many middlewares write on when this returns false, so what waits needs a limit. */
  override write(...args: unknown[]): boolean {
    const { maxSendBuffer } = this.#req[CONTEXT].limits;
    if (
      this.writableLength + this.#waitingWrites++ * WRITE_COST > maxSendBuffer &&
      !this.destroyed
    ) {
      const message = `Over ${maxSendBuffer} bytes wait for the client (limits.maxSendBuffer)`;
      this.destroy(new DroverError('DROVER_SLOW_CLIENT', message));
    }
    return super.write(...(args as Parameters<Writable['write']>));
  }

  override end(...args: unknown[]): this {
    const callback = args.find((arg) => typeof arg === 'function') as Callback | undefined;
    const [chunk, encoding] = args.filter((arg) => arg !== callback) as [Chunk?, BufferEncoding?];
    if (this.writableEnded || this.destroyed) return this;
    if (this.#isOwn || this.#relayed) return super.end(chunk, encoding ?? 'utf8', callback);
    if (this.statusCode === 401 && this.#req[OUTGOING].trial?.isOpen) return this.#passOn();

    // Nothing was written before, so the reply can go whole, with its length.
    this.#attempt(() => {
      const body = typeof chunk === 'string' && encoding ? Buffer.from(chunk, encoding) : chunk;
      this.#claim();
      if (!this.destroyed) this.#req.reply(this.statusCode, {}, body ?? '');
    });
    return super.end(callback);
  }

  override _write(chunk: Buffer, _encoding: string, callback: Callback): void {
    this.#waitingWrites--;
    if (this.#relayed) {
      this.#relayed.write(chunk, () => callback());
      return;
    }
    this.#attempt(() => {
      this.#startStream();
      const writing = this.#req.streamBody(chunk).then(() => callback());
      writing.catch((error) => this.destroy(error));
    });
  }

  /** Holds 'finish' back until the client has been sent everything. */
  override _final(callback: Callback): void {
    this.#relayed?.end();
    if (this.#isOwn && this.#req.streaming) this.#req.streamEnd();
    if (this.#isOver) callback();
    else this.#finish = callback;
  }

  override _destroy(error: Error | null, callback: Callback): void {
    const reason = this.#isOver ? null : (error ?? new Error('A middleware destroyed the reply'));
    this.#relayed?.destroy(reason ?? undefined);
    callback(reason);
  }

  /** Turns a guard's 401 into an error, so that `anyOf` can go on and this object stays usable. */
  #passOn(): this {
    this.statusCode = 200;
    this.headersSent = false;
    this.emit('error', new HttpError(401));
    return this;
  }

  /** A middleware writes from callbacks of its own, where a throw would end the process. */
  #attempt(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.destroy(error as Error);
    }
  }

  #claim(): void {
    this._implicitHeader();
    this.#isOwn = true;
  }

  #startStream(): void {
    if (this.#isOwn || this.#relayed) return;
    this.#claim();
    this.#req.streamReply(this.statusCode);
  }

  #onResponse(response: OutgoingResponse): void {
    if (this.#isOver) return;
    this.replyHeaders = response.headers;
    this.statusCode = response.status;
    if (this.headersSent || this.destroyed) return;

    const isWrapped = Object.hasOwn(this, 'write') || Object.hasOwn(this, 'end');
    const { body = '' } = response;
    if (isWrapped && response.status !== 101) {
      if (isChunk(body)) describeBody(body, response.headers);
      // Whoever sends it reports its errors.
      this.#relayed = new PassThrough().on('error', () => {});
      response.body = this.#relayed;
    }
    this._implicitHeader();
    response.status = this.statusCode;
    if (this.#relayed) relayBody(body, this, this.#relayed);
  }

  #onComplete(status: number | undefined, aborted: boolean): void {
    this.#isOver = true;
    this.statusCode = status ?? this.statusCode;
    if (aborted) {
      this.destroy();
      return;
    }
    this.#relayed?.resume();
    this.#finish?.();
    // This skips any wrapper of `end`, which has already seen the end or has no part in this reply.
    if (!this.writableEnded) Writable.prototype.end.call(this, undefined, 'utf8');
  }
}
