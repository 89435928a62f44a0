import { isPromise } from '../../promises.js';
import type { AnyReq } from '../core/call-context.js';
import { invalidClient, type SentCredentials } from '../tokens/client-auth.js';
import type { TokenRequest } from '../tokens/grants/token-grant.js';
import { Params, readForm } from './params.js';
import { methodNotAllowed, publicError } from './public-error.js';

// What the endpoints for clients share: a form comes in, JSON goes out.

export const NO_STORE = { 'cache-control': 'no-store', pragma: 'no-cache' };
/** RFC 6749 5.2 allows these in a description. */
const NOT_DESCRIPTION = /[^\x20\x21\x23-\x5b\x5d-\x7e]/g;

/** Replies with what `answer` gives for the form, or with its error as RFC 6749 5.2 says. */
export async function serveClient(
  issuer: string,
  req: AnyReq,
  answer: (params: Params) => unknown,
): Promise<void> {
  try {
    if (req.method !== 'POST') throw methodNotAllowed('POST');
    const params = new Params((await readForm(req)) ?? []);
    params.refuseRepeats();
    const result = answer(params);
    req.replyJson(200, isPromise(result) ? await result : result, NO_STORE);
  } catch (error) {
    replyError(issuer, req, error);
  }
}

export function replyError(issuer: string, req: AnyReq, thrown: unknown): void {
  const { status, error, description, headers } = publicError(thrown, req);
  const challenge = status === 401 ? `Basic realm="${issuer}"` : undefined;
  const body = { error, error_description: description.replace(NOT_DESCRIPTION, "'") };
  req.replyJson(status, body, { ...headers, ...NO_STORE, 'www-authenticate': challenge });
}

/** From Basic if it is there, and otherwise from the form. */
export function credentialsOf(req: AnyReq, params: Params): SentCredentials {
  const header = parseAuthorization(req);
  if (header?.scheme !== 'basic') {
    const clientSecret = params.get('client_secret');
    return { clientId: params.get('client_id'), clientSecret, source: req.ip };
  }
  const { username, password } = header;
  const decoded = {
    clientId: formDecode(username),
    clientSecret: formDecode(password),
    source: req.ip,
  };
  if (decoded.clientId === username && decoded.clientSecret === password) return decoded;
  return { ...decoded, undecoded: { clientId: username, clientSecret: password } };
}

function parseAuthorization(req: AnyReq) {
  try {
    return req.parseHeader('authorization');
  } catch {
    // An app with no token yet may send an empty `Bearer`, which says nothing about the client.
    if (/^basic\b/i.test(req.headers.authorization ?? '')) throw invalidClient();
    return undefined;
  }
}

/** RFC 6749 2.3.1. What cannot have been encoded, such as `100%`, is taken as it is. */
function formDecode(text: string): string {
  if (!text.includes('%') && !text.includes('+')) return text;
  try {
    return decodeURIComponent(text.replaceAll('+', ' '));
  } catch {
    return text;
  }
}

/** What a grant gets of a request. */
export function tokenRequestOf(req: AnyReq, params: Params): TokenRequest {
  return { credentials: credentialsOf(req, params), params, context: req };
}
