import {
  adoptBody,
  FileBody,
  isChunk,
  isStream,
  type ReplyBody,
} from '../../req/reply/reply-body.js';
import { formatJson } from '../endpoint/format-json.js';
import { encodeText } from './charsets.js';
import type { Flow } from './flow.js';
import { badAnswer } from './rules.js';

function isBody(value: unknown): value is ReplyBody {
  return isChunk(value) || value instanceof FileBody || isStream(value);
}

/** Turns what a provider returned into a body of the negotiated type and charset. */
export function toBody({ offer, charset }: Flow, value: unknown): ReplyBody {
  const body: unknown = offer?.isJson && !isBody(value) ? formatJson(value) : value;
  if (!isBody(body)) {
    const bodies = 'a string, bytes, sendfile(…), a stream or, under a JSON type, a JSON value';
    throw badAnswer(offer ? `the provider of ${offer.name}` : 'a provider', bodies);
  }
  if (typeof body !== 'string') return adoptBody(body) ?? body;
  return charset === undefined ? body : encodeText(body, charset);
}
