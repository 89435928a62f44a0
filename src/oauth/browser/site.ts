import { createSessions, type Req, type Sessions } from '../../index.js';
import type { Awaitable } from '../../promises.js';
import { digest } from '../core/secrets/digest.js';
import { withoutLastSlash } from '../core/urls.js';
import type { Engine } from '../engine/engine.js';
import type { Forms } from '../http/pages/views.js';
import type { AnyReq, Params } from '../http/params.js';
import type { SignIn } from '../tokens/record-shapes.js';

/** Who is signed in to the application. `signedInAt` is in milliseconds since 1970. */
type CurrentUser = string | { username: string; signedInAt?: number } | null | undefined;

/** The application's own sign-in, in place of the password form. */
export interface LoginOptions {
  /** Return `signedInAt` too, so that Drover can check that a sign-in is fresh. */
  currentUser: (req: Req) => Awaitable<CurrentUser>;
  /**
   * The sign-in page, which must send the browser to the path `returnTo` afterwards. With `fresh`,
   * it must ask for the credentials even if the user is signed in.
   */
  url: (returnTo: string, options: { fresh: boolean }) => string;
  /** Ends the application's own session, when the user signs out at `/logout`. */
  signOut?: (req: Req) => Awaitable<unknown>;
}

/** The options of `createOAuth` that concern its pages. */
export interface SiteOptions {
  /** The service's name, on every page. Default: the issuer's host. */
  name?: string;
  /** What each scope means, in words for the consent page. */
  scopeDescriptions?: Readonly<Record<string, string>>;
  /** The application's own pages. */
  forms?: Forms;
  /**
   * Keeps users signed in, remembers their consent, and adds `/logout` and `/account`. `idle`
   * defaults to a day and `maxAge` to 30 days, in seconds. Default: on with `openid` or `login`.
   */
  session?: boolean | { idle?: number; maxAge?: number };
  login?: LoginOptions;
}

export interface SessionData {
  readonly user: string;
  readonly userStamp?: string;
  readonly signIn: SignIn;
  /** The ids of the factors that the user had when this session gave an OTP. */
  readonly factors: readonly string[];
  /** Each form that acts on the session's word must send this back. */
  readonly csrf: string;
}

/** What all pages of one server share. */
export interface PageSettings {
  readonly name: string;
  readonly homeUrl: string;
  readonly scopeDescriptions: ReadonlyMap<string, string>;
  readonly forms: Forms;
  readonly sessions: Sessions<SessionData> | undefined;
  readonly login: LoginOptions | undefined;
  /** Set by `oauth.routes`, which puts all pages in one folder. `publicBase` is its fixed path. */
  readonly mount?: { readonly publicBase: string | undefined };
}

/** One request for a page. */
export interface PageRequest {
  readonly engine: Engine;
  readonly site: PageSettings;
  readonly req: AnyReq;
  readonly params: Params;
  /** Where the second-factor page is. Without it, this path shows that page itself. */
  readonly twoFactorUrl?: string;
}

export function createSite(engine: Engine, options: SiteOptions): PageSettings {
  const { login, session = engine.openid !== undefined || login !== undefined } = options;
  const { host, origin } = new URL(engine.issuer);
  return {
    name: options.name ?? host,
    homeUrl: `${origin}/`,
    scopeDescriptions: new Map(Object.entries(options.scopeDescriptions ?? {})),
    forms: options.forms ?? {},
    sessions: session ? sessionsFor(engine, session === true ? {} : session) : undefined,
    login,
  };
}

function sessionsFor(engine: Engine, { idle, maxAge }: { idle?: number; maxAge?: number }) {
  return createSessions<SessionData>({
    store: engine.store,
    cookie: { name: cookieName(engine, 'session') },
    idle: idle && idle * 1000,
    maxAge: maxAge && maxAge * 1000,
  });
}

/** Issuers on one host get cookies of their own. On https, no other host can set them. */
export function cookieName({ issuer }: Engine, purpose: string): string {
  const prefix = issuer.startsWith('https:') ? '__Host-' : '';
  return `${prefix}drover_${purpose}_${digest(issuer).slice(0, 8)}`;
}

/** The page's own path, in a form that no browser can read as another host. */
export function ownPath({ site, req }: Pick<PageRequest, 'site' | 'req'>): string {
  const base = site.mount?.publicBase;
  const path = base === undefined ? req.path : base + splitPath(req.path).name;
  return path.replace(/^[/\\]+/, '/');
}

/** Taken from the request, so that it holds under a prefix with bindings and inside a group. */
export function pathBeside(visit: Pick<PageRequest, 'site' | 'req'>, name: string): string {
  return splitPath(ownPath(visit)).folder + name;
}

function splitPath(given: string): { folder: string; name: string } {
  const path = withoutLastSlash(given);
  const slash = path.lastIndexOf('/');
  return { folder: path.slice(0, slash), name: path.slice(slash) };
}
