import { HttpError } from '../../errors.js';
import type { Description, Middleware, Req, SecurityDescription } from '../../index.js';
import { checkOptions, is } from '../../options.js';
import { type Awaitable, andThen, isPromise } from '../../promises.js';
import type { AnyReq } from '../core/call-context.js';
import type { Permission, Separator } from '../core/scope-set.js';
import { scopeSetOf } from '../core/scopes.js';
import { wellKnown } from '../core/urls.js';
import type { Auth } from '../tokens/auth.js';
import type { Needed } from './permission.js';
import { checkNeeded, permissionFor, readGuard, scopeOf } from './permission.js';

declare module '../../index.js' {
  interface Meta {
    /** Set by `requireBearer`, `requireSession` and `isAuthorized`. */
    auth?: Auth;
  }
}

/** A decision that takes this leaves the type of its resource's bindings to the route. */
type UnboundReq = Omit<Req, 'bindings'>;

/** The options of `requireBearer`. */
export interface BearerOptions {
  /** Admits only tokens that were issued for this resource. Without it, those are refused. */
  resource?: string;
  /** Also admits a request without a token. A token that is sent must still hold. */
  optional?: boolean;
}

type Mandatory = BearerOptions & { optional?: false };
type Guard = Middleware<{ auth: Auth }>;

/** For the routes that tokens give access to. A token is read from `Authorization` only. */
export interface BearerHelpers {
  /** What the request's bearer token stands for, or `undefined` unless it is valid. */
  getToken(req: AnyReq, options?: Pick<BearerOptions, 'resource'>): Promise<Auth | undefined>;
  /**
   * A middleware that answers 401 without a valid token and 403 without the permission, and
   * otherwise sets `req.meta.auth`. With no permission, any valid token will do.
   */
  requireBearer(...given: [Mandatory] | [permission: Needed, options: Mandatory]): Guard;
  requireBearer(
    ...given: [BearerOptions] | [permission: Needed, options: BearerOptions]
  ): Middleware;
  requireBearer(...permission: [] | [permission: Needed]): Guard;
  /** The `isAuthorized` decision of a `rest` resource. It sets `req.meta.auth`. */
  isAuthorized(req: UnboundReq): true | Challenge | Promise<true | Challenge>;
  /** Builds the `forbidden` decision of a `rest` resource that uses `isAuthorized`. */
  forbidden(permission: Needed): (req: UnboundReq) => boolean;
  /** Whether the token's scope, as it was when it was resolved, covers the permission. */
  allowed(auth: Auth | undefined, permission: Permission): boolean;
}

interface Challenge {
  challenge: string;
}

/** What guards ask of whoever knows the tokens: this process's engine, or a remote issuer. */
export interface Verifier {
  readonly issuer: string;
  readonly separator: Separator;
  /** The resource that a guard protects, given the one it names. Throws for an unknown one. */
  resourceFor(owner: string, named: string | undefined): string | undefined;
  resolve(token: string, resource: string | undefined, req: AnyReq): Awaitable<Auth | undefined>;
  /** The OpenAPI security scheme that offers these scopes. */
  scheme(scopes: readonly string[]): SecurityDescription['scheme'];
}

const OPTION_RULES = { resource: is.string, optional: is.boolean };
const CHALLENGE_HEADER = { 'www-authenticate': { description: 'A Bearer challenge (RFC 6750)' } };

