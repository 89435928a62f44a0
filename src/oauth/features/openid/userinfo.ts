import type { Handler } from '../../../index.js';
import type { AnyReq } from '../../core/call-context.js';
import { OAuthError } from '../../core/oauth-error.js';
import { bearerToken } from '../../guards/bearer.js';
import { NO_STORE } from '../../http/client-endpoint.js';
import { Params, readForm } from '../../http/params.js';
import { methodNotAllowed, publicError } from '../../http/public-error.js';
import { invalidToken } from '../../tokens/verify.js';
import type { ServerParts } from '../feature.js';
import type { IdTokens } from './id-tokens.js';

type Parts = Pick<ServerParts, 'issuer' | 'verify' | 'subjects'>;

/** OpenID Connect Core 5.3. */
export function userinfoHandler(
  { issuer, verify, subjects }: Parts,
  idTokens: IdTokens,
): Handler<unknown, unknown> {
  const realm = `Bearer realm="${issuer}"`;

  async function claimsFor(token: string, req: AnyReq) {
    const record = await verify.findAccessRecord(token);
    const accounts = record && (await verify.liveAccounts(record.grant, req));
    if (!record || !accounts) throw invalidToken();
    if (!accounts.user || !record.grant.protocolScope?.includes('openid')) {
      throw new OAuthError('insufficient_scope', 'The token lacks the openid scope');
    }
    return idTokens.claims(await subjects.ensure(accounts.user), record.grant, req);
  }

  return {
    async init(req) {
      try {
        const token = await tokenOf(req);
        // RFC 6750 3.1: a request that did not even try gets no error code.
        if (token === undefined) req.reply(401, { ...NO_STORE, 'www-authenticate': realm });
        else req.replyJson(200, await claimsFor(token, req), NO_STORE);
      } catch (thrown) {
        const { status, error, description, headers } = publicError(thrown, req);
        const challenge = status <= 403 ? `${realm}, error="${error}"` : undefined;
        const all = { ...headers, ...NO_STORE, 'www-authenticate': challenge };
        req.replyJson(status, { error, error_description: description }, all);
      }
    },
  };
}

/** From the header, or from the form of a POST (RFC 6750 2.2). */
async function tokenOf(req: AnyReq): Promise<string | undefined> {
  const inHeader = bearerToken(req);
  if (req.method === 'GET' || req.method === 'HEAD') return inHeader;
  if (req.method !== 'POST') throw methodNotAllowed('GET, HEAD, POST');

  const isForm = /^application\/x-www-form-urlencoded\b/i.test(req.headers['content-type'] ?? '');
  const params = new Params((isForm && (await readForm(req))) || []);
  params.refuseRepeats('access_token');
  const inForm = params.get('access_token');
  if (inHeader === undefined || inForm === undefined) return inHeader ?? inForm;
  throw new OAuthError('invalid_request', 'The token must be sent in one way only');
}
