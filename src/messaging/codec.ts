import { isUint8Array } from 'node:util/types';
import { DroverError, isError } from '../errors.js';

/** Binary messages start with one of these bytes, which no JSON text does. Anything else is JSON. */
const BUFFER = 0;
const UINT8_ARRAY = 1;

/** Throws for a value that would not arrive as it was sent. */
export function encodeMessage(message: unknown): string | Buffer {
  if (isUint8Array(message)) {
    const mark = Buffer.isBuffer(message) ? BUFFER : UINT8_ARRAY;
    return Buffer.concat([Uint8Array.of(mark), message]);
  }
  try {
    return JSON.stringify(message, refuseLossy);
  } catch (cause) {
    const why = isError(cause) ? cause.message : cause;
    const problem = `A message must be text, bytes or a JSON value: ${why}`;
    throw new DroverError('DROVER_INVALID_ARGUMENT', problem, { cause });
  }
}

export function decodeMessage(encoded: Buffer): unknown {
  // Copies, since a view would keep the connection's whole read buffer alive.
  if (encoded[0] === BUFFER) return Buffer.from(encoded.subarray(1));
  if (encoded[0] === UINT8_ARRAY) return new Uint8Array(encoded.subarray(1));
  return JSON.parse(encoded.toString());
}

/** Starts the base64 of a binary message, where only text can be carried. No JSON text does. */
const BINARY = '#';

export function encodeAsText(message: unknown): string {
  const encoded = encodeMessage(message);
  return typeof encoded === 'string' ? encoded : BINARY + encoded.toString('base64');
}

export function decodeText(text: string): unknown {
  if (!text.startsWith(BINARY)) return JSON.parse(text);
  return decodeMessage(Buffer.from(text.slice(BINARY.length), 'base64'));
}

function refuseLossy(this: Record<string, unknown>, key: string, converted: unknown): unknown {
  // `converted` has been through toJSON, which is how a Date turns into text unnoticed.
  const value = this[key];
  const isAbsentField = value === undefined && key !== '' && !Array.isArray(this);
  if (isAbsentField || (isJson(value) && converted === value)) return value;

  const kind = typeof value === 'object' ? value?.constructor?.name : typeof value;
  throw new TypeError(`JSON cannot hold the ${kind}${key === '' ? '' : ` at "${key}"`}`);
}

function isJson(value: unknown): boolean {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return true;
  if (typeof value !== 'object') return Number.isFinite(value);
  const prototype = Object.getPrototypeOf(value);
  return Array.isArray(value) || prototype === null || Object.getPrototypeOf(prototype) === null;
}
