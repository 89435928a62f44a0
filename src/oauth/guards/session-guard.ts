import { HttpError, refusal } from '../../errors.js';
import type { Description, Middleware, OutgoingResponse } from '../../index.js';
import { stop } from '../../index.js';
import { is } from '../../options.js';
import { andThen } from '../../promises.js';
import type { AnyReq } from '../core/call-context.js';
import { invalidOption, isSeconds } from '../core/option-rules.js';
import { scopeSetOf } from '../core/scopes.js';
import type { Core } from '../core/settings.js';
import { withQuery } from '../core/urls.js';
import type { Pages } from '../http/create-pages.js';
import { isLocalPath } from '../http/flow/return-door.js';
import { notSignedIn } from '../http/flow/session-endpoint.js';
import { isFromElsewhere } from '../http/origin-check.js';
import { basePathOf } from '../http/pages/page.js';
import type { SignIns } from '../sign-in/create-sign-in.js';
import type { CurrentSession, SessionParts } from '../sign-in/current-user.js';
import { accountOf, currentSession, findSignedIn } from '../sign-in/current-user.js';
import type { Candidate } from '../sign-in/sign-in-request.js';
import type { Auth } from '../tokens/auth.js';
import type { Needed } from './permission.js';
import { permissionFor, readGuard, scopeOf } from './permission.js';

/** The options of `requireSession`. */
export interface SessionGuardOptions {
  /** Sends a browser that is not signed in to `/sign-in`, and back afterwards, in place of a 401. */
  redirect?: boolean;
  /** Also admits a request without a session. */
  optional?: boolean;
  /** The sign-in must be no older than this many seconds. */
  maxAge?: number;
}

type Mandatory = SessionGuardOptions & { optional?: false };
type Guard = Middleware<{ auth: Auth }>;

/** For the routes of an application on the login server's own origin. */
export interface SessionHelpers {
  /** Who is signed in at the request's browser. It does not check where the request comes from. */
  getSession(req: AnyReq): Promise<CurrentSession | undefined>;
  /**
   * A middleware that answers 401 without a session and 403 without the permission, and otherwise
   * sets `req.meta.auth`. It refuses an unsafe method or a WebSocket from another origin.
   *
   * @example
   * route({ path: '/app/[...]', middlewares: [oauth.requireSession({ redirect: true })] }, app);
   */
  requireSession(...given: [Mandatory] | [permission: Needed, options: Mandatory]): Guard;
  requireSession(
    ...given: [SessionGuardOptions] | [permission: Needed, options: SessionGuardOptions]
  ): Middleware;
  requireSession(...permission: [] | [permission: Needed]): Guard;
}

type Parts = SessionParts & Pick<Core & SignIns & Pages, 'issuer' | 'hasSessions' | 'settings'>;

const RULES = { redirect: is.boolean, optional: is.boolean, maxAge: isSeconds };
const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS']);

export function sessionHelpers(parts: Parts): SessionHelpers {
  const { issuer, separator, browsers, settings } = parts;

  function requireSessions(owner: string): void {
    if (!parts.hasSessions())
      throw invalidOption(`${owner} needs sessions: give createOAuth "session: true"`);
  }

  function toSignIn(req: AnyReq, maxAge: number | undefined): typeof stop {
    if (settings.baseUrl === undefined) {
      throw invalidOption(
        'requireSession: "redirect" needs the sign-in page, so mount oauth.routes()',
      );
    }
    const here = req.path + (req.qs && `?${req.qs}`);
    const query = { return_to: isLocalPath(here) ? here : '/', max_age: maxAge };
    req.setRespHeader('cache-control', 'no-store');
    req.redirect(303, withQuery(`${basePathOf(settings)}/sign-in`, query));
    return stop;
  }

  function authOf({ user, proof, session }: Candidate): Auth {
    const issuedAt = proof.time ?? session?.startedAt ?? Date.now();
    const expiresAt = session ? session.startedAt + browsers.maxAge : Infinity;
    return { ...accountOf(parts, user), issuedAt, expiresAt };
  }

  function requireSession(...given: unknown[]): Guard {
    const { needed, options } = readGuard<SessionGuardOptions>(
      'requireSession',
      given,
      RULES,
      separator,
    );
    const { redirect, optional, maxAge } = options;
    requireSessions('requireSession');
    if (redirect && optional)
      throw invalidOption('requireSession: give "redirect" or "optional", not both');
    const demands = { maxAge };

    function admit(req: AnyReq, found: Candidate | undefined): typeof stop | undefined {
      if (!found && !optional) {
        if (redirect && !req.upgrade) return toSignIn(req, maxAge);
        throw notSignedIn(parts);
      }
      req.onResponse(makePrivate);
      if (!found) return undefined;
      // A browser sends the cookie whichever page asks, also one on a sibling subdomain.
      if ((req.upgrade || !SAFE_METHODS.has(req.method)) && isFromElsewhere(req, issuer)) {
        throw refusal('DROVER_CROSS_ORIGIN', 'Pages of other origins may not send this request');
      }
      const auth = authOf(found);
      req.meta.auth = auth;
      if (needed === undefined || scopeSetOf(auth.scope, separator).has(permissionFor(needed, req)))
        return undefined;
      throw new HttpError(403, 'The user lacks the scope for this request');
    }

    const guard = (req: AnyReq) =>
      andThen(findSignedIn(parts, req, demands), (found) => admit(req, found));
    return Object.assign(guard, {
      describe: describe(browsers.cookie.name, options, scopeOf(needed, separator)),
    });
  }

  return {
    requireSession,
    async getSession(req) {
      requireSessions('getSession');
      return currentSession(parts, req);
    },
  };
}

/** No shared cache may keep the reply, and no browser may show it to its next user. */
function makePrivate({ headers }: OutgoingResponse): void {
  const given = `${headers['cache-control'] ?? ''}`;
  const kept = given
    .split(/\s*,\s*/)
    .filter((directive) => !/^(?:$|public$|private$|s-maxage=)/i.test(directive));
  headers['cache-control'] = ['private', ...kept].join(', ');
  const vary = `${headers.vary ?? ''}`;
  if (!/(?:^|[ ,])(?:cookie|\*)(?:$|[ ,])/i.test(vary))
    headers.vary = vary ? `${vary}, cookie` : 'cookie';
}

function describe(
  cookie: string,
  { redirect, optional }: SessionGuardOptions,
  scope: string | undefined,
): Description {
  const scheme = {
    type: 'apiKey',
    in: 'cookie',
    name: cookie,
    description: 'The session of a user who has signed in',
  };
  const signedOut: Description['replies'] = redirect
    ? { 303: { description: 'Nobody is signed in, so the browser is sent to do so' } }
    : { 401: { description: 'Nobody is signed in' } };
  return {
    security: { name: 'session', scheme, scopes: scope === undefined ? [] : [scope], optional },
    replies: {
      ...(!optional && signedOut),
      403: {
        description: 'The user lacks the scope, or a page of another origin sent the request',
      },
    },
  };
}
