import { lookup } from 'node:dns';
import type { IncomingMessage } from 'node:http';
import { get } from 'node:https';
import { isIP, type LookupFunction } from 'node:net';
import { DroverError } from '../../../errors.js';
import { readText } from '../../core/fetch-text.js';
import { OAuthError } from '../../core/oauth-error.js';
import { mayFetchFrom } from '../../core/public-address.js';
import { invalidMetadata } from './client-metadata.js';

const TIMEOUT = 5000;
const MAX_SIZE = 16_384;

export interface Download {
  readonly document: unknown;
  readonly cacheControl: string;
}

/** Gets a client's metadata: over https, from a public address, and without following a redirect. */
export async function downloadDocument(url: URL, allowLoopback: boolean): Promise<Download> {
  try {
    const response = await request(url, allowLoopback);
    try {
      return {
        document: await read(response),
        cacheControl: response.headers['cache-control'] ?? '',
      };
    } finally {
      response.destroy();
    }
  } catch (cause) {
    if (cause instanceof OAuthError) throw cause;
    // Not the client's fault for certain, and `invalid_client` would make it drop its tokens.
    throw new DroverError('DROVER_UNAVAILABLE', `Cannot get the client document ${url}`, { cause });
  }
}

function request(url: URL, allowLoopback: boolean): Promise<IncomingMessage> {
  const notPublic = () => invalidMetadata('It is not at a public address');
  // Node connects to the addresses that are checked here, so a second DNS answer changes nothing.
  const checkedLookup: LookupFunction = (hostname, options, callback) => {
    lookup(hostname, options, (error, found, family) => {
      if (error) return callback(error, found, family);
      const addresses = typeof found === 'string' ? [{ address: found }] : found;
      const isSafe = addresses.every(({ address }) => mayFetchFrom(address, allowLoopback));
      callback(isSafe ? null : notPublic(), found, family);
    });
  };
  const literal = url.hostname.replace(/^\[|\]$/g, '');
  if (isIP(literal) !== 0 && !mayFetchFrom(literal, allowLoopback)) throw notPublic();

  return new Promise((resolve, reject) => {
    const headers = { accept: 'application/json', 'user-agent': 'drover' };
    const signal = AbortSignal.timeout(TIMEOUT);
    get(url, { headers, signal, agent: false, lookup: checkedLookup }, resolve).on('error', reject);
  });
}

async function read(response: IncomingMessage): Promise<unknown> {
  const { statusCode = 0 } = response;
  if (statusCode >= 500 || statusCode === 429) throw new Error(`The status is ${statusCode}`);
  if (statusCode !== 200) throw invalidMetadata('Its URL does not answer with 200');
  const text = await readText(response, MAX_SIZE);
  if (text === undefined) throw invalidMetadata(`It is longer than ${MAX_SIZE} bytes`);
  try {
    return JSON.parse(text);
  } catch {
    throw invalidMetadata('It is not JSON');
  }
}
