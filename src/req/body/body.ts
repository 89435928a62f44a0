import { DroverError, refusal } from '../../errors.js';
import { parseHeader } from '../../http/parse-header.js';
import { parseUrlencoded } from '../../http/urlencoded.js';
import { checkOptions, is } from '../../options.js';
import type { Context } from '../context.js';
import type { Exchange } from '../exchange.js';
import { type Chunks, collect, limitSize, tooLarge } from './chunks.js';
import { codingsOf, decompress } from './decompress.js';
import { type Part, readParts } from './multipart.js';
import { receive } from './receive.js';
import { decodeStrictly, decodeText, encodingOf } from './text.js';

export interface ReadOptions {
  /** Bytes, counted after decoding. Default: `limits.maxBodySize`, or `maxUploadSize` for pieces. */
  maxSize?: number;
  /** The longest wait for the next bytes. Default: `timeouts.body`. */
  timeout?: number;
  /** Whether to answer `Expect: 100-continue`. Default: true. */
  continue?: boolean;
}

const READ_RULES = { maxSize: is.integer(0), timeout: is.duration, continue: is.boolean };
const NO_CODINGS: readonly string[] = [];

type Settings = Pick<Context<unknown>, 'limits' | 'timeouts'>;

/** The one reading of a request's body. */
export class Body {
  readonly #exchange: Exchange;
  readonly #settings: Settings;
  #claimed = false;
  /** Bytes taken from the wire. */
  received = 0;

  constructor(exchange: Exchange, settings: Settings) {
    this.#exchange = exchange;
    this.#settings = settings;
  }

  async bytes(options: ReadOptions | undefined): Promise<Buffer> {
    const exchange = this.#exchange;
    const maxSize = options?.maxSize ?? this.#settings.limits.maxBodySize;
    const codings = this.#claim(options, maxSize);
    if (!exchange.hasBody) return Buffer.alloc(0);

    // A small body is usually in the same packet as its head, and is parsed within this turn.
    await undefined;
    const length = exchange.body.readableLength;
    if (codings.length === 0 && length === Number(exchange.headers['content-length'])) {
      exchange.bodyState = 'read';
      this.received = length;
      return exchange.body.read();
    }
    return collect(this.#decoded(codings, maxSize, options));
  }

  async text(options: ReadOptions | undefined): Promise<string> {
    const encoding = this.#encoding();
    return decodeText(await this.bytes(options), encoding);
  }

  async json(options: ReadOptions | undefined): Promise<unknown> {
    const encoding = this.#encoding();
    const text = decodeText(await this.bytes(options), encoding);
    try {
      return JSON.parse(text);
    } catch (error) {
      // V8's message quotes the body, which may hold a secret; only its position is passed on.
      const [position = ''] = / at position \d+/.exec((error as Error).message) ?? [];
      const why = text.trim() === '' ? ': it is empty' : position;
      throw refusal('DROVER_BAD_BODY', `The body is not valid JSON${why}`);
    }
  }

  async pairs(options: ReadOptions | undefined): Promise<[string, string | true][]> {
    const encoding = this.#encoding();
    const bytes = await this.bytes(options);
    const { maxFields } = this.#settings.limits;
    const decode = (raw: Buffer) => decodeStrictly(raw, encoding);
    // Escapes stand for bytes in the form's own charset, so a legacy one is decoded after them.
    const pairs = encoding.startsWith('utf')
      ? parseUrlencoded(decodeText(bytes, encoding), undefined, maxFields)
      : parseUrlencoded(bytes.toString('latin1'), decode, maxFields);
    if (pairs) return pairs;
    throw refusal('DROVER_BAD_BODY', 'The form holds a bad escape, or one that is not UTF-8');
  }

  async *chunks(options: ReadOptions | undefined): Chunks {
    const maxSize = options?.maxSize ?? this.#settings.limits.maxUploadSize;
    const codings = this.#claim(options, maxSize);
    if (this.#exchange.hasBody) yield* this.#decoded(codings, maxSize, options);
  }

  parts(options: ReadOptions | undefined): AsyncGenerator<Part, void, undefined> {
    const contentType = this.#exchange.headers['content-type'];
    return readParts(contentType, this.chunks(options), this.#settings.limits);
  }

  #encoding(): string {
    const header = this.#exchange.headers['content-type'];
    if (header === undefined || !header.includes(';')) return encodingOf();
    return encodingOf(parseHeader('content-type', header)?.params.charset);
  }

  /** Refuses what the head already rules out, asks the client for the body, and gives its codings. */
  #claim(options: ReadOptions | undefined, maxSize: number): readonly string[] {
    const exchange = this.#exchange;
    if (options !== undefined) checkOptions('Reading the body', options, READ_RULES);
    if (this.#claimed) throw alreadyRead('The body was already read, and can be read only once');
    this.#claimed = true;
    if (!exchange.hasBody) return NO_CODINGS;
    if (exchange.body.readableFlowing) {
      throw alreadyRead('The body was dropped when the reply was complete; read it first');
    }

    const { headers } = exchange;
    const encoding = headers['content-encoding'];
    const codings = encoding === undefined ? NO_CODINGS : codingsOf(encoding);
    if (Number(headers['content-length']) > wireLimit(codings, maxSize)) {
      throw tooLarge('body', maxSize);
    }
    exchange.bodyState = 'reading';
    // Tells Node at once that the body is wanted, even if the reply is sent first.
    exchange.body.read(0);
    if (headers.expect !== undefined && options?.continue !== false) exchange.inform(100, {});
    return codings;
  }

  #decoded(codings: readonly string[], maxSize: number, options: ReadOptions | undefined): Chunks {
    const { body, upload } = this.#settings.timeouts;
    const patience = { timeout: options?.timeout ?? body, total: upload };
    let chunks = receive(this.#exchange, patience, (bytes) => {
      this.received += bytes;
    });
    for (const coding of codings) {
      chunks = decompress(limitSize(chunks, 'body', wireLimit(codings, maxSize)), coding);
    }
    return limitSize(chunks, 'body', maxSize);
  }
}

/** Compressing what does not shrink adds a little, which should not count against the sender. */
function wireLimit(codings: readonly string[], maxSize: number): number {
  return codings.length === 0 ? maxSize : Math.ceil(maxSize * 1.01) + 1024;
}

function alreadyRead(message: string): DroverError {
  return new DroverError('DROVER_BODY_ALREADY_READ', message);
}
