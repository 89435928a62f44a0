import {
  type Attributes,
  type Context,
  context,
  createContextKey,
  propagation,
  type Span,
  SpanKind,
  SpanStatusCode,
  trace,
} from '@opentelemetry/api';
import { isError } from '../errors.js';
import { HttpError, type Req } from '../index.js';
import {
  type Reportable,
  reportedMethod,
  sharedAttributes,
  spanAttributes,
  spanName,
} from './attributes.js';
import { durationHistogram, tracer } from './instruments.js';

/** The server span of one request. */
export interface RequestSpan {
  /** The context in which the span is active. */
  readonly context: Context;
  routed(route: string): void;
  failed(error: unknown): void;
  /** `status` is undefined if the client disconnected before a reply began. */
  end(status: number | undefined, aborted: boolean): void;
}

/** What the stock HTTP instrumentation leaves in the context, for a framework to add its route to. */
interface RpcMetadata {
  readonly type: string;
  readonly span: Span;
  route?: string;
}

/** The key of `getRPCMetadata` in @opentelemetry/core. Keys of one name are the same symbol. */
const RPC_METADATA = createContextKey('OpenTelemetry SDK Context Key RPC_METADATA');

const adopted = new WeakSet<RpcMetadata>();

/** Starts a span, unless the stock HTTP instrumentation has started one for this request. */
export function openSpan(req: Req, reportable: Reportable): RequestSpan {
  const metadata = context.active().getValue(RPC_METADATA) as RpcMetadata | undefined;
  // That instrumentation does not see HTTP/2, so a span that is found there is another request's.
  if (req.version === 'HTTP/2' || metadata?.type !== 'http' || adopted.has(metadata)) {
    return new OwnSpan(req, reportable);
  }
  adopted.add(metadata);
  return new AdoptedSpan(req, metadata, reportable);
}

class OwnSpan implements RequestSpan {
  readonly context: Context;
  readonly #span: Span;
  readonly #method: string;
  readonly #metricAttributes: Attributes;
  readonly #startedAt = performance.now();
  #errorType: string | undefined;
  #ended = false;

  constructor(req: Req, reportable: Reportable) {
    // A span that was active when the listener started is not the parent of its requests.
    const detached = trace.deleteSpan(context.active()).deleteValue(RPC_METADATA);
    const parent = propagation.extract(detached, req.headers);
    const options = { kind: SpanKind.SERVER, attributes: spanAttributes(req, reportable) };
    this.#method = reportedMethod(req, reportable);
    this.#metricAttributes = sharedAttributes(req, this.#method);
    this.#span = tracer().startSpan(spanName(this.#method, req.route), options, parent);
    this.context = trace.setSpan(parent, this.#span);
  }

  routed(route: string): void {
    this.#span.updateName(spanName(this.#method, route)).setAttribute('http.route', route);
    this.#metricAttributes['http.route'] = route;
  }

  failed(error: unknown): void {
    if (this.#ended || !isServerFault(error)) return;
    record(this.#span, error);
    this.#errorType ??= typeOf(error);
  }

  end(status: number | undefined, aborted: boolean): void {
    if (this.#ended) return;
    this.#ended = true;
    const outcome: Attributes = {};
    if (status !== undefined) outcome['http.response.status_code'] = status;
    const isServerError = status !== undefined && status >= 500;
    if (isServerError || (aborted && this.#errorType !== undefined)) {
      outcome['error.type'] = this.#errorType ?? String(status);
      this.#span.setStatus({ code: SpanStatusCode.ERROR });
    }
    this.#span.setAttributes(outcome).end();

    const seconds = (performance.now() - this.#startedAt) / 1000;
    durationHistogram().record(seconds, { ...this.#metricAttributes, ...outcome }, this.context);
  }
}

/** The stock instrumentation ends this span and records its duration. */
class AdoptedSpan implements RequestSpan {
  readonly context = context.active();
  readonly #metadata: RpcMetadata;
  readonly #method: string;

  constructor(req: Req, metadata: RpcMetadata, reportable: Reportable) {
    this.#metadata = metadata;
    this.#method = reportedMethod(req, reportable);
    // It knows neither of TLS, which the listener ends itself, nor of `trustProxy`.
    metadata.span.setAttribute('url.scheme', req.scheme);
    if (req.ip !== '') metadata.span.setAttribute('client.address', req.ip);
  }

  routed(route: string): void {
    this.#metadata.route = route;
    this.#metadata.span.updateName(spanName(this.#method, route)).setAttribute('http.route', route);
  }

  failed(error: unknown): void {
    const { span } = this.#metadata;
    if (span.isRecording() && isServerFault(error)) record(span, error);
  }

  end(): void {}
}

function isServerFault(error: unknown): boolean {
  return !(error instanceof HttpError && error.status < 500);
}

function record(span: Span, error: unknown): void {
  span.recordException(isError(error) ? error : `A value of type ${typeof error} was thrown`);
}

function typeOf(error: unknown): string {
  if (error instanceof HttpError) return error.code ?? String(error.status);
  return isError(error) ? error.name : '_OTHER';
}
