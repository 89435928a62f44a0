import { createHmac } from 'node:crypto';
import { DroverError } from '../../../errors.js';
import { randomToken } from '../../../random.js';
import { fetchText } from '../../core/fetch-text.js';
import { safeEqual } from '../../core/secrets/digest.js';

/** A server that speaks Yubico's validation protocol 2.0. */
export interface YubicoOptions {
  /** The full URL of its `verify` endpoint. */
  url: string;
  clientId: string | number;
  /** Base64. */
  apiKey: string;
  /** Milliseconds. Default: 5000. */
  timeout?: number;
}

const DEFAULT_TIMEOUT = 5000;
const MAX_REPLY_SIZE = 8192;
/** These say nothing about the OTP: the server or its settings are at fault. */
const SERVER_FAULTS = new Set([
  'BACKEND_ERROR',
  'BAD_SIGNATURE',
  'MISSING_PARAMETER',
  'NO_SUCH_CLIENT',
  'NOT_ENOUGH_ANSWERS',
  'OPERATION_NOT_ALLOWED',
]);

/** Whether the server vouches for the OTP, which it then counts as spent. */
export async function askYubico(server: YubicoOptions, otp: string): Promise<boolean> {
  const nonce = randomToken();
  const query = new Map(Object.entries({ id: String(server.clientId), nonce, otp }));
  const url = new URL(server.url);
  for (const [name, value] of url.searchParams) query.set(name, value);
  url.search = new URLSearchParams([...query, ['h', signPairs(query, server.apiKey)]]).toString();

  const reply = parseReply(await download(url, server.timeout ?? DEFAULT_TIMEOUT));
  const status = reply.get('status');
  if (status === undefined) throw unavailable('sent no status');
  if (SERVER_FAULTS.has(status)) throw unavailable(`answered ${status}`);

  const isSigned = safeEqual(reply.get('h') ?? '', signPairs(reply, server.apiKey));
  return isSigned && status === 'OK' && reply.get('otp') === otp && reply.get('nonce') === nonce;
}

export function signPairs(pairs: ReadonlyMap<string, string>, apiKey: string): string {
  const names = [...pairs.keys()].filter((name) => name !== 'h').sort();
  const text = names.map((name) => `${name}=${pairs.get(name)}`).join('&');
  return createHmac('sha1', Buffer.from(apiKey, 'base64')).update(text).digest('base64');
}

function parseReply(text: string): Map<string, string> {
  const pairs = new Map<string, string>();
  for (const line of text.split('\n')) {
    const equals = line.indexOf('=');
    if (equals > 0) pairs.set(line.slice(0, equals), line.slice(equals + 1).trim());
  }
  return pairs;
}

async function download(url: URL, timeout: number): Promise<string> {
  try {
    return await fetchText(url, timeout, MAX_REPLY_SIZE);
  } catch (cause) {
    throw unavailable('gave no usable answer', cause);
  }
}

function unavailable(what: string, cause?: unknown): DroverError {
  return new DroverError('DROVER_UNAVAILABLE', `The YubiKey validation server ${what}`, { cause });
}
