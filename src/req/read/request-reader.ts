import type { PeerCertificate } from 'node:tls';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { checkPairs, type InputSpec } from '../../constraints/check.js';
import { isSchema, mustBeSync } from '../../constraints/constraint.js';
import type { Fields, Matched, Pairs } from '../../constraints/fields.js';
import { checkedValue } from '../../constraints/validation-error.js';
import { refusal } from '../../errors.js';
import { parseCookies } from '../../http/cookies.js';
import { type ParsedHeaders, parseHeader } from '../../http/parse-header.js';
import { allDecoded, named, splitQuery } from '../../http/urlencoded.js';
import { andThen, awaitableLater } from '../../promises.js';
import type { Context } from '../context.js';
import type { Address, Exchange, HttpVersion, ProxyHeader, RequestHeaders } from '../exchange.js';
import { ADMIT, BODY, CONTEXT, EXCHANGE } from '../internals.js';
import { unmarkEtags } from '../reply/compress.js';
import { addressAsHost, defaultPort, parseAuthority } from './authority.js';
import { Body, type ReadOptions } from './body/body.js';
import type { Part } from './body/multipart.js';
import { connectedAddress, forwardedPort, readForwarded } from './forwarded.js';
import { checkJsonItems } from './json-items.js';
import { parseTarget } from './target.js';
import { formatUri, type UriOverrides } from './uri.js';

type Settings = Pick<
  Context<unknown>,
  'limits' | 'timeouts' | 'trust' | 'compress' | 'givenMaxJsonItems'
>;

/** @internal */
export const OPEN_BODY = Symbol('open body');

/** The half of Req that reads what the client sent. */
export abstract class RequestReader {
  /** @internal */
  readonly [EXCHANGE]: Exchange;
  /** @internal */
  [BODY]: Body | undefined;
  /** @internal */
  abstract readonly [CONTEXT]: Settings;

  method: string;
  readonly version: HttpVersion;
  scheme: 'http' | 'https';
  /** Lower-case, without the port. */
  host = '';
  port = 0;
  /** The path as the router sees it: dot segments are resolved, and needless escapes are decoded. */
  path = '';
  /** The query as sent, without the `?`. */
  qs = '';
  /** By lower-case name. Repeats are joined with commas, but equal repeats of one value count once. */
  headers: RequestHeaders;
  /** The client's address, as told by a PROXY header or by proxies named in `trustProxy`. */
  ip: string;
  // Not in Req itself, where it would clash with a program's own `interface Req { id: number }`.
  /** A string from the `requestId` middleware, or whatever the program has set first. */
  // biome-ignore lint/suspicious/noExplicitAny: a program may declare an `id` of any type, and still read this one as a string
  declare id?: any;

  /** @internal */
  constructor(exchange: Exchange) {
    this[EXCHANGE] = exchange;
    this.method = exchange.method;
    this.version = exchange.version;
    this.scheme = exchange.connection.secure ? 'https' : 'http';
    this.headers = exchange.headers;
    this.ip = connectedAddress(exchange.connection);
  }

  /**
   * Parses the target and the host, and throws the 4xx if they are bad. The constructor does not do
   * this, so that hooks get a Req for a refused request too.
   * @internal
   */
  [ADMIT](): void {
    const { [EXCHANGE]: exchange, headers } = this;
    const { limits, trust, compress } = this[CONTEXT];
    const forwarded = trust && readForwarded(this.ip, headers, trust);
    if (forwarded) {
      this.ip = forwarded.ip;
      this.scheme = forwarded.scheme ?? this.scheme;
    }
    if (exchange.target.length > limits.maxTargetLength) {
      const detail = `The request target is longer than ${limits.maxTargetLength} bytes`;
      throw refusal('DROVER_TARGET_TOO_LONG', detail);
    }
    if (exchange.refusal) throw exchange.refusal;

    const target = parseTarget(this.method, exchange.target);
    this.path = target.path;
    this.qs = target.qs;
    // The target's host counts, but the header must be sound all the same (RFC 9112 3.2).
    if (target.authority !== undefined) this.#locate(headers.host);
    this.#locate(forwarded?.authority ?? target.authority ?? headers.host);
    if (forwarded) this.port = forwardedPort(forwarded) ?? this.port;

    if (headers.expect !== undefined && headers.expect.toLowerCase() !== '100-continue') {
      throw refusal('DROVER_EXPECTATION_FAILED', 'The only expectation known is 100-continue');
    }
    if (compress) this.headers = unmarkEtags(headers);
  }