export function bearerHelpers(verifier: Verifier): BearerHelpers {
  const { separator } = verifier;
  const ownResource = verifier.resourceFor('isAuthorized', undefined);

  function authOf(req: AnyReq, resource: string | undefined): Awaitable<Auth | undefined> {
    const token = bearerToken(req);
    return token === undefined ? undefined : verifier.resolve(token, resource, req);
  }

  function allowed(auth: Auth | undefined, permission: Permission): boolean {
    // A promise, from a forgotten `await`, has no scope either.
    return Array.isArray(auth?.scope) && scopeSetOf(auth.scope, separator).has(permission);
  }

  /** RFC 6750 3, with the pointer of RFC 9728 5.1. */
  function challenge(resource: string | undefined, error?: string, scope?: string): string {
    const metadata = resource && wellKnown('oauth-protected-resource', resource).href;
    const fields = { realm: verifier.issuer, error, scope, resource_metadata: metadata };
    const present = Object.entries(fields).filter(([, value]) => value !== undefined);
    return `Bearer ${present.map(([name, value]) => `${name}="${value}"`).join(', ')}`;
  }

  function unauthorized(req: AnyReq, resource: string | undefined, needed?: Needed): string {
    // RFC 6750 3.1: a request that did not even try gets no error code.
    const error = bearerToken(req) === undefined ? undefined : 'invalid_token';
    return challenge(resource, error, resource && scopeOf(needed, separator));
  }

  /** Stages the challenge that goes with a 403. */
  function lacks(req: AnyReq, needed: Needed, resource: string | undefined): boolean {
    const permission = permissionFor(needed, req);
    if (allowed(req.meta.auth, permission)) return false;
    const value = challenge(resource, 'insufficient_scope', scopeOf(permission, separator));
    req.setRespHeader('www-authenticate', value);
    return true;
  }

  function describe(needed: Needed | undefined, optional?: boolean): Description {
    const scopes = [scopeOf(needed, separator) ?? []].flat();
    const refused = (description: string) => ({ description, headers: CHALLENGE_HEADER });
    const replies = { 401: refused('The bearer token is missing or not valid') };
    return {
      security: {
        name: 'oauth',
        scopes,
        optional,
        // Read late, since the endpoints may be mounted after the guard is made.
        get scheme() {
          return verifier.scheme(scopes);
        },
      },
      replies:
        needed === undefined ? replies : { ...replies, 403: refused('The token lacks the scope') },
    };
  }

  function requireBearer(...given: unknown[]): Guard {
    const { needed, options } = readGuard<BearerOptions>(
      'requireBearer',
      given,
      OPTION_RULES,
      separator,
    );
    const resource = resourceIn(verifier, 'requireBearer', options, OPTION_RULES);
    const { optional } = options;

    function admit(req: AnyReq, auth: Auth | undefined): void {
      if (!auth) {
        if (optional && bearerToken(req) === undefined) return;
        const headers = { 'www-authenticate': unauthorized(req, resource, needed) };
        throw new HttpError(401, 'A valid bearer token is needed', { headers });
      }
      req.meta.auth = auth;
      if (needed !== undefined && lacks(req, needed, resource)) {
        throw new HttpError(403, 'The token lacks the scope for this request');
      }
    }

    const guard = (req: AnyReq) => andThen(authOf(req, resource), (auth) => admit(req, auth));
    return Object.assign(guard, { describe: describe(needed, optional) });
  }

  function isAuthorized(unbound: UnboundReq): true | Challenge | Promise<true | Challenge> {
    const req = unbound as Req;
    const decide = (auth: Auth | undefined) => {
      req.meta.auth = auth;
      return auth ? true : { challenge: unauthorized(req, ownResource) };
    };
    const found = authOf(req, ownResource);
    return isPromise(found) ? Promise.resolve(found).then(decide) : decide(found);
  }

  return {
    allowed,
    requireBearer,
    isAuthorized: Object.assign(isAuthorized, { describe: describe(undefined) }),

    async getToken(req, options) {
      return authOf(req, options ? resourceIn(verifier, 'getToken', options) : ownResource);
    },

    forbidden(...given) {
      const needed = checkNeeded('forbidden', given, separator);
      const decision = (req: UnboundReq) => lacks(req as Req, needed, ownResource);
      return Object.assign(decision, { describe: describe(needed) });
    },
  };
}

export function bearerToken(req: AnyReq): string | undefined {
  const header = req.headers.authorization;
  if (header === undefined) return undefined;
  const isBearer = header.startsWith('Bearer ') || /^bearer( |$)/i.test(header);
  return isBearer ? header.slice('Bearer '.length).trimStart() : undefined;
}

function resourceIn(verifier: Verifier, owner: string, options: BearerOptions, otherRules = {}) {
  // A resource that is undefined by accident would let in the tokens that are for no resource.
  const resource = 'resource' in options ? is.required(is.string) : is.string;
  checkOptions(owner, options, { ...otherRules, resource });
  return verifier.resourceFor(owner, options.resource);
}
