import type { Handler } from '../../index.js';
import { checkOptions, is } from '../../options.js';
import { required } from '../core/oauth-error.js';
import { isLoopback } from '../core/redirect-uris.js';
import type { Engine } from '../engine/engine.js';
import { findRedirect, type RedirectTarget } from '../tokens/code-request.js';
import { askConsent } from './ask-consent.js';
import { readAuthRequest, unpack } from './auth-request.js';
import { servePage } from './page-endpoint.js';
import { redirectWithError } from './redirects.js';
import type { Answer } from './render.js';
import type { PageRequest, PageSettings } from './site.js';
import { answerTwoFactor } from './two-factor.js';

/** The opts of a route to `oauth.authHandler`. */
export interface AuthHandlerOptions {
  /** Where `oauth.twoFactorHandler` is served. Without it, this path shows that page itself. */
  twoFactorUrl?: string;
}

const isTwoFactorUrl = is.rule(
  'a path or URL without a fragment',
  (value) => typeof value === 'string' && /^[^#\s]+$/.test(value),
);

/** The authorization endpoint (RFC 6749 3.1). */
export function authHandler(
  engine: Engine,
  site: PageSettings,
): Handler<AuthHandlerOptions | undefined, unknown> {
  const takesForeignPost = engine.openid !== undefined;
  return {
    init: (req, opts) =>
      servePage(
        { engine, site, req, takesForeignPost, twoFactorUrl: opts?.twoFactorUrl },
        (visit) => {
          if (visit.params.get('otp_token') !== undefined) return answerTwoFactor(visit);
          return authorize({ ...visit, params: unpack(visit.params) });
        },
      ),
    checkRoute({ pattern }, opts = {}) {
      checkOptions(`authHandler at ${pattern}`, opts, { twoFactorUrl: isTwoFactorUrl });
    },
  };
}

async function authorize(visit: PageRequest): Promise<Answer> {
  const { engine, req, params } = visit;
  params.refuseRepeats('client_id', 'redirect_uri');
  const clientId = required('client_id', params.get('client_id'));
  const responseType = required('response_type', params.get('response_type'));
  const redirectUri = params.get('redirect_uri');
  const target = await findRedirect(engine, { clientId, redirectUri }, req);

  // From here on the redirect URI is the client's, so the client hears of what goes wrong.
  try {
    return await askConsent(visit, await readAuthRequest(visit, target));
  } catch (error) {
    if (mayMislead(target)) throw error;
    const inFragment = responseType === 'token' || params.get('response_mode') === 'fragment';
    const to = { redirectUri: target.redirectUri, inFragment, state: params.get('state') };
    return redirectWithError(visit, to, error);
  }
}

/** Anyone can register a URI, and a link that fails would send its reader there (RFC 9700 4.11.2). */
function mayMislead({ client, redirectUri }: RedirectTarget): boolean {
  return client.selfRegistered === true && !isLoopback(redirectUri);
}