  #locate(authority: string | undefined): void {
    if (authority !== undefined) {
      const { host, port } = parseAuthority(authority);
      this.host = host;
      this.port = port ?? defaultPort(this.scheme);
    } else if (this.version === 'HTTP/1.0') {
      this.host = addressAsHost(this.sock.address) || 'localhost';
      this.port = this.sock.port || defaultPort(this.scheme);
    } else {
      throw refusal('DROVER_BAD_HOST', 'The request names no host');
    }
  }

  /** The socket's other end, which may be a proxy. */
  get peer(): Address {
    return this[EXCHANGE].connection.peer;
  }

  /** The socket's own end. */
  get sock(): Address {
    return this[EXCHANGE].connection.sock;
  }

  /** The client's TLS certificate, if it sent one that the listener's `ca` vouches for. */
  get cert(): PeerCertificate | undefined {
    return this[EXCHANGE].connection.cert;
  }

  get proxyHeader(): ProxyHeader | undefined {
    return this[EXCHANGE].connection.proxyHeader;
  }

  /** The protocol that the client asks to switch to, on HTTP/1.1 or HTTP/2. */
  get upgrade(): 'websocket' | undefined {
    return this[EXCHANGE].upgrade;
  }

  /**
   * The request's URI, with any parts replaced.
   *
   * @example
   * req.uri({ host: null, qs: 'page=2' }); // '/notes?page=2'
   */
  uri(overrides: UriOverrides = {}): string {
    return formatUri(this, overrides);
  }

  header(name: string): string | undefined;
  header<D>(name: string, fallback: D): string | D;
  header(name: string, fallback?: unknown): unknown {
    const value = this.headers[name.toLowerCase()];
    return typeof value === 'string' ? value : fallback;
  }

  /** A header as a structure, typed by its name. A malformed one ends the request with 400. */
  parseHeader<N extends keyof ParsedHeaders>(name: N): ParsedHeaders[N] | undefined;
  parseHeader<N extends keyof ParsedHeaders, D extends ParsedHeaders[N] | null>(
    name: N,
    fallback: D,
  ): ParsedHeaders[N] | D;
  parseHeader(name: keyof ParsedHeaders, fallback?: unknown): unknown {
    const lower = name.toLowerCase() as keyof ParsedHeaders;
    const value = this.headers[lower];
    return (value === undefined ? undefined : parseHeader(lower, value)) ?? fallback;
  }

  parseQs(): Pairs {
    const pairs = allDecoded(splitQuery(this.qs));
    if (pairs) return pairs;
    throw refusal('DROVER_BAD_TARGET', 'The query holds a bad escape, or one that is not UTF-8');
  }

  /**
   * Checks the query against a table of fields or an object schema, and returns the converted
   * values. If any field is missing or invalid, it throws a `ValidationError`, which is a 400.
   *
   * @example
   * const { id, lang } = req.matchQs({ id: int, lang: optional(text, 'en') });
   * const { tag } = req.matchQs(z.object({ tag: z.array(z.string()) }));
   */
  matchQs<S extends StandardSchemaV1>(schema: S): StandardSchemaV1.InferOutput<S>;
  matchQs<F extends Fields>(fields: F): Matched<F>;
  matchQs(spec: InputSpec): unknown {
    const result = checkPairs('query', spec, named(splitQuery(this.qs)));
    return checkedValue(mustBeSync(result, 'The schema of matchQs'));
  }

  parseCookies(): Pairs {
    return parseCookies(this.headers.cookie ?? '');
  }

  /** Like `matchQs`. If two cookies have one name, the first counts: it has the longer path. */
  matchCookies<S extends StandardSchemaV1>(schema: S): StandardSchemaV1.InferOutput<S>;
  matchCookies<F extends Fields>(fields: F): Matched<F>;
  matchCookies(spec: InputSpec): unknown {
    const result = checkPairs('cookie', spec, this.parseCookies());
    return checkedValue(mustBeSync(result, 'The schema of matchCookies'));
  }

  get hasBody(): boolean {
    return this[EXCHANGE].hasBody;
  }

  /** The body's length on the wire. If it was not declared, undefined until it has been read. */
  get bodyLength(): number | undefined {
    const { hasBody, headers, bodyState } = this[EXCHANGE];
    if (!hasBody) return 0;
    if (bodyState === 'read') return this[BODY]?.received;
    return headers['content-length'] === undefined ? undefined : Number(headers['content-length']);
  }

  readBody(options?: ReadOptions): Promise<Buffer> {
    return awaitableLater(this[OPEN_BODY]().bytes(options));
  }

  /** Decodes by the byte-order mark or `charset`, or else as UTF-8. */
  readText(options?: ReadOptions): Promise<string> {
    return awaitableLater(this[OPEN_BODY]().text(options));
  }

  /**
   * Reads JSON. With a Standard Schema the result is typed, and a 400 lists each bad field.
   *
   * @example
   * const { title } = await req.readJson(z.object({ title: z.string() }));
   */
  readJson<S extends StandardSchemaV1>(
    schema: S,
    options?: ReadOptions,
  ): Promise<StandardSchemaV1.InferOutput<S>>;
  readJson(options?: ReadOptions): Promise<unknown>;
  readJson(first?: StandardSchemaV1 | ReadOptions, options?: ReadOptions): Promise<unknown> {
    if (!isSchema(first)) return awaitableLater(this[OPEN_BODY]().json(first ?? options));
    const reading = this[OPEN_BODY]().json(options);
    const { givenMaxJsonItems, limits } = this[CONTEXT];
    const maxSize = options?.maxSize ?? limits.maxBodySize;
    const check = (value: unknown) =>
      andThen(checkJsonItems(first, value, givenMaxJsonItems, maxSize), checkedValue);
    return awaitableLater(reading.then(check));
  }

  readUrlencodedBody(options?: ReadOptions): Promise<Pairs> {
    return awaitableLater(this[OPEN_BODY]().pairs(options));
  }

  /** Like `matchQs`, for a urlencoded form. The schema may be asynchronous. */
  matchUrlencodedBody<S extends StandardSchemaV1>(
    schema: S,
    options?: ReadOptions,
  ): Promise<StandardSchemaV1.InferOutput<S>>;
  matchUrlencodedBody<F extends Fields>(fields: F, options?: ReadOptions): Promise<Matched<F>>;
  matchUrlencodedBody(spec: InputSpec, options?: ReadOptions): Promise<unknown> {
    const reading = this[OPEN_BODY]().fields(options);
    const checking = reading.then((pairs) => checkPairs('body', spec, pairs));
    return awaitableLater(checking.then(checkedValue));
  }

  /** The body in pieces, as they arrive. */
  readChunks(options?: ReadOptions): AsyncIterable<Buffer> {
    return this[OPEN_BODY]().chunks(options);
  }

  /**
   * A multipart body's parts, as they arrive. Read each one before asking for the next.
   *
   * @example
   * for await (const part of req.readParts()) await writeFile(target, part.readChunks());
   */
  readParts(options?: ReadOptions): AsyncIterable<Part> {
    return this[OPEN_BODY]().parts(options);
  }

  /** @internal */
  [OPEN_BODY](): Body {
    this[BODY] ??= new Body(this[EXCHANGE], this[CONTEXT]);
    return this[BODY];
  }
}
