import type { StandardSchemaV1 } from '@standard-schema/spec';
import { checkText } from '../../constraints/check.js';
import { isSchema } from '../../constraints/constraint.js';
import { type Checked, checkedValue } from '../../constraints/validation-error.js';
import { DroverError } from '../../errors.js';
import { checkOptions } from '../../options.js';
import type { Description } from '../../pipeline/description.js';
import type { Switch } from '../../pipeline/handler-contract.js';
import type { stop } from '../../pipeline/middleware.js';
import { type Awaitable, andThen } from '../../promises.js';
import { checkForm } from '../../req/read/check-input.js';
import type { AnyBindings, Req } from '../../req/req.js';
import {
  type BodyOf,
  type BodySpec,
  FORM_TYPES,
  Form,
  isBodySpec,
  isOptionalBody,
  schemaOf,
} from '../endpoint/body-spec.js';
import { checkJson } from '../endpoint/read-input.js';
import {
  checkOutput,
  describeReplies,
  isJsonType,
  isReplies,
  type Replies,
} from '../endpoint/replies.js';
import type { Answer, KeepLiterals, StatusReplyFor, ValueFor } from '../endpoint/result-types.js';
import type { StatusReply } from '../endpoint/status-reply.js';
import { ANY_TYPE } from './offer.js';
import type { Acceptance, Decisions } from './resource.js';
import { isExit } from './run.js';
import type { AnnotateThisParameter, Seen, Taken } from './unseen.js';

/** Spelt out with public types, so that a user's declaration file can name an acceptor's type. */
type Result = boolean | void | StatusReply | Switch | typeof stop;
type Callback = (req: Req, state: unknown, found: unknown) => unknown;

/** The schemas behind the callbacks that `provides` and `accepts` made. */
export const providedSchemas = new WeakMap<object, StandardSchemaV1>();
export const acceptedSchemas = new WeakMap<object, BodySpec>();
export const acceptorReplies = new WeakMap<object, Replies>();

/**
 * The schema for a value that an acceptor sends back without declaring replies. A PUT or PATCH
 * sends the resource itself, so its provider's schema applies. A POST may send anything.
 */
export function ownSchema(
  { contentTypesProvided }: Decisions,
  method: string,
): StandardSchemaV1 | undefined {
  if ((method !== 'PUT' && method !== 'PATCH') || typeof contentTypesProvided !== 'object') return;
  for (const [type, provider] of Object.entries(contentTypesProvided)) {
    const schema = providedSchemas.get(Object(provider));
    if (schema && isJsonType(type)) return schema;
  }
}

/**
 * A provider that sends what `find` found, through a schema.
 *
 * @example
 * contentTypesProvided: { 'application/json': provides(Note) }
 */
export function provides<Schema extends StandardSchemaV1>(
  schema: Schema,
): (req: unknown, state: unknown, found: ValueFor<Schema>) => unknown;
/**
 * A provider whose value passes through a schema, which also describes it in the OpenAPI document.
 *
 * @example
 * contentTypesProvided: { 'application/json': provides(z.array(Note), (req, db) => db.notes()) }
 */
export function provides<
  Schema extends StandardSchemaV1,
  State = AnnotateThisParameter,
  Bindings = AnyBindings,
  Promised = unknown,
  Found = AnnotateThisParameter,
>(
  schema: Schema,
  provide: (
    req: Req<Bindings, Promised>,
    state: Seen<State>,
    found: Seen<Found>,
  ) => Answer<ValueFor<Schema> | KeepLiterals<Schema>>,
): (req: Req<Bindings, Promised>, state: Taken<State>, found: Taken<Found>) => unknown;
export function provides(
  schema: StandardSchemaV1,
  provide: Callback = (_req, _state, found) => found,
): Callback {
  if (!isSchema(schema) || typeof provide !== 'function') {
    throw new DroverError(
      'DROVER_INVALID_ARGUMENT',
      'provides takes a Standard Schema, and optionally a function',
    );
  }
  const provider: Callback = (req, state, found) =>
    andThen(provide(req, state, found), (value) => {
      if (isExit(value) || req.replied) return value;
      return andThen(checkOutput(schema, value, 200), (output) => asProvided(req, output));
    });
  providedSchemas.set(provider, schema);
  const describe: Description = { replies: { 200: { content: { [ANY_TYPE]: schema } } } };
  return Object.assign(provider, { describe });
}

/** The flow takes a provider's string for a finished body, but a schema's string is a value. */
function asProvided(req: Req, output: unknown): unknown {
  if (typeof output === 'string') {
    return isJsonType(req.negotiated.mediaType) ? JSON.stringify(output) : output;
  }
  const tag = Object(output)[Symbol.toStringTag];
  if (tag === 'Blob' || tag === 'File') return (output as Blob).arrayBuffer().then(Buffer.from);
  return tag === 'ArrayBuffer' ? Buffer.from(output as ArrayBuffer) : output;
}

/**
 * An acceptor that is given the body, read and checked against a schema. The request's media type
 * decides whether the body is read as JSON, as a form or as text.
 *
 * @example
 * contentTypesAccepted: {
 *   'application/json': accepts(NewNote, (body, req, db) => created('/notes/7', db.add(body)), {
 *     replies: { 201: Note },
 *   }),
 * }
 */
export function accepts<
  Spec extends BodySpec,
  State = AnnotateThisParameter,
  Bindings = AnyBindings,
  Promised = unknown,
  Found = AnnotateThisParameter,
  R extends Replies | undefined = undefined,
>(
  schema: Spec,
  accept: (
    body: BodyOf<Spec>,
    req: Req<Bindings, Promised>,
    state: Seen<State>,
    found: Seen<Found>,
  ) => Answer<
    R extends Replies
      ? StatusReplyFor<R> | false | (204 extends keyof R ? true | void : never)
      : Acceptance
  >,
  options?: { replies?: R },
): (
  req: Req<Bindings, Promised>,
  state: Taken<State>,
  found: Taken<Found>,
) => Result | PromiseLike<Result>;
export function accepts(
  schema: BodySpec,
  accept: (body: unknown, req: Req, state: unknown, found: unknown) => unknown,
  options: { replies?: Replies } = {},
): Callback {
  if (!isBodySpec.test(schema) || typeof accept !== 'function') {
    const message = `accepts takes ${isBodySpec.expected}, and a function`;
    throw new DroverError('DROVER_INVALID_ARGUMENT', message);
  }
  checkOptions('accepts', options, { replies: isReplies });
  const { replies } = options;
  const bodyOptional = isOptionalBody(schema);

  const acceptor: Callback = (req, state, found) => {
    const next = (checking: Awaitable<Checked>) =>
      andThen(checking, (result) => accept(checkedValue(result), req, state, found));
    const { type = '', subtype } = req.parseHeader('content-type') ?? {};
    if (schema instanceof Form) return next(checkForm(req, schema.spec));
    if (FORM_TYPES.includes(`${type}/${subtype}`)) return next(checkForm(req, schema));
    if (type === '' || isJsonType(`${type}/${subtype}`))
      return checkJson(req, schema, bodyOptional, next);
    return req.readText().then((text) => next(checkText(schema, text)));
  };
  acceptedSchemas.set(acceptor, schema);
  if (replies) acceptorReplies.set(acceptor, replies);
  const describe: Description = {
    body: { [ANY_TYPE]: schemaOf(schema) },
    bodyOptional,
    replies: replies && describeReplies(replies),
  };
  return Object.assign(acceptor, { describe });
}
