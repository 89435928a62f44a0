import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Checked, Failure } from '../../constraints/validation-error.js';
import { DroverError, HttpError } from '../../errors.js';
import { type Awaitable, ignore, isPromise } from '../../promises.js';
import { CONTEXT } from '../../req/internals.js';
import { checkJsonText } from '../../req/read/body/json-gauge.js';
import { checkJsonItems } from '../../req/read/json-items.js';
import type { Req } from '../../req/req.js';
import { formatJson } from '../endpoint/format-json.js';
import { checkOutput } from '../endpoint/replies.js';
import { MAX_REASON_SIZE } from './close-frame.js';
import type { WebSocketFrame } from './frames.js';

function refuse(detail: string): Failure {
  return { bad: [{ in: 'body', field: '', detail }], count: 1 };
}

/** Parses and checks a client's message, within the limits that a request's JSON has. */
export function readMessage(
  frame: WebSocketFrame,
  schema: StandardSchemaV1 | undefined,
  req: Req,
): Awaitable<Checked> {
  if (frame.type !== 'text') return refuse('is binary, and must be JSON text');
  const { maxJsonDepth, maxJsonItems, maxBodySize } = req[CONTEXT].limits;
  let value: unknown;
  try {
    checkJsonText(frame.data, maxJsonDepth, maxBodySize);
    value = JSON.parse(frame.data);
  } catch (error) {
    return refuse(error instanceof HttpError ? `is refused: ${error.detail}` : 'is not valid JSON');
  }
  if (schema === undefined) return { value };
  try {
    return checkJsonItems(schema, value, maxJsonItems, maxBodySize);
  } catch (error) {
    if (!(error instanceof HttpError && error.code === 'DROVER_BODY_TOO_LARGE')) throw error;
    return refuse(`is refused: ${error.detail}`);
  }
}

/** The first mistake, cut at a whole character to fit in a close frame. */
export function closeReasonOf({ bad: [first] }: Failure): string {
  const text = `${first?.field ? `"${first.field}"` : 'The message'} ${first?.detail}`;
  const bytes = Buffer.alloc(MAX_REASON_SIZE);
  return bytes.toString('utf8', 0, bytes.write(text));
}

/** The text to send for a value. It cannot wait, or a later `send` would overtake it. */
export function formatMessage(value: unknown, schema: StandardSchemaV1 | undefined): string {
  const output = schema ? checkOutput(schema, value, '"sends"') : value;
  if (schema && isPromise(output)) {
    output.then(undefined, ignore);
    throw new DroverError('DROVER_INVALID_REPLY', 'The schema of "sends" must be synchronous');
  }
  const text = formatJson(output);
  if (text !== undefined) return text;
  throw new DroverError('DROVER_INVALID_REPLY', `sendJson cannot send a value of ${typeof output}`);
}
