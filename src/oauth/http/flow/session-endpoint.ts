import { HttpError } from '../../../errors.js';
import type { Handler } from '../../../index.js';
import { methods } from '../../../index.js';
import type { Core } from '../../core/settings.js';
import type { SessionParts } from '../../sign-in/current-user.js';
import { currentSession } from '../../sign-in/current-user.js';
import { NO_STORE } from '../client-endpoint.js';
import type { Pages } from '../create-pages.js';
import { basePathOf } from '../pages/page.js';

type Parts = SessionParts & Pick<Core & Pages, 'issuer' | 'settings'>;

/** A 401 must name a way to authenticate (RFC 9110 15.5.2). No browser shows a dialog for this one. */
export function notSignedIn({ issuer, settings }: Pick<Parts, 'issuer' | 'settings'>): HttpError {
  const challenge = `Cookie realm="${issuer}", form-action="${basePathOf(settings)}/sign-in"`;
  const headers = { 'www-authenticate': challenge, 'cache-control': 'no-store' };
  return new HttpError(401, 'Sign in first', { headers });
}

/** Tells a front end who is signed in. It answers no CORS, so only this origin can read it. */
export function sessionHandler(parts: Parts): Handler<undefined, unknown> {
  return methods<undefined, unknown>({
    async GET(req) {
      const session = await currentSession(parts, req);
      if (!session) throw notSignedIn(parts);
      req.replyJson(200, session, NO_STORE);
    },
  });
}
