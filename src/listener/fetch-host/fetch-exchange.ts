import type { Duplex, Readable, Writable } from 'node:stream';
import { DroverError, HttpError, refusal } from '../../errors.js';
import type { ConnectionInfo, Exchange, RequestHeaders } from '../../req/exchange.js';
import { defaultPort } from '../../req/read/authority.js';
import type { HeaderMap } from '../../req/reply/reply-headers.js';
import { toAddress } from '../connection.js';
import { namesWebSocket } from '../upgrade-header.js';
import { readableBody, replyPipe } from './web-streams.js';

const NO_WEBSOCKETS =
  'A WebSocket cannot be opened through toFetch: a Request has no connection to take over';
const NO_TRAILERS = 'Trailers are dropped under toFetch: a Response cannot carry them';
const USED_BODY = 'The body of the Request was read before toFetch got it; pass request.clone()';

/** nginx's status for a client that left. The host has nobody to send it to, and a rejection would be logged. */
const CLIENT_LEFT = 499;

/** A Request and its Response, as an exchange. */
export class FetchExchange implements Exchange {
  readonly connection: ConnectionInfo;
  readonly version = 'HTTP/1.1';
  readonly method: string;
  readonly target: string;
  readonly headers: RequestHeaders;
  readonly upgrade = undefined;
  readonly refusal: HttpError | undefined;
  readonly hasBody: boolean;
  readonly body: Readable;
  bodyState: Exchange['bodyState'] = 'unread';
  declare failure: Exchange['failure'];
  closed = false;
  aborted = false;

  #respond!: (response: Response) => void;
  /** Resolves as soon as the head is known. */
  readonly response = new Promise<Response>((resolve) => {
    this.#respond = resolve;
  });
  /** Kept because a Request's signal follows its source only until the Request is collected. */
  readonly #request: Request;
  readonly #warn: (message: string) => void;
  readonly #onAbort = () => this.cut();
  #sink: Writable | undefined;
  #closeCallback: (() => void) | undefined;

  constructor(request: Request, clientAddress: string, warn: (message: string) => void) {
    const url = new URL(request.url);
    const scheme = url.protocol.slice(0, -1);
    this.#request = request;
    this.#warn = warn;
    this.connection = {
      secure: scheme === 'https',
      peer: toAddress(clientAddress),
      sock: toAddress('', Number(url.port) || defaultPort(scheme)),
      cert: undefined,
      proxyHeader: undefined,
    };
    this.method = request.method;
    this.target = `${url.pathname}${url.search}`;
    this.headers = { ...Object.fromEntries(request.headers), host: url.host };
    this.hasBody = request.body !== null && this.headers['content-length'] !== '0';
    this.body = readableBody(request);

    if (namesWebSocket(this.headers.upgrade)) {
      warn(NO_WEBSOCKETS);
      this.refusal = refusal('DROVER_BAD_HEADER', NO_WEBSOCKETS);
    } else if (this.hasBody && (request.bodyUsed || request.body?.locked)) {
      this.refusal = new HttpError(500, USED_BODY);
    }
    if (request.signal.aborted) this.cut();
    else request.signal.addEventListener('abort', this.#onAbort);
  }

  takeWholeBody(): undefined {}

  onClose(callback: () => void): void {
    this.#closeCallback = callback;
  }

  // Both are hints, which any client may decline.
  inform(): void {}
  push(): void {}

  send(status: number, headers: HeaderMap, body?: string | Uint8Array): void {
    // Even an empty string would give the Response a content-type.
    this.#respond(new Response(body?.length ? body : null, { status, headers: toPairs(headers) }));
    // As on a socket, the exchange is not over within the call that replies.
    queueMicrotask(() => this.#close(false));
  }

  open(status: number, headers: HeaderMap): Writable {
    const { sink, body } = replyPipe();
    // Deno aborts the signal after a good reply too. If its client leaves, it cancels the body.
    if (process.versions.deno) this.#request.signal.removeEventListener('abort', this.#onAbort);
    this.#respond(new Response(body, { status, headers: toPairs(headers) }));
    this.#sink = sink.on('close', () => this.#close(!sink.writableFinished));
    return sink;
  }

  end(trailers: HeaderMap | undefined): void {
    if (trailers) this.#warn(NO_TRAILERS);
    if (!this.closed) this.#sink?.end();
  }

  cut(): void {
    if (this.closed) return;
    this.#sink?.destroy(new Error('The reply was cut'));
    this.#respond(new Response(null, { status: this.#request.signal.aborted ? CLIENT_LEFT : 500 }));
    this.#close(true);
  }

  switchProtocol(): Duplex {
    throw new DroverError('DROVER_INVALID_REPLY', NO_WEBSOCKETS);
  }

  #close(aborted: boolean): void {
    if (this.closed) return;
    this.closed = true;
    this.aborted = aborted;
    this.#request.signal.removeEventListener('abort', this.#onAbort);
    if (aborted) this.body.destroy();
    // `cut` is called while an error is being answered, and the hooks come after that.
    if (this.#closeCallback) queueMicrotask(this.#closeCallback);
  }
}

function toPairs(headers: HeaderMap): [string, string][] {
  return Object.entries(headers).flatMap(([name, value]) =>
    [value].flat().map((item): [string, string] => [name, item]),
  );
}
