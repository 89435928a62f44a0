import { lazyBuiltin } from '../../builtins.js';
import { HttpError, refusal } from '../../errors.js';
import type { Req } from '../../req/req.js';
import type { Settings } from './websocket-options.js';
import type { Deflate } from './wire.js';
import { loadWs } from './ws-internals.js';

const crypto = lazyBuiltin('node:crypto');

/** RFC 6455 1.3. */
const GUID = '258EAFA5-E914-47DA-95CA-C5AB0DC85B11';
const KEY = /^[a-z\d+/]{22}==$/i;
const VERSION = '13';

/** What the two sides agree on. */
export interface Handshake {
  readonly accept: string | undefined;
  readonly protocol: string | undefined;
  readonly deflate: Deflate | undefined;
}

/** Checks the client's half of the handshake (RFC 6455 4.2.1), or throws the refusal. */
export function readHandshake(req: Req, settings: Settings): Handshake {
  if (req.upgrade !== 'websocket') throw upgradeRequired(req, 'This resource is a WebSocket');
  if (req.method !== 'GET') {
    const headers = { allow: 'GET' };
    throw refusal('DROVER_METHOD_NOT_ALLOWED', 'A WebSocket starts with GET', { headers });
  }
  if (req.header('sec-websocket-version') !== VERSION) {
    throw upgradeRequired(req, `The sec-websocket-version header must be ${VERSION}`);
  }
  const offered = req.parseHeader('sec-websocket-protocol');
  return {
    // RFC 8441 5: HTTP/2 has no key.
    accept: req.version === 'HTTP/2' ? undefined : answerKey(req.header('sec-websocket-key')),
    protocol: settings.protocols?.find((protocol) => offered?.includes(protocol)),
    deflate: negotiateDeflate(req, settings),
  };
}

function upgradeRequired(req: Req, detail: string): HttpError {
  const headers = { 'sec-websocket-version': VERSION };
  // A 426 must have an `upgrade` header (RFC 9110 15.5.22), and HTTP/2 forbids that header.
  if (req.version === 'HTTP/2') return new HttpError(400, detail, { headers });
  return new HttpError(426, detail, { headers: { ...headers, upgrade: 'websocket' } });
}

function answerKey(key = ''): string {
  if (!KEY.test(key)) {
    throw refusal('DROVER_BAD_HEADER', 'The sec-websocket-key header must be 16 bytes in base64');
  }
  return crypto().createHash('sha1').update(`${key}${GUID}`).digest('base64');
}

function negotiateDeflate(req: Req, { compress, maxFrameSize }: Settings): Deflate | undefined {
  const header = req.header('sec-websocket-extensions');
  if (!compress || !header) return undefined;
  try {
    return loadWs().negotiateDeflate(header, compress === true ? {} : compress, maxFrameSize);
  } catch {
    throw refusal('DROVER_BAD_HEADER', 'The sec-websocket-extensions header is malformed');
  }
}
