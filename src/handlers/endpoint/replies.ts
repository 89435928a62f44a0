import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isSchema } from '../../constraints/constraint.js';
import { runSchema } from '../../constraints/run/run-schema.js';
import { keysOf } from '../../constraints/validation-error.js';
import { DroverError } from '../../errors.js';
import { isJson, parseMediaType } from '../../http/media-type.js';
import { is, isRecord } from '../../options.js';
import type { Content, ReplyDescription } from '../../pipeline/description.js';
import { type Awaitable, andThen } from '../../promises.js';
import { OUTGOING } from '../../req/internals.js';
import { FileBody, isStream, type ReplyBody } from '../../req/reply/reply-body.js';
import { addHeaders, type ReplyHeaders } from '../../req/reply/reply-headers.js';
import type { Req } from '../../req/req.js';
import { TypedReply } from './content.js';
import { formatJson } from './format-json.js';

/** The schema of each status's JSON body. `null` is a reply without a body. */
export type Replies = { readonly [status: number]: StandardSchemaV1 | null };

export const JSON_TYPE = 'application/json';

const MAX_NAMED_FIELDS = 10;

export const isReplies = is.rule(
  'an object with a Standard Schema or null for each status from 200 to 599',
  (value) =>
    isRecord(value) &&
    Object.keys(value).length > 0 &&
    Object.entries(value).every(
      ([status, schema]) => /^[2-5]\d\d$/.test(status) && (schema === null || isSchema(schema)),
    ),
);

function contentOf(reply: Replies[number]): Content {
  if (reply instanceof TypedReply) return { [reply.type]: reply.schema ?? {} };
  return reply ? { [JSON_TYPE]: reply } : {};
}

export function describeReplies(replies: Replies): Record<number, ReplyDescription> {
  const described = Object.entries(replies).map(([status, schema]) => [
    status,
    { content: contentOf(schema) },
  ]);
  return Object.fromEntries(described);
}

/**
 * Returns the schema's output for a value that is about to be sent. A misfit is a 500. `owner` is the
 * status that the schema belongs to, or another name for it.
 */
export function checkOutput(
  schema: StandardSchemaV1,
  value: unknown,
  owner: number | string,
): Awaitable<unknown> {
  return andThen(runSchema(schema, value), (result) => {
    if (!result.issues) return result.value;
    // Only the paths are logged: a schema's messages may quote the value, which may be a secret.
    const paths = result.issues.slice(0, MAX_NAMED_FIELDS).map((issue) => keysOf(issue).join('.'));
    const names = paths.map((path) => (path === '' ? 'the value itself' : JSON.stringify(path)));
    const name = typeof owner === 'number' ? `status ${owner}` : owner;
    const message = `The reply does not fit the schema of ${name}, at ${names.join(', ')}`;
    throw new DroverError('DROVER_INVALID_REPLY', message);
  });
}

/** Returns what to send as the body of a status that `replies` must list. */
export function checkReply(replies: Replies, status: number, value: unknown): Awaitable<unknown> {
  const schema = replies[status];
  if (schema instanceof TypedReply)
    return schema.schema ? checkOutput(schema.schema, value, status) : value;
  if (schema) return checkOutput(schema, value, status);
  if (schema === null) return undefined;
  const message = `The status ${status} is not among the replies: ${Object.keys(replies).join(', ')}`;
  throw new DroverError('DROVER_INVALID_REPLY', message);
}

export function isJsonType(name: string | undefined): boolean {
  if (name === JSON_TYPE) return true;
  const mediaType = parseMediaType(name ?? '');
  return mediaType !== undefined && isJson(mediaType);
}

function isBytes(value: unknown): value is ReplyBody {
  return ArrayBuffer.isView(value) || value instanceof FileBody || isStream(value);
}

/** A staged type does not count: a default of text/html must not turn every string into a page. */
function namesOtherType(headers: ReplyHeaders | undefined): boolean {
  return Object.entries(headers ?? {}).some(
    ([name, type]) => name.toLowerCase() === 'content-type' && type && !isJsonType(String(type)),
  );
}

/** Sends a value as its status is declared: in the type that `content` names, or else as `sendValue` does. */
export function sendDeclared(
  req: Req,
  declared: unknown,
  status: number,
  value: unknown,
  headers?: ReplyHeaders,
): void {
  if (declared instanceof TypedReply) {
    const typed = addHeaders(addHeaders({}, headers), { 'content-type': declared.header });
    sendValue(req, status, declared.isJson ? value : asBody(declared, value), typed);
  } else {
    sendValue(req, status, value, headers);
  }
}

/** Refuses what `sendValue` would write as JSON, or in the wrong charset. */
function asBody({ type, isUtf8 }: TypedReply, value: unknown): unknown {
  if (value === undefined || isBytes(value)) return value;
  if (['Blob', 'File', 'ArrayBuffer'].includes(Object(value)[Symbol.toStringTag])) return value;
  if (typeof value !== 'object' && isUtf8) return String(value);
  const kinds = isUtf8
    ? 'text, bytes, a file or a stream'
    : 'bytes, since a string is sent as UTF-8';
  throw new DroverError('DROVER_INVALID_REPLY', `A reply of ${type} must be ${kinds}`);
}

/** Sends a value as JSON, unless it is bytes, a file, a stream, or text with a type of its own. */
function sendValue(req: Req, status: number, value: unknown, headers?: ReplyHeaders): void {
  const tag = Object(value)[Symbol.toStringTag];
  if (value === undefined) req.reply(status, headers);
  else if (typeof value === 'string' && namesOtherType(headers)) req.reply(status, headers, value);
  else if (isBytes(value)) sendBytes(req, status, value, headers);
  else if (tag === 'Blob' || tag === 'File') sendBlob(req, status, value as Blob, headers);
  else if (tag === 'ArrayBuffer')
    sendBytes(req, status, Buffer.from(value as ArrayBuffer), headers);
  else req[OUTGOING].send(status, headers, formatJson(value) ?? 'null', true);
}

function sendBlob(req: Req, status: number, blob: Blob, headers?: ReplyHeaders): void {
  req.setRespHeader('content-length', blob.size);
  sendBytes(req, status, blob.stream(), headers, blob.type);
}

function sendBytes(
  req: Req,
  status: number,
  body: ReplyBody,
  headers?: ReplyHeaders,
  type?: string,
): void {
  if (!req.hasRespHeader('content-type'))
    req.setRespHeader('content-type', type || 'application/octet-stream');
  req.reply(status, headers, body);
}
