import type { InputOf, InputSpec } from '../../constraints/check.js';
import { is } from '../../options.js';
import {
  type Describe,
  type Description,
  descriptionsOf,
  isDescribe,
} from '../../pipeline/description.js';
import type { Middlewares } from '../../pipeline/middleware.js';
import type { AnyBindings, Req } from '../../req/req.js';
import {
  type BodyOf,
  type BodySpec,
  FORM_TYPES,
  Form,
  isBodySpec,
  isInputSpec,
  isOptionalBody,
  schemaOf,
} from './body-spec.js';
import { faultsOfBody, faultsOfFields, faultsOfReplies } from './contract-faults.js';
import { describeReplies, isReplies, JSON_TYPE, type Replies } from './replies.js';
import type { Answer, KeepLiterals, StatusReplyFor, SuccessFor } from './result-types.js';

/** The checked parts of a request. A part that the endpoint does not declare is `undefined`. */
export interface Input<Query = unknown, Headers = unknown, Cookies = unknown, Body = unknown> {
  query: Query;
  headers: Headers;
  cookies: Cookies;
  body: Body;
}

type Part<Spec> = Spec extends undefined ? undefined : InputOf<Spec>;

type Result<R> = R extends Replies ? Answer<SuccessFor<R> | StatusReplyFor<R>> : unknown;

/** What {@link endpoint} takes. */
export interface EndpointOptions<
  Opts = unknown,
  Bindings = AnyBindings,
  Promised = unknown,
  Query = InputSpec | undefined,
  Headers = InputSpec | undefined,
  Cookies = InputSpec | undefined,
  Body = BodySpec | undefined,
  R = Replies | undefined,
  List = Middlewares,
> extends Pick<Description, 'summary' | 'description' | 'tags' | 'operationId' | 'deprecated'> {
  /** Run before the request is checked. Use them to guard one method of a route. */
  middlewares?: List;
  /** An object schema, or a table of fields. So are `headers` and `cookies`. */
  query?: Query;
  headers?: Headers;
  cookies?: Cookies;
  /** A schema for a JSON body, or `form(schema)`. */
  body?: Body;
  /** A schema for each status, or `null` for no body. A bare value is sent as the lowest 2xx. */
  replies?: R;
  /** `false` sends each value as it is, without passing it through its schema. */
  checkReplies?: boolean;
  /** Adds to the endpoint's entry in the OpenAPI document, such as the errors that it throws. */
  describe?: Describe;
  /** Returns the value to send, or `withStatus(…)`. After replying by itself, it returns `stop`. */
  handle: (
    input: Input<
      Part<Query>,
      Part<Headers>,
      Part<Cookies>,
      Body extends undefined ? undefined : BodyOf<Body>
    >,
    req: Req<Bindings, Promised>,
    opts: Opts,
  ) => Result<R> | KeepLiterals<R>;
}

export const ENDPOINT_RULES = {
  summary: is.string,
  description: is.string,
  tags: is.listOf(is.string),
  operationId: is.string,
  deprecated: is.boolean,
  middlewares: is.listOf(is.function),
  query: isInputSpec,
  headers: isInputSpec,
  cookies: isInputSpec,
  body: isBodySpec,
  replies: isReplies,
  checkReplies: is.boolean,
  describe: isDescribe,
  handle: is.required(is.function),
};

const UNDECLARED_REPLIES = { 200: { content: { [JSON_TYPE]: {} } }, 204: {} };

export function describeEndpoint(options: EndpointOptions): Description[] {
  const { summary, description, tags, operationId, deprecated } = options;
  const { query, headers, cookies, body, replies } = options;
  const own: Description = {
    summary,
    description,
    tags,
    operationId,
    deprecated,
    query: query && schemaOf(query),
    headers: headers && schemaOf(headers),
    cookies: cookies && schemaOf(cookies),
    replies: replies ? describeReplies(replies) : UNDECLARED_REPLIES,
  };
  const refusals = query || headers || cookies ? [{ replies: { 400: {} } }] : [];
  return [own, ...refusals, ...(body ? [describeBody(body)] : []), ...descriptionsOf(options)];
}

/** What cannot work in an endpoint that is listed under a method. */
export function faultsOfEndpoint(options: EndpointOptions, method: string | undefined): string[] {
  const { body, replies } = options;
  const faults = (['query', 'headers', 'cookies'] as const).flatMap((place) =>
    options[place] ? faultsOfFields(place, options[place]) : [],
  );
  if (body instanceof Form) faults.push(...faultsOfFields('form', body));
  else if (body) faults.push(...faultsOfBody(body, 'JSON'));
  if (body && (method === 'GET' || method === 'HEAD')) {
    faults.push('its endpoint takes a body, which neither a browser nor fetch can send');
  }
  faults.push(...faultsOfReplies(replies));
  if (method !== undefined) return faults.map((fault) => `for ${method}, ${fault}`);
  return ['its endpoint runs for every method; put it inside methods(…)', ...faults];
}

function describeBody(body: BodySpec): Description {
  const types = body instanceof Form ? FORM_TYPES : [JSON_TYPE];
  const schema = schemaOf(body);
  return {
    body: Object.fromEntries(types.map((type) => [type, schema])),
    bodyOptional: isOptionalBody(body),
    replies: { 400: {}, 413: {}, 415: {} },
  };
}
