import type { Duplex } from 'node:stream';
import { DroverError } from '../../errors.js';
import { isPromise } from '../../promises.js';
import type { Context, OutgoingResponse } from '../context.js';
import type { Exchange } from '../exchange.js';
import { CONTEXT, LIFETIME } from '../internals.js';
import { BodyQueue } from './body-queue.js';
import {
  adoptBody,
  type Chunk,
  discardBody,
  FileBody,
  isChunk,
  type ReplyBody,
} from './reply-body.js';
import { addHeaders, type HeaderMap, type ReplyHeaders } from './reply-headers.js';
import { checkStatus, type ResponseHook, runResponseHooks } from './response-hooks.js';
import { Sender } from './sender.js';

/** The handler's reply, the error page from `onError`, and the plain problem. */
const MAX_ATTEMPTS = 3;

interface Owner {
  readonly [CONTEXT]: Pick<Context<unknown>, 'limits'>;
  [LIFETIME](): { onComplete(hook: () => void): void };
}

/** The turn of a guard whose 401 is not the last word, because `anyOf` has another guard to try. */
export interface Trial {
  readonly isOpen: boolean;
  /** The headers of a 401 that the guard sent, and that was held back. */
  held: HeaderMap | undefined;
  /** What to run if the guard ends in a 401. */
  readonly undo: (() => void)[];
}

/**
 * One request's reply, from staging to the wire.
 *
 *     open ──► sent
 *       ├────► streaming ──► sent
 *       └────► switching ──► switched
 *
 * It goes back to `open` when it fails before its head has left, so that an error can be sent.
 */
export class Reply<R extends Owner> {
  readonly #req: R;
  readonly #exchange: Exchange;
  readonly #context: Context<R>;
  #hooks: ResponseHook<R>[] | undefined;
  #queue: BodyQueue | undefined;
  #strayLogged = false;
  #failures = 0;
  #sender: Sender | undefined;
  state: 'open' | 'streaming' | 'sent' | 'switching' | 'switched' = 'open';
  stagedHeaders: HeaderMap | undefined;
  stagedBody: ReplyBody | undefined;
  /** The middlewares have ended, so any further call comes from a stray callback. */
  over = false;
  /** The handler timed out, and an async `onError` is still making the reply. */
  declare errorsOnly?: boolean;
  declare trial?: Trial;

  constructor(req: R, exchange: Exchange, context: Context<R>) {
    this.#req = req;
    this.#exchange = exchange;
    this.#context = context;
    if (context.onResponse) this.#hooks = [context.onResponse];
  }

  /** Made on first use, since a WebSocket needs none. */
  get sender(): Sender {
    this.#sender ??= new Sender(this, this.#exchange, this.#context);
    return this.#sender;
  }

  /** Undefined until the head is on its way. */
  get status(): number | undefined {
    return this.state === 'switched' ? 101 : this.#sender?.status;
  }

  get bytes(): number {
    return this.#sender?.bytes ?? 0;
  }

  /** The listener's hook stays last, so that it has the final word. */
  addHook(hook: ResponseHook<R>): void {
    this.#hooks = this.#hooks ? [hook, ...this.#hooks] : [hook];
  }

  /** Returns the staged headers. Staging one after the reply is logged, and does not break the reply. */
  stage(): HeaderMap {
    if (this.state !== 'open') this.#logStray(alreadyReplied('A header was staged'));
    this.stagedHeaders ??= {};
    return this.stagedHeaders;
  }

  stageBody(body: ReplyBody | undefined): void {
    const adopted = adoptBody(body);
    if (this.stagedBody !== adopted) this.#discardLater(this.stagedBody);
    this.stagedBody = adopted;
  }

  /** Like `stage`, for a body that a handler gives. */
  offerBody(body: ReplyBody): void {
    this.stageBody(body);
    if (this.state === 'open') return;
    this.stageBody(undefined);
    this.#logStray(alreadyReplied('A body was staged'));
  }

