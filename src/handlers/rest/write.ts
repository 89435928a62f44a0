import { DroverError, HttpError, refusal } from '../../errors.js';
import { covers, type MediaType, parseMediaType } from '../../http/media-type.js';
import type { AnyBindings } from '../../req/req.js';
import { checkOutput, checkReply, type Replies, sendDeclared } from '../endpoint/replies.js';
import { StatusReply } from '../endpoint/status-reply.js';
import { acceptorReplies, ownSchema } from './contracts.js';
import { DONE, type Flow } from './flow.js';
import { ANY_TYPE, parseKey } from './offer.js';
import { patchEtag } from './patch-etag.js';
import type { Acceptor, Decisions } from './resource.js';
import { badAnswer } from './rules.js';
import {
  asking,
  compiled,
  gate,
  isNo,
  isYes,
  type Next,
  type Step,
  type Steps,
  step,
  steps,
} from './step.js';

type AnyAcceptor = Acceptor<unknown, AnyBindings, unknown, unknown>;

export function succeed(flow: Flow): Steps {
  return flow.reply(flow.req.hasRespBody() ? 200 : 204);
}

export function deleteSteps(resource: Decisions): Steps {
  const deleteResource = asking(resource, 'deleteResource', (_, answer) => {
    if (answer === false) return new HttpError(500, 'deleteResource gave false');
  });
  const cannotDelete = step('deleteResource', () => {
    throw new DroverError('DROVER_INVALID_HANDLER', 'rest: DELETE needs a deleteResource');
  });
  return steps(
    deleteResource ?? cannotDelete,
    gate(resource, 'deleteCompleted', isYes, (flow) => flow.reply(202)),
    step('deleteResource', succeed),
  );
}

/** Sends `created(…)`, `seeOther(…)` or `withStatus(…)`, with its value through its schema. */
function replySteps(resource: Decisions, replies: Replies | undefined, reply: StatusReply): Steps {
  const { status, value, headers } = reply;
  const check = ({ req }: Flow) => {
    if (replies) return checkReply(replies, status, value);
    const isResource = value !== undefined && (status === 200 || status === 201);
    const schema = isResource ? ownSchema(resource, req.method) : undefined;
    return schema ? checkOutput(schema, value, status) : value;
  };
  const send = (flow: Flow, output: unknown) => {
    if (output === undefined) return flow.reply(status, headers);
    sendDeclared(flow.req, replies?.[status], status, output, headers);
    flow.status = status;
    return DONE;
  };
  return [step('contentTypesAccepted', send, check)];
}

function afterAccepting(flow: Flow, answer: unknown): Next {
  if (answer === false) return new HttpError(400, 'The resource turned the request body down');
  if (answer !== true && answer !== undefined) {
    throw badAnswer(
      'an acceptor',
      'true, false, created(uri), seeOther(uri), withStatus(status) or nothing',
    );
  }
  const { req, exists } = flow;
  const isNew = !exists && (req.method === 'PUT' || req.hasRespHeader('location'));
  return isNew ? flow.reply(201) : succeed(flow);
}

function unsupported({ req }: Flow, accepted: string[]): HttpError {
  const list = accepted.join(', ');
  const headers = { accept: list, 'accept-patch': req.method === 'PATCH' ? list : undefined };
  const detail = `The content-type must be one of: ${list}`;
  return refusal('DROVER_UNSUPPORTED_BODY', detail, { headers, extensions: { accepted } });
}

function specificity({ type, subtype, params }: MediaType): number {
  if (type === '*') return 0;
  return subtype === '*' ? 1 : 2 + Object.keys(params).length;
}

/** Whether the acceptor's answer says that a PATCH has been applied. */
function isPatched({ req }: Flow, answer: unknown): boolean {
  if (req.method !== 'PATCH') return false;
  if (answer instanceof StatusReply) return answer.status === 200 || answer.status === 204;
  return answer === true || answer === undefined;
}

function toEntry(resource: Decisions, name: string, acceptor: AnyAcceptor) {
  const replies = acceptorReplies.get(Object(acceptor));
  const ask = ({ req, state, found }: Flow) =>
    typeof acceptor === 'function' ? acceptor(req, state, found) : acceptor;
  const reply = (flow: Flow, answer: unknown) =>
    answer instanceof StatusReply
      ? replySteps(resource, replies, answer)
      : afterAccepting(flow, answer);
  const etag = patchEtag(resource);
  const act = (flow: Flow, answer: unknown) =>
    etag && isPatched(flow, answer)
      ? [etag.after, step('contentTypesAccepted', () => reply(flow, answer))]
      : reply(flow, answer);
  return {
    range: parseKey(name),
    steps: steps(etag?.before, step('contentTypesAccepted', act, ask)),
  };
}

export function acceptSteps(resource: Decisions): Steps {
  const stated = resource.contentTypesAccepted ? resource : { contentTypesAccepted: {} };
  const choose = compiled(stated, 'contentTypesAccepted', (table) => {
    const entries = Object.entries(table).map(([name, acceptor]) =>
      toEntry(resource, name, acceptor as AnyAcceptor),
    );
    entries.sort((a, b) => specificity(b.range) - specificity(a.range));
    return (flow) => {
      // Only an entry for every type takes a request that names none.
      const given = parseMediaType(flow.req.headers['content-type'] ?? '') ?? parseKey(ANY_TYPE);
      const entry = entries.find(({ range }) => covers(range, given));
      return entry?.steps ?? unsupported(flow, Object.keys(table));
    };
  });
  return steps(choose);
}

/** A partial PUT is refused: storing the part as the whole would lose the rest (RFC 9110 14.5). */
const noPartialPut: Step = step('validContentHeaders', ({ req }) => {
  if (req.headers['content-range'] === undefined) return;
  return refusal('DROVER_BAD_HEADER', 'This resource takes no PUT with a content-range header');
});

export function putSteps(resource: Decisions): Steps {
  const conflict = () => new HttpError(409, 'The request conflicts with the state of the resource');
  return steps(
    resource.validContentHeaders === undefined ? noPartialPut : undefined,
    gate(resource, 'isConflict', isNo, conflict),
    ...acceptSteps(resource),
  );
}
