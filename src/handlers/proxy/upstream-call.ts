import type { ClientRequest, IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { type HttpError, refusal } from '../../errors.js';
import { ignore } from '../../promises.js';
import { clientLeft } from '../../req/lifetime.js';
import type { Req } from '../../req/req.js';
import { endToEnd } from './proxy-headers.js';
import type { RequestHead, Upstream } from './upstream.js';

/** These may be sent twice (RFC 9110 9.2.2). */
const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE']);
/** The 1xx replies that are passed on. A client that does not read would let more of them pile up. */
const MAX_HINTS = 8;

export interface Answer {
  readonly response: IncomingMessage;
  /** The connection, if the upstream has switched protocols. */
  readonly socket?: Socket;
}

export function badGateway(what: string, cause?: unknown): HttpError {
  return refusal('DROVER_BAD_GATEWAY', `The upstream ${what}`, { cause });
}

export function gatewayTimeout(timeout: number): HttpError {
  return refusal('DROVER_GATEWAY_TIMEOUT', `The upstream was silent for ${timeout} ms`);
}

/** One request to the upstream. It sends the client's body, and ends when the client's exchange does. */
export class UpstreamCall {
  #resolve!: (answer: Answer) => void;
  #reject!: (error: unknown) => void;
  /** Resolves when the reply's head has come. */
  readonly answer = new Promise<Answer>((resolve, reject) => {
    this.#resolve = resolve;
    this.#reject = reject;
  });
  /** Why the call was given up, if it was. */
  failure: unknown;

  readonly #req: Req;
  readonly #upstream: Upstream;
  readonly #head: RequestHead;
  readonly #timeout: number;
  #request: ClientRequest;
  #response: IncomingMessage | undefined;
  #timer: NodeJS.Timeout | undefined;
  #hints = 0;
  #mayRetry: boolean;

  constructor(req: Req, upstream: Upstream, head: RequestHead, timeout: number) {
    this.#req = req;
    this.#upstream = upstream;
    this.#head = head;
    this.#timeout = timeout;
    this.#mayRetry = !req.hasBody && IDEMPOTENT.has(head.method);
    this.#request = this.#open();
    req.onComplete(() => this.#release());
    if (req.hasBody) this.#sendBody().catch((error) => this.abort(error));
    else this.#endRequest();
  }

  abort(error: unknown): void {
    clearTimeout(this.#timer);
    this.failure ??= error;
    this.#reject(error);
    this.#request.destroy();
  }

  #open(): ClientRequest {
    const request = this.#upstream.request(this.#head);
    request.on('response', (response) => this.#answered({ response }));
    request.on('error', (error) => this.#broke(error));
    request.on('information', ({ statusCode, headers }) => {
      if (statusCode <= 101 || ++this.#hints > MAX_HINTS || this.#req.replied) return;
      this.#req.inform(statusCode, endToEnd(headers));
    });
    request.on('upgrade', (response, socket, early) => {
      if (early.length > 0) socket.unshift(early);
      this.#answered({ response, socket: socket.on('error', ignore) });
    });
    return request;
  }

  #answered(answer: Answer): void {
    clearTimeout(this.#timer);
    this.#response = answer.response;
    this.#resolve(answer);
  }

  #broke(error: NodeJS.ErrnoException): void {
    // Once the reply has begun, its body reports any break.
    if (this.#response || this.failure) return;
    // The upstream closed an idle connection just as it was taken, and perhaps the others too.
    const wasStale =
      this.#request.reusedSocket && ['ECONNRESET', 'EPIPE'].includes(error.code ?? '');
    if (wasStale && this.#mayRetry) {
      this.#mayRetry = false;
      this.#upstream.pool.closeIdle();
      this.#request = this.#open().end();
    } else {
      this.abort(badGateway(`${this.#upstream.origin} gave no reply`, error));
    }
  }

  async #sendBody(): Promise<void> {
    const request = this.#request;
    // Not at once: the body may be refused by its length, or be here in time to leave with the head.
    // `flushHeaders` would send the head as UTF-8.
    const sendHead = setImmediate(
      () => request.writableEnded || request.destroyed || request.write('', 'latin1'),
    );
    for await (const chunk of this.#req.readChunks({ decompress: false })) {
      clearImmediate(sendHead);
      if (request.destroyed) return;
      if (request.write(chunk)) continue;
      this.#startWaiting();
      await drained(request);
      clearTimeout(this.#timer);
    }
    if (!request.destroyed) this.#endRequest();
  }

  #endRequest(): void {
    this.#request.end();
    this.#startWaiting();
  }

  /** Only the upstream's time counts, so a slow upload is left to the listener's own timeouts. */
  #startWaiting(): void {
    if (this.#response) return;
    this.#timer = setTimeout(() => this.abort(gatewayTimeout(this.#timeout)), this.#timeout);
  }

  /** The connection can serve another request only if both messages were complete. */
  #release(): void {
    if (this.#response?.complete && this.#request.writableFinished) this.#response.resume();
    else this.abort(clientLeft());
  }
}

function drained(request: ClientRequest): Promise<void> {
  return new Promise((resolve) => {
    const done = () => {
      request.off('drain', done).off('close', done);
      resolve();
    };
    request.on('drain', done).on('close', done);
  });
}