  /** Returns a function that puts back the headers, the body and the hooks that are staged now. */
  mark(): () => void {
    const [headers, body, hooks] = [this.#staged(), this.stagedBody, this.#hooks];
    return () => {
      this.stagedHeaders = headers;
      this.stageBody(body);
      this.#hooks = hooks;
    };
  }

  /** `outer` is the trial that `ended` ran within. A reply that was held back is forgotten. */
  endTrial(ended: Trial, outer: Trial | undefined): void {
    this.trial = outer;
    if (ended.held) this.state = 'open';
  }

  expectOpen(method: string): boolean {
    if (this.state === 'open') return true;
    this.#misuse(alreadyReplied(`${method} was called`));
    return false;
  }

  send(status: number, given?: ReplyHeaders, body?: ReplyBody, isJson = false): void {
    if (body !== undefined) this.stageBody(body);
    if (this.state !== 'open' || this.#refuses(status)) this.stageBody(undefined);
    if (!this.expectOpen('reply') || this.#refuses(status)) return;
    const headers = this.#staged();
    // A staged text/html would make a browser run whatever the JSON quotes.
    if (isJson && !headers['content-type']?.includes('json')) {
      headers['content-type'] = 'application/json';
    }
    addHeaders(headers, given);
    if (status === 401 && this.trial?.isOpen) {
      // To the guard, it looks sent.
      this.trial.held = headers;
      this.state = 'sent';
      this.stageBody(undefined);
      return;
    }
    this.#commit('sent', { status: checkStatus(status), headers, body: this.stagedBody });
  }

  stream(status: number, given: ReplyHeaders | undefined): void {
    if (!this.expectOpen('streamReply') || this.#refuses(status)) return;
    const response = { status: checkStatus(status), headers: addHeaders(this.#staged(), given) };
    this.stageBody(undefined);
    this.#queue = new BodyQueue();
    this.#commit('streaming', { ...response, body: this.#queue });
  }

  write(method: string, chunk: Chunk | FileBody): Promise<void> {
    const queue = this.#openQueue(method);
    if (!queue) return new Promise((resolve) => setImmediate(resolve));
    if (!isChunk(chunk) && !(chunk instanceof FileBody)) {
      const message = 'streamBody takes a string, a Uint8Array or sendfile(…)';
      throw new DroverError('DROVER_INVALID_REPLY', message);
    }
    const { maxSendBuffer } = this.#req[CONTEXT].limits;
    if (queue.size > maxSendBuffer) {
      const message = `Over ${maxSendBuffer} bytes wait for the client (limits.maxSendBuffer)`;
      this.#context.fail(new DroverError('DROVER_SLOW_CLIENT', message), this.#req);
    }
    if (chunk instanceof FileBody) return queue.pushFile(chunk);
    // A copy, since the caller goes on, and may refill its buffer, before the bytes have left.
    return queue.push(typeof chunk === 'string' ? chunk : Buffer.from(chunk));
  }

  end(trailers?: ReplyHeaders): void {
    const queue = this.#openQueue(trailers ? 'streamTrailers' : 'streamEnd');
    if (!queue) return;
    if (trailers) this.sender.trailers = addHeaders({}, trailers);
    this.state = 'sent';
    queue.end();
  }

  async switchProtocol(given: ReplyHeaders | undefined): Promise<Duplex | undefined> {
    if (!this.expectOpen('switchProtocol') || this.#refuses(101)) return undefined;
    if (this.#exchange.upgrade === undefined) {
      throw new DroverError('DROVER_INVALID_REPLY', 'The client asked for no upgrade');
    }
    let response: OutgoingResponse = {
      status: 101,
      headers: addHeaders(this.#staged(), given),
      body: undefined,
    };
    this.state = 'switching';
    try {
      if (this.#hooks) response = await runResponseHooks(this.#hooks, response, this.#req);
    } catch (error) {
      this.#hookFailed(error);
      return undefined;
    }
    if (response.status !== 101 || this.#exchange.closed) {
      this.state = 'sent';
      this.#deliver(response);
      return undefined;
    }
    this.state = 'switched';
    this.#hooks = undefined;
    return this.#exchange.switchProtocol(response.headers);
  }

  /** Completes whatever the middlewares left undone. */
  finish(): void {
    this.over = true;
    if (this.state === 'open') this.send(204);
    else if (this.state === 'streaming') this.end();
  }

  /** Cuts a reply that its handler cannot complete. A complete one is left to finish sending. */
  abandon(): void {
    if (this.state !== 'open' && this.state !== 'sent') this.#cut();
  }

  /** From here on, whatever a handler that timed out still sends is dropped without an error. */
  ignoreHandler(): void {
    this.over = true;
    this.#strayLogged = true;
    if (this.state === 'open') this.errorsOnly = true;
  }

  /** Makes sure that `close` is called, which only a request with a Lifetime gets. */
  watchExchange(): void {
    this.#req[LIFETIME]();
  }

  /** The exchange is over, so whatever is still being sent is stopped. */
  close(): void {
    this.#queue?.cancel();
    this.#sender?.stop();
  }

  sendFailed(error: unknown): void {
    // A stream that is stopped because the client disconnected may report an error of its own.
    if (this.#exchange.aborted) return;
    // Log this failure, and not the calls that the handler makes before it notices.
    this.#strayLogged = true;
    if (this.status === undefined && ++this.#failures < MAX_ATTEMPTS) {
      this.#queue?.cancel();
      this.state = 'open';
    } else {
      this.#cut();
    }
    this.#context.fail(error, this.#req);
  }

  #refuses(status: number): boolean {
    return this.errorsOnly === true && status < 400;
  }

  #staged(): HeaderMap {
    // V8 is slow to add properties to a spread's copy.
    return this.stagedHeaders ? Object.assign({}, this.stagedHeaders) : {};
  }

  #commit(state: 'sent' | 'streaming', response: OutgoingResponse): void {
    this.state = state;
    this.stagedBody = undefined;
    if (!this.#hooks) {
      this.#deliver(response);
      return;
    }
    // A hook may put another body in its place.
    if (state === 'sent') this.#discardLater(response.body);
    else if (this.#exchange.closed) this.close();
    else this.watchExchange();
    try {
      const result = runResponseHooks(this.#hooks, response, this.#req);
      if (!isPromise(result)) this.#deliver(result);
      else result.then(this.#deliver.bind(this), this.#hookFailed.bind(this));
    } catch (error) {
      this.#hookFailed(error);
    }
  }

  #deliver({ status, headers, body }: OutgoingResponse): void {
    try {
      this.sender.send(status, headers, body);
      // They are needed again only for the error's reply, if no head could be sent.
      if (this.status !== undefined) this.#hooks = undefined;
    } catch (error) {
      discardBody(body);
      this.sendFailed(error);
    }
  }

  #hookFailed(error: unknown): void {
    // The hooks would only fail again on the error's reply.
    this.#hooks = undefined;
    this.sendFailed(error);
  }

  #cut(): void {
    this.#queue?.cancel();
    this.#exchange.cut();
  }

  #discardLater(body: ReplyBody | undefined): void {
    if (body === undefined || isChunk(body)) return;
    this.#req[LIFETIME]().onComplete(() => discardBody(body));
  }

  #openQueue(method: string): BodyQueue | undefined {
    if (this.state === 'streaming') return this.#queue;
    // Nobody can know the moment at which a client leaves, so a late write is no mistake.
    if (this.#exchange.aborted) return undefined;
    const when = this.state === 'open' ? 'before streamReply' : 'after the reply was complete';
    this.#misuse(new DroverError('DROVER_NOT_STREAMING', `${method} was called ${when}`));
    return undefined;
  }

  /** Throws if the handler is still running. Later it only logs, since a throw could end the process. */
  #misuse(error: DroverError): void {
    if (!this.over && !this.#exchange.closed) throw error;
    this.#logStray(error);
  }

  #logStray(error: DroverError): void {
    if (this.#strayLogged) return;
    this.#strayLogged = true;
    this.#context.report(error, this.#req);
  }
}

function alreadyReplied(what: string): DroverError {
  return new DroverError(
    'DROVER_ALREADY_REPLIED',
    `${what}, but the request is already replied to`,
  );
}
