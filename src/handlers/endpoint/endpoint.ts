import type { InputSpec } from '../../constraints/check.js';
import { type Checked, checkedValues } from '../../constraints/validation-error.js';
import { DroverError, isError } from '../../errors.js';
import { checkOptions } from '../../options.js';
import { type Handler, Switch } from '../../pipeline/handler-contract.js';
import type { Known, NoCall, Offered } from '../../pipeline/inference.js';
import {
  type Middlewares,
  type OptsNeededBy,
  type PromisedBy,
  stop,
} from '../../pipeline/middleware.js';
import type { BindingsNeededBy, InOrder, Unmet, UnmetIn } from '../../pipeline/needs.js';
import { type Awaitable, andThen, isPromise } from '../../promises.js';
import { checkCookies, checkForm, checkHeaders, checkQuery } from '../../req/read/check-input.js';
import type { ReplyHeaders } from '../../req/reply/reply-headers.js';
import type { AnyBindings, Req } from '../../req/req.js';
import { type BodySpec, Form, isOptionalBody } from './body-spec.js';
import {
  describeEndpoint,
  ENDPOINT_RULES,
  type EndpointOptions,
  faultsOfEndpoint,
  type Input,
} from './endpoint-options.js';
import { behind } from './guarded.js';
import { checkJson } from './read-input.js';
import { checkReply, type Replies, sendDeclared } from './replies.js';
import { StatusReply } from './status-reply.js';

const UNDECLARED: Checked = { value: undefined };

/** Not for calling: see `NoCall`. */
export function endpoint<T>(...none: NoCall): () => T;
/**
 * A handler with a contract. Its schemas check the request, type the handler, filter the reply and
 * describe the route in the OpenAPI document.
 *
 * @example
 * const addNote = endpoint({
 *   body: NewNote,
 *   replies: { 201: Note, 409: Clash },
 *   handle: ({ body }) => (notes.has(body.title) ? withStatus(409, body) : notes.add(body)),
 * });
 */
export function endpoint<
  Opts = unknown,
  Bindings = AnyBindings,
  Promised = unknown,
  Query extends InputSpec | undefined = undefined,
  Headers extends InputSpec | undefined = undefined,
  Cookies extends InputSpec | undefined = undefined,
  Body extends BodySpec | undefined = undefined,
  R extends Replies | undefined = undefined,
  const List extends Middlewares = Middlewares,
  RoutePromised = unknown,
  Seen = unknown,
>(
  options: EndpointOptions<
    Opts,
    Bindings,
    Promised & Known<RoutePromised> & PromisedBy<List>,
    Query,
    Headers,
    Cookies,
    Body,
    R,
    List
  > & { middlewares?: InOrder<Seen, NoInfer<Bindings>, NoInfer<RoutePromised>, never> },
): Handler<
  Opts & OptsNeededBy<List>,
  Bindings & BindingsNeededBy<List>,
  unknown,
  Unmet<Known<Promised>, PromisedBy<List>> & UnmetIn<List> & Offered<RoutePromised>
>;
export function endpoint(options: unknown): unknown {
  checkOptions('endpoint', options, ENDPOINT_RULES);
  const checked = options as EndpointOptions;
  const handler = buildHandler(checked);
  return checked.middlewares ? behind(checked.middlewares, handler) : handler;
}

function buildHandler(options: EndpointOptions): Handler {
  const { query, headers, cookies, body } = options;
  const handle = options.handle.bind(options) as (input: Input, req: Req, opts: unknown) => unknown;
  const respond = responder(options);

  function proceed(req: Req, opts: unknown, checkedBody: Awaitable<Checked>): unknown {
    const results = [
      query ? checkQuery(req, query) : UNDECLARED,
      headers ? checkHeaders(req, headers) : UNDECLARED,
      cookies ? checkCookies(req, cookies) : UNDECLARED,
      checkedBody,
    ];
    if (!results.some(isPromise)) return run(req, opts, results as Checked[]);
    return Promise.all(results).then((settled) => run(req, opts, settled));
  }

  function run(req: Req, opts: unknown, results: readonly Checked[]): unknown {
    const result = handle(inputOf(results), req, opts);
    return isPromise(result) ? result.then((value) => respond(req, value)) : respond(req, result);
  }

  const isOptional = body !== undefined && isOptionalBody(body);
  return {
    init(req, opts) {
      if (body === undefined) return proceed(req, opts, UNDECLARED);
      const next = (result: Awaitable<Checked>) => proceed(req, opts, result);
      if (body instanceof Form) return checkForm(req, body.spec).then(next);
      return checkJson(req, body, isOptional, next);
    },
    checkRoute({ method, warn }) {
      if (warn) for (const fault of faultsOfEndpoint(options, method)) warn(fault);
    },
    describe: describeEndpoint(options),
  };
}

function inputOf(results: readonly Checked[]): Input {
  const [query, headers, cookies, body] = checkedValues(results);
  return { query, headers, cookies, body };
}

/** Builds the function that sends what `handle` returned. */
function responder({ replies, checkReplies = true }: EndpointOptions) {
  const success = Object.keys(replies ?? {})
    .map(Number)
    .find((status) => status < 300);

  function statusFor(value: unknown): number {
    if (replies === undefined) return value === undefined ? 204 : 200;
    if (success !== undefined) return success;
    const message = 'endpoint: its replies have no 2xx, so handle must return withStatus(…)';
    throw new DroverError('DROVER_INVALID_REPLY', message);
  }

  function send(req: Req, status: number, value: unknown, headers?: ReplyHeaders) {
    // A reply that is declared without a body has none, even if replies are not checked.
    const isChecked = replies !== undefined && (checkReplies || replies[status] === null);
    const output = isChecked ? checkReply(replies, status, value) : value;
    return andThen(output, (checked) =>
      sendDeclared(req, replies?.[status], status, checked, headers),
    );
  }

  return (req: Req, result: unknown): unknown => {
    if (result instanceof StatusReply)
      return send(req, result.status, result.value, result.headers);
    if (result === stop || result instanceof Switch || req.replied) return result;
    // As JSON these two would be `{}`, with a status of success. The pipeline refuses a Response.
    if (isError(result)) throw result;
    if (isFetchResponse(result)) return result;
    return send(req, statusFor(result), result);
  };
}

function isFetchResponse(value: unknown): boolean {
  return Object(value)[Symbol.toStringTag] === 'Response';
}
